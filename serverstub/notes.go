package serverstub

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

const (
	needsRatings    = "NEEDS_MORE_RATINGS"
	ratedHelpful    = "CURRENTLY_RATED_HELPFUL"
	ratedNotHelpful = "CURRENTLY_RATED_NOT_HELPFUL"
)

type note struct {
	row
	author, summary, classification, status string

	channel    any // a string or nil, like aiProvider
	aiProvider any
	request    *request
	overruled  time.Time
	ratings    []*rating // oldest first
	worth      float64   // of all its ratings
	score      int
	deleted    bool
}

func (n *note) exists() bool { return !n.deleted }

// reference is the note's id in another row, which deleting the note nulls.
func (n *note) reference() any {
	if n == nil || n.deleted {
		return nil
	}
	return n.id
}

// touch dates a change. That of a ruled note comes after the ruling and the last
// change, even if the clock has not got there: their order is how a client tells
// that a ruling stands.
func (n *note) touch(now time.Time) {
	last := slices.MaxFunc([]time.Time{n.updated, n.overruled}, time.Time.Compare)
	if n.updated = now; !n.overruled.IsZero() && !now.After(last) {
		n.updated = last.Add(time.Microsecond)
	}
}

// set is [change] for a note.
func (n *note) set(now time.Time, field *string, value string) {
	if *field != value {
		*field = value
		n.touch(now)
	}
}

// post returns the id and the attributes of the note's request, if it has one.
func (n *note) post() (id any, given schema.Values) {
	if n.request == nil {
		return nil, nil
	}
	return n.request.id, n.request.given
}

func (n *note) resource() object {
	requestID, post := n.post()
	return resource("notes", n.id, object{
		{"author_id", n.author}, {"channel_id", n.channel}, {"summary", n.summary}, {"classification", n.classification},
		{"helpfulness_score", n.score}, {"status", n.status},
		{"ai_generated", n.aiProvider != nil}, {"ai_provider", n.aiProvider}, {"ai_model", nil},
		{"force_published", !n.overruled.IsZero()}, {"created_at", stamp(n.created, "Z")}, {"updated_at", stamp(n.updated, "Z")},
		{"request_id", requestID}, {"platform_message_id", post["platform_message_id"]}, {"platform_channel_id", post["platform_channel_id"]},
		{"force_published_at", stamp(n.overruled, "")}, {"ratings_count", len(n.ratings)}, {"community_server_id", n.community},
	})
}

var (
	noteStatus     = schema.OneOf(needsRatings, ratedHelpful, ratedNotHelpful)
	classification = schema.OneOf("NOT_MISLEADING", "MISINFORMED_OR_POTENTIALLY_MISLEADING")

	noteCreate = schema.Document("notes", false,
		schema.Field{Name: "summary", Rule: schema.Text(1, 0), Required: true},
		schema.Field{Name: "classification", Rule: classification, Required: true},
		schema.Field{Name: "community_server_id", Rule: schema.ID, Required: true},
		schema.Field{Name: "author_id", Rule: schema.ID, Required: true},
		schema.Field{Name: "channel_id", Rule: schema.AnyText, Column: 255},
		schema.Field{Name: "request_id", Rule: schema.ID},
	)
	noteUpdate = schema.Document("notes", true,
		schema.Field{Name: "summary", Rule: schema.AnyText},
		schema.Field{Name: "classification", Rule: classification},
	)
)

func (s *Server) createNote(c *incoming) reply {
	author, community, requestID := c.in.Text("author_id"), c.in.Text("community_server_id"), c.in.Text("request_id")
	r := s.requests.byID[requestID]
	earlier := r.notesBy(author)
	switch {
	case requestID != "" && r == nil:
		return apiError(http.StatusNotFound, "Request %s not found", requestID)
	case earlier > 1:
		return failed("create note", "the author has several notes on the request")
	case earlier == 1:
		return apiError(http.StatusConflict, "A note already exists for request %s by author %s", requestID, author)
	case r != nil && r.community != community:
		return apiError(http.StatusBadRequest, "Note community_server_id must match request's community_server_id")
	case !s.profiles[author] || s.communities[community] == nil:
		return failed("create note", "the author or the community does not exist")
	case c.unstorable:
		return failed("create note", unstorable)
	}
	n := &note{
		row: newRow(community, c.now), author: author, request: r, status: needsRatings,
		summary: c.in.Text("summary"), classification: c.in.Text("classification"), channel: c.in["channel_id"],
	}
	s.notes.add(n)
	if r != nil {
		r.notes = append(r.notes, n)
		change(&r.row, c.now, &r.status, "IN_PROGRESS")
	} else {
		c.stillExists = n.exists
	}
	return c.created(n.id, n.resource())
}

// withNote hands a handler the note that the path names.
func withNote(handle func(*incoming, *note) reply) func(*Server, *incoming) reply {
	return func(s *Server, c *incoming) reply {
		if n := s.notes.byID[c.pathID]; n != nil {
			return handle(c, n)
		}
		return apiError(http.StatusNotFound, "Note %s not found", c.pathID)
	}
}

func getNote(c *incoming, n *note) reply { return c.ok(n.resource()) }

func updateNote(c *incoming, n *note) reply {
	if c.bodyID != c.pathID {
		return c.idMismatch("update note")
	}
	for name, value := range c.in {
		if value == nil || c.unstorable {
			return failed("update note", name+" is null, or "+unstorable)
		}
	}
	n.set(c.now, &n.summary, c.in.TextOr("summary", n.summary))
	n.set(c.now, &n.classification, c.in.TextOr("classification", n.classification))
	return c.ok(n.resource())
}

func (s *Server) deleteNote(c *incoming) reply {
	n := s.notes.byID[c.pathID]
	n.deleted = true
	s.notes.remove(n)
	if r := n.request; r != nil {
		r.notes = slices.DeleteFunc(r.notes, func(other *note) bool { return other == n })
	}
	for _, r := range n.ratings {
		delete(s.ratings, r.id)
	}
	return plain(http.StatusNoContent, nil)
}

// rulingLag puts force_published_at after updated_at, which the server's database
// takes from the start of the transaction.
const rulingLag = 20 * time.Millisecond

// overrule is force-publishing and dismissing, which differ only in the status.
func overrule(status string) func(*incoming, *note) reply {
	return func(c *incoming, n *note) reply {
		n.touch(c.now)
		n.status, n.overruled = status, n.updated.Add(rulingLag)
		if r := n.request; r != nil {
			change(&r.row, c.now, &r.status, "COMPLETED")
		}
		return c.ok(n.resource())
	}
}

// SetNoteStatus gives a note a verdict without ratings, and changes nothing else.
// [WithScoring], the community's next rating overwrites it.
func (s *Server) SetNoteStatus(id opennotes.NoteID, status opennotes.NoteStatus) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.notes.byID[string(id)]
	if n == nil {
		return fmt.Errorf("serverstub: no note %q", id)
	}
	if _, problem := noteStatus(string(status)); problem != nil {
		return fmt.Errorf("serverstub: status %q: %s", status, problem.Message)
	}
	n.set(s.now(), &n.status, string(status))
	return nil
}
