package opennotes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

// ActionService creates, reads and moves moderation actions. The server makes none
// from ratings: an action exists only if someone creates it. To carry them out, use
// package moderation.
//
// Calls by id reach the actions of every community, and check no role. For a
// member's commands use package adapter, or guard each id with [CommunityService.Check].
type ActionService struct{ client *Client }

const actionsAPI = "/api/v2/moderation-actions" // the public prefix has only the reads

// actionNotStored is the message of the server's own 500 to a create, whatever the cause.
const actionNotStored = "Failed to create moderation action"

// ActionState is where an action stands. The server may add values.
type ActionState string

// The states of an action, each with the moves that it allows.
const (
	ActionProposed    ActionState = "proposed"     // to applied, under_review or dismissed
	ActionUnderReview ActionState = "under_review" // to applied or dismissed
	ActionApplied     ActionState = "applied"      // to retro_review or overturned
	ActionRetroReview ActionState = "retro_review" // to confirmed or overturned
	ActionOverturned  ActionState = "overturned"   // to scan_exempt
	ActionScanExempt  ActionState = "scan_exempt"  // to proposed
	ActionConfirmed   ActionState = "confirmed"    // final
	ActionDismissed   ActionState = "dismissed"    // final
)

// ActionType is what the platform is to do. The server may add values.
type ActionType string

// The types of an action.
const (
	ActionTypeHide    ActionType = "hide"
	ActionTypeUnhide  ActionType = "unhide"
	ActionTypeWarn    ActionType = "warn"
	ActionTypeSilence ActionType = "silence"
	ActionTypeDelete  ActionType = "delete"
)

// ActionTier is how an action was decided. A request has at most one action of
// each tier. The server may add values.
type ActionTier string

// The tiers of an action.
const (
	TierImmediate ActionTier = "tier_1_immediate" // the bulk scanner would create these already applied
	TierConsensus ActionTier = "tier_2_consensus"
)

// ReviewGroup is who reviews an action. The server may add values.
type ReviewGroup string

// The review groups.
const (
	ReviewCommunity ReviewGroup = "community"
	ReviewTrusted   ReviewGroup = "trusted"
	ReviewStaff     ReviewGroup = "staff"
)

// Action is a verdict for the platform to carry out. Its request names the post.
// Fields that the server leaves null are zero.
type Action struct {
	ID                    ActionID    `json:"id"`
	RequestID             RequestID   `json:"request_id"`
	NoteID                NoteID      `json:"note_id"`
	CommunityID           CommunityID `json:"community_server_id"`
	Type                  ActionType  `json:"action_type"`
	Tier                  ActionTier  `json:"action_tier"`
	State                 ActionState `json:"action_state"`
	ReviewGroup           ReviewGroup `json:"review_group"`
	Evidence              JSONObject  `json:"classifier_evidence"`
	PlatformActionID      string      `json:"platform_action_id"`
	OverturnedReason      string      `json:"overturned_reason"`
	ScanExemptContentHash string      `json:"scan_exempt_content_hash"`
	AppliedAt             time.Time   `json:"applied_at"`
	ConfirmedAt           time.Time   `json:"confirmed_at"`
	OverturnedAt          time.Time   `json:"overturned_at"`
	CreatedAt             time.Time   `json:"created_at"`
	UpdatedAt             time.Time   `json:"updated_at"`
}

type actionWire struct {
	Action
	Applied    jsonapi.Time `json:"applied_at"`
	Confirmed  jsonapi.Time `json:"confirmed_at"`
	Overturned jsonapi.Time `json:"overturned_at"`
	Created    jsonapi.Time `json:"created_at"`
	Updated    jsonapi.Time `json:"updated_at"`
}

func (*actionWire) Kind() string { return "moderation-actions" }

func (w *actionWire) Flatten(id string) *Action {
	w.ID = ActionID(id)
	w.AppliedAt = w.Applied.UTC
	w.ConfirmedAt = w.Confirmed.UTC
	w.OverturnedAt = w.Overturned.UTC
	w.CreatedAt = w.Created.UTC
	w.UpdatedAt = w.Updated.UTC
	return &w.Action
}

// CreateActionParams describes an action.
type CreateActionParams struct {
	RequestID   RequestID   `json:"request_id"`          // required
	Type        ActionType  `json:"action_type"`         // required
	NoteID      NoteID      `json:"note_id,omitempty"`   // the note that led to it
	CommunityID CommunityID `json:"community_server_id"` // defaults to the identity's
	Tier        ActionTier  `json:"action_tier"`         // defaults to TierConsensus
	ReviewGroup ReviewGroup `json:"review_group"`        // defaults to ReviewCommunity
	Evidence    JSONObject  `json:"classifier_evidence"` // its "labels" and "scores" default to empty objects
}

