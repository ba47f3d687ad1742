package serverstub

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type action struct {
	row
	given   schema.Values // the attributes that it was created with, and those that moves set
	state   string
	note    *note
	reached map[string]time.Time // when it last moved to each state

	saidApplied bool // the server sends that event once, even over two rounds
}

func (a *action) resource() object {
	return resource("moderation-actions", a.id, object{
		{"created_at", stamp(a.created, "+00:00")}, {"updated_at", stamp(a.updated, "+00:00")}, {"id", a.id},
		{"request_id", a.given["request_id"]}, {"note_id", a.note.reference()}, {"community_server_id", a.community},
		{"action_type", a.given["action_type"]}, {"action_tier", a.given["action_tier"]}, {"action_state", a.state},
		{"review_group", a.given["review_group"]}, {"classifier_evidence", a.given["classifier_evidence"]},
		{"platform_action_id", a.given["platform_action_id"]}, {"scan_exempt_content_hash", a.given["scan_exempt_content_hash"]},
		{"overturned_reason", a.given["overturned_reason"]}, {"applied_at", stamp(a.reached["applied"], "Z")},
		{"confirmed_at", stamp(a.reached["confirmed"], "Z")}, {"overturned_at", stamp(a.reached["overturned"], "Z")},
	})
}

var moves = map[string][]string{
	"proposed":     {"applied", "under_review", "dismissed"},
	"under_review": {"applied", "dismissed"},
	"applied":      {"retro_review", "overturned"},
	"retro_review": {"confirmed", "overturned"},
	"overturned":   {"scan_exempt"},
	"scan_exempt":  {"proposed"},
}

var (
	actionState = schema.OneOf(
		"proposed", "applied", "retro_review", "confirmed", "overturned", "scan_exempt", "under_review", "dismissed",
	)
	actionTier = schema.OneOf("tier_1_immediate", "tier_2_consensus")

	actionCreate = []schema.Field{
		{Name: "request_id", Rule: schema.ID, Required: true},
		{Name: "note_id", Rule: schema.ID},
		{Name: "community_server_id", Rule: schema.ID, Required: true},
		{Name: "action_type", Rule: schema.OneOf("hide", "unhide", "warn", "silence", "delete"), Required: true},
		{Name: "action_tier", Rule: actionTier, Required: true},
		{Name: "action_state", Rule: actionState, NotNull: true},
		{Name: "classifier_evidence", Rule: schema.Dictionary("labels", "scores"), Required: true},
		{Name: "review_group", Rule: schema.OneOf("community", "trusted", "staff"), Required: true},
	}
	actionMove = []schema.Field{
		{Name: "action_state", Rule: actionState, Required: true},
		{Name: "platform_action_id", Rule: schema.AnyText, Column: 255},
		{Name: "scan_exempt_content_hash", Rule: schema.AnyText, Column: 255},
		{Name: "overturned_reason", Rule: schema.AnyText, Column: 1000},
	}
	actionFilters = []schema.Field{
		{Name: "filter[community_server_id]", Rule: schema.ID},
		{Name: "filter[action_state]", Rule: actionState},
		{Name: "filter[action_tier]", Rule: actionTier},
		{Name: "limit", Rule: schema.Integer(math.MinInt, math.MaxInt)},
		{Name: "offset", Rule: schema.Integer(math.MinInt, math.MaxInt)},
	}
)

func (s *Server) createAction(c *incoming) reply {
	a, failure := s.addAction(c.in, c.unstorable)
	if a == nil {
		return failed("create moderation action", failure)
	}
	return success(http.StatusCreated, a.resource())
}

func (s *Server) addAction(in schema.Values, isUnstorable bool) (a *action, failure string) {
	r := s.requests.byID[in.Text("request_id")]
	n := s.notes.byID[in.Text("note_id")]
	community := in.Text("community_server_id")
	tier := in.Text("action_tier")
	noteIsUnknown := in["note_id"] != nil && n == nil
	switch {
	case r == nil || s.communities[community] == nil || noteIsUnknown:
		return nil, "the request, the community or the note does not exist"
	case r.actions[tier]:
		return nil, "the request has an action of that tier already"
	case isUnstorable:
		return nil, unstorable
	}
	a = &action{
		row:     newRow(community, s.now()),
		given:   in,
		note:    n,
		state:   in.TextOr("action_state", "proposed"),
		reached: map[string]time.Time{},
	}
	r.actions[tier] = true
	s.actions.add(a)
	s.announce(a, "proposed", "action_tier", "classifier_evidence", "review_group")
	return a, ""
}

