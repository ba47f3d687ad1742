package adapter

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// A moderator's hide has these entries in its Evidence. They are stored for good.
const (
	keySource       = "source"
	sourceModerator = "moderator"
	keyPost         = "post"      // the stored ids of the channel and the post, escaped, around a slash
	keyModerator    = "moderator" // their user id; earlier releases left it out
)

// tiers are those of which a request can have one action each.
var tiers = []opennotes.ActionTier{opennotes.TierImmediate, opennotes.TierConsensus}

// ByModerator reports whether [Adapter.HidePost] or [Adapter.Hide] made an action. If you
// build a worker whose hide cannot be undone, have its Skip leave the others alone. Hold is
// not enough, since it is asked only about proposals.
func ByModerator(action *opennotes.Action) bool {
	return action != nil && action.Type == opennotes.ActionTypeHide && action.Evidence[keySource] == sourceModerator
}

func (m *member) createHide(ctx context.Context, req *opennotes.Request, tier opennotes.ActionTier) (*opennotes.Action, error) {
	post := ""
	if req.PlatformMessageID != "" {
		post = url.PathEscape(req.PlatformChannelID) + "/" + url.PathEscape(req.PlatformMessageID)
	}
	return m.adapter.client.Actions.Create(ctx, m.who, opennotes.CreateActionParams{
		RequestID:   req.ID,
		Type:        opennotes.ActionTypeHide,
		Tier:        tier,
		ReviewGroup: opennotes.ReviewStaff,
		Evidence:    opennotes.JSONObject{keySource: sourceModerator, keyPost: post, keyModerator: m.who.UserID},
	})
}

// addressInEvidence returns the post that a moderator's hide names. Any other action names none.
func addressInEvidence(action *opennotes.Action) address {
	post, _ := action.Evidence[keyPost].(string)
	escapedChannel, escapedID, _ := strings.Cut(post, "/")
	channelID, channelErr := url.PathUnescape(escapedChannel)
	postID, postErr := url.PathUnescape(escapedID)
	if !ByModerator(action) || channelErr != nil || postErr != nil {
		return address{}
	}
	return address{action.RequestID, postID, channelID}
}

// tierMayBeTaken reports whether Actions.Create stored nothing, perhaps because the request
// has an action of that tier. Where that action is another community's, the answer is a 500.
func tierMayBeTaken(err error) bool {
	var answer *opennotes.APIError
	if !errors.As(err, &answer) || errors.Is(err, opennotes.ErrOutcomeUnknown) {
		return false
	}
	return answer.StatusCode == http.StatusConflict || answer.StatusCode == http.StatusInternalServerError
}

// stands reports whether an action is in force, or waits for the worker.
func stands(action *opennotes.Action) bool {
	switch action.State {
	case opennotes.ActionProposed, opennotes.ActionApplied, opennotes.ActionRetroReview, opennotes.ActionConfirmed:
		return true
	default:
		return false
	}
}

// moves gives an action's next state, on its way to one that is not listed.
type moves map[opennotes.ActionState]opennotes.ActionState

// moveAlong takes an action to the end of a way.
func (m *member) moveAlong(ctx context.Context, action *opennotes.Action, way moves) (*opennotes.Action, error) {
	const maxMoves = 6 // the longest way takes three
	for range maxMoves {
		next, needsMove := way[action.State]
		if !needsMove {
			return action, nil
		}
		params := opennotes.MoveActionParams{State: next}
		if next == opennotes.ActionOverturned {
			params.OverturnedReason = fmt.Sprintf("Lifted by moderator %.900s.", m.who.UserID)
		}
		moved, err := m.adapter.client.Actions.Move(ctx, m.who, action.ID, params)
		var refused *opennotes.ValidationError
		if errors.As(err, &refused) { // the worker moves actions too, and was first
			moved, err = m.adapter.client.Actions.Get(ctx, m.who, action.ID)
		}
		if err != nil {
			return nil, err
		}
		action = moved
	}
	return nil, errMovedByOthers(action)
}

func errMovedByOthers(action *opennotes.Action) error {
	return fmt.Errorf("%w: action %q is being moved by someone else, and is now %s; try again",
		opennotes.ErrConflict, action.ID, action.State)
}