// Create records an action, in the state [ActionProposed]. A request's second
// action of a tier is an [ErrConflict], unless it is a retry that meets its own
// earlier attempt: then Create returns the stored action.
//
// Create accepts any community's request, and checks no role. The action then takes
// that tier of the request, and the request's own community cannot record one. That
// community's Create fails with a 500 whose [APIError.Hint] names this cause. It is no
// ErrConflict, since the server fails in the same words when its database does.
func (s *ActionService) Create(ctx context.Context, who Identity, params CreateActionParams) (*Action, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	p.required("RequestID", string(params.RequestID), noLimit)
	p.required("Type", string(params.Type), noLimit)
	p.object("Evidence", params.Evidence)
	if err := p.err(); err != nil {
		return nil, err
	}
	params.CommunityID, err = s.client.Communities.narrow(ctx, as, params.CommunityID, false)
	if err != nil {
		return nil, err
	}
	evidence := JSONObject{"labels": JSONObject{}, "scores": JSONObject{}}
	maps.Copy(evidence, params.Evidence)
	params.Evidence = evidence
	params.Tier = cmp.Or(params.Tier, TierConsensus)
	params.ReviewGroup = cmp.Or(params.ReviewGroup, ReviewCommunity)

	unlock, err := s.client.lockCreate(ctx, "action "+canonicalID(params.RequestID)+" "+string(params.Tier))
	if err != nil {
		return nil, err
	}
	defer unlock()
	action, err := fetchOne[*actionWire](ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      actionsAPI,
		body:       params,
		repeatable: true,
		rolledBack: actionNotStored,
		hints: hints{
			http.StatusInternalServerError: "the RequestID, the NoteID or the CommunityID may not exist, " +
				"or another community's action may hold this tier of the request",
		},
	})
	if err != nil {
		return s.explain(ctx, as, params, err)
	}
	s.client.claim(string(action.ID))
	return action, nil
}

// explain looks for the action behind a 500, which is how the server refuses a second.
func (s *ActionService) explain(ctx context.Context, as actor, params CreateActionParams, err error) (*Action, error) {
	crash := answered(err, http.StatusInternalServerError)
	if crash == nil {
		return nil, err
	}
	actions, listErr := s.listAll(ctx, as, ActionFilter{CommunityID: params.CommunityID, Tier: params.Tier})
	if listErr != nil {
		return nil, fmt.Errorf("%w; looking for an earlier action failed: %w", err, listErr)
	}
	request := RequestID(canonicalID(params.RequestID))
	i := slices.IndexFunc(actions, func(a *Action) bool { return a.RequestID == request })
	if i < 0 {
		// Only a list of every community's actions could prove that one of theirs holds
		// the tier, and it has no bound. So name the likely cause, and claim no conflict.
		if crash.Message == actionNotStored && s.requestExists(ctx, as, params.RequestID) {
			crash.Hint = "the request exists, so most likely another community has recorded an action of this tier " +
				"on it: use the other Tier, and check any NoteID or CommunityID that you gave"
		}
		return nil, err
	}
	stored := actions[i]
	mayBeOurs := errors.Is(err, ErrOutcomeUnknown) && params.describes(stored)
	if mayBeOurs && s.client.claim(string(stored.ID)) {
		return stored, nil
	}
	message := fmt.Sprintf("the request already has an action of this tier, %q: move that one", stored.ID)
	return nil, conflictBehind(crash, message)
}

func (s *ActionService) requestExists(ctx context.Context, as actor, id RequestID) bool {
	_, err := s.client.Requests.Get(ctx, Identity(as), id)
	return err == nil
}

// describes reports whether params could have made an action of their request and tier.
func (params CreateActionParams) describes(a *Action) bool {
	sameNote := string(a.NoteID) == canonicalID(params.NoteID)
	return sameNote && a.Type == params.Type && a.ReviewGroup == params.ReviewGroup
}

// Get returns an action, of any community. See [CommunityService.Check].
func (s *ActionService) Get(ctx context.Context, who Identity, id ActionID) (*Action, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.get(ctx, as, id)
}

func (s *ActionService) get(ctx context.Context, as actor, id ActionID) (*Action, error) {
	return fetchOne[*actionWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/moderation-actions/{id}",
		id:     string(id),
	})
}

// MoveActionParams describes a move. Limits are in characters, and zero fields
// are left as they are.
type MoveActionParams struct {
	State                 ActionState `json:"action_state"`                       // required
	PlatformActionID      string      `json:"platform_action_id,omitempty"`       // up to 255
	OverturnedReason      string      `json:"overturned_reason,omitempty"`        // up to 1,000
	ScanExemptContentHash string      `json:"scan_exempt_content_hash,omitempty"` // up to 255
}