func noAction(c *incoming) reply {
	return apiError(http.StatusNotFound, "ModerationAction %s not found", c.pathID)
}

func (s *Server) getAction(c *incoming) reply {
	if a := s.actions.byID[c.pathID]; a != nil {
		return success(http.StatusOK, a.resource())
	}
	return noAction(c)
}

func (s *Server) moveAction(c *incoming) reply {
	a := s.actions.byID[c.pathID]
	to := c.in.Text("action_state")
	switch {
	case a == nil:
		return noAction(c)
	case !slices.Contains(moves[a.state], to):
		return apiError(http.StatusUnprocessableEntity, "Invalid state transition: %s -> %s", a.state, to)
	case c.unstorable:
		return failed("update moderation action", unstorable)
	}
	a.state = to
	a.updated = c.now
	a.reached[to] = c.now
	for name, value := range c.in {
		if value != nil {
			a.given[name] = value
		}
	}
	switch to {
	case "applied":
		if !a.saidApplied {
			s.announce(a, to, "platform_action_id")
		}
		a.saidApplied = true
	case "overturned":
		s.announce(a, to, "overturned_reason")
	case "retro_review":
		s.announce(a, "retro_review_started")
	case "confirmed", "dismissed":
		s.announce(a, to)
	}
	return success(http.StatusOK, a.resource())
}

func (s *Server) listActions(c *incoming) reply {
	offset, limit := c.in.IntOr("offset", 0), c.in.IntOr("limit", 50)
	negative := offset < 0 || limit < 0
	tooLarge := offset == math.MaxInt || limit == math.MaxInt // validation clamps to that
	if negative || tooLarge {
		return crashed("the limit or the offset is negative, or out of range")
	}
	data := newest(s.actions.matching(c.in, "", actionTests), offset, limit)
	return success(http.StatusOK, data, member{"meta", object{{"count", len(data)}}})
}

var actionTests = filterTests[*action]{
	"filter[action_state]": func(a *action, want string) bool { return a.state == want },
	"filter[action_tier]":  func(a *action, want string) bool { return a.given["action_tier"] == want },
}

// Proposal describes an action for [Server.ProposeAction].
type Proposal struct {
	RequestID opennotes.RequestID  // required
	NoteID    opennotes.NoteID     // the note behind the action, if any
	Type      opennotes.ActionType // the default is hide
	Tier      opennotes.ActionTier // the default is consensus
}

// ProposeAction does what the server's scanner is meant to: it creates an action
// in the request's community, and notifies that community's webhooks. As in the
// scanner's code, a tier-1 action is born applied. A request takes one action of
// each tier.
func (s *Server) ProposeAction(p Proposal) (opennotes.ActionID, error) {
	var id opennotes.ActionID
	err := s.arrange(func() (err error) {
		id, err = s.propose(p)
		return err
	})
	return id, err
}

func (s *Server) propose(p Proposal) (opennotes.ActionID, error) {
	r := s.requests.byID[string(p.RequestID)]
	if r == nil {
		return "", fmt.Errorf("serverstub: no request %q; pass the ID of one, not its ExternalID", p.RequestID)
	}
	body := object{
		{"request_id", r.id}, {"community_server_id", r.community}, {"review_group", "community"},
		{"action_type", cmp.Or(string(p.Type), "hide")}, {"action_tier", cmp.Or(string(p.Tier), "tier_2_consensus")},
		{"classifier_evidence", object{{"labels", object{}}, {"scores", object{}}}},
	}
	if p.NoteID != "" {
		body = append(body, member{"note_id", string(p.NoteID)})
	}
	var v schema.Validator
	in := v.Object(nil, body, actionCreate)
	if len(v.Violations) > 0 {
		return "", fmt.Errorf("serverstub: %s", schema.Describe(v.Violations))
	}
	a, failure := s.addAction(in, false)
	if a == nil {
		return "", fmt.Errorf("serverstub: %s", failure)
	}
	if in["action_tier"] == "tier_1_immediate" {
		a.state = "applied"
		a.reached["applied"] = a.created
	}
	return opennotes.ActionID(a.id), nil
}