// laterStates lists, for each state, where others may have taken an action from
// there by the time of a retry. It stops short of a whole further round.
var laterStates = map[ActionState][]ActionState{
	ActionProposed: {
		ActionUnderReview, ActionDismissed, ActionApplied, ActionRetroReview, ActionConfirmed, ActionOverturned,
	},
	ActionUnderReview: {
		ActionDismissed, ActionApplied, ActionRetroReview, ActionConfirmed, ActionOverturned, ActionScanExempt,
	},
	ActionApplied:     {ActionRetroReview, ActionConfirmed, ActionOverturned, ActionScanExempt},
	ActionRetroReview: {ActionConfirmed, ActionOverturned, ActionScanExempt},
	ActionOverturned:  {ActionScanExempt, ActionProposed},
	ActionScanExempt:  {ActionProposed, ActionUnderReview, ActionDismissed, ActionApplied},
}

// Move puts an action in another state. A move that its state does not allow, a
// repeat included, is a [*ValidationError]. If an earlier attempt of this call
// may have been processed and the action has reached the state, Move succeeds.
//
// The server does not lock an action, so two different moves at once can both
// succeed, and the later write stands. Read the action again where that matters.
//
// Move reaches any community's action, and checks no role. See [CommunityService.Check].
func (s *ActionService) Move(ctx context.Context, who Identity, id ActionID, params MoveActionParams) (*Action, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	p.required("State", string(params.State), noLimit)
	p.text("PlatformActionID", params.PlatformActionID, 255)
	p.text("OverturnedReason", params.OverturnedReason, 1000)
	p.text("ScanExemptContentHash", params.ScanExemptContentHash, 255)
	if err := p.err(); err != nil {
		return nil, err
	}
	action, err := fetchOne[*actionWire](ctx, s.client, as, call{
		method:     http.MethodPatch,
		route:      actionsAPI + "/{id}",
		id:         string(id),
		body:       params,
		repeatable: true,
	})
	if !refusedOnRetry(err, http.StatusUnprocessableEntity) {
		return action, err
	}
	action, getErr := s.get(ctx, as, id)
	if getErr != nil {
		return nil, fmt.Errorf("%w; reading the action failed: %w", err, getErr)
	}
	hasOurPlatformID := action.PlatformActionID != "" && action.PlatformActionID == trim(params.PlatformActionID)
	switch {
	case action.State == params.State:
		return action, nil
	case !slices.Contains(laterStates[params.State], action.State):
		return nil, notHappened(err)
	case params.State == ActionApplied && hasOurPlatformID:
		return action, nil // we applied it, and it has moved on since
	}
	return nil, err // it may have passed through the state
}

// ActionFilter narrows a list of actions. Zero fields match everything, except
// that the list keeps to the identity's community unless told otherwise.
type ActionFilter struct {
	CommunityID    CommunityID `url:"filter[community_server_id],omitempty"`
	AllCommunities bool        `url:"-"`
	State          ActionState `url:"filter[action_state],omitempty"`
	Tier           ActionTier  `url:"filter[action_tier],omitempty"`
}

// OffsetParams picks a part of the list of actions.
type OffsetParams struct {
	Offset int `url:"offset,omitempty"` // rows to skip
	Limit  int `url:"limit,omitempty"`  // the default is 50, and there is no maximum
}

// List returns some actions, newest first. The server gives no total.
func (s *ActionService) List(
	ctx context.Context, who Identity, filter ActionFilter, part OffsetParams,
) ([]*Action, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.list(ctx, as, filter, part)
}

func (s *ActionService) list(ctx context.Context, as actor, filter ActionFilter, part OffsetParams) ([]*Action, error) {
	if part.Offset < 0 || part.Limit < 0 {
		return nil, invalidf("Offset and Limit must not be negative")
	}
	var err error
	filter.CommunityID, err = s.client.Communities.narrow(ctx, as, filter.CommunityID, filter.AllCommunities)
	if err != nil {
		return nil, err
	}
	page, err := fetchPage[*actionWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/moderation-actions",
		query:  encodeQuery(filter, part),
	})
	if err != nil {
		return nil, err
	}
	return page.Items, nil
}

// All yields actions newest first, each exactly once, as they stood when the
// range began. Offsets would shift under a loop that moves actions, so All reads
// the whole list in one call. A list of 200,000 actions or 128 MiB is an error.
// An error is the last thing yielded. Each range starts afresh.
func (s *ActionService) All(ctx context.Context, who Identity, filter ActionFilter) iter.Seq2[*Action, error] {
	return func(yield func(*Action, error) bool) {
		as, err := who.check()
		if err != nil {
			yield(nil, err)
			return
		}
		actions, err := s.listAll(ctx, as, filter)
		if err != nil {
			yield(nil, err)
			return
		}
		for _, action := range actions {
			if !yield(action, nil) {
				return
			}
		}
	}
}

func (s *ActionService) listAll(ctx context.Context, as actor, filter ActionFilter) ([]*Action, error) {
	const limit = 200_000
	actions, err := s.list(ctx, as, filter, OffsetParams{Limit: limit})
	if len(actions) >= limit {
		return nil, fmt.Errorf("opennotes: %d or more actions match; narrow the filter, or use Actions.List", limit)
	}
	return actions, err
}
