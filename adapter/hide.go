package adapter

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
)

// Hide marks its actions with these entries in their Evidence. They are stored for good.
const (
	keySource       = "source"
	sourceModerator = "moderator"
	keyPost         = "post" // see postKey
)

// ByModerator reports whether [Adapter.Hide] made an action. A bot whose hide cannot be
// undone should carry out only those, and keep the others waiting with the worker's Hold.
func ByModerator(action *opennotes.Action) bool {
	return action != nil && action.Type == opennotes.ActionTypeHide && action.Evidence[keySource] == sourceModerator
}

// Hide records a moderator's decision to hide a request's post, and wakes the worker,
// which carries it out. It fails if no worker serves the community.
//
// It is safe to repeat: hiding a request twice returns the same action. If that action was
// overturned, Hide proposes it again, and the post is hidden again. Each revision of a post
// has a request of its own, and the post stays hidden while any of their hides stands.
func (a *Adapter) Hide(ctx context.Context, who opennotes.Identity, id opennotes.RequestID) (*opennotes.Action, error) {
	const cannotHide = "Posts cannot be hidden here."
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	req, err := m.request(ctx, id)
	switch {
	case err != nil:
		return nil, err
	case !isModerator(m.who):
		return nil, Refuse("Only a moderator can hide a post.")
	case a.config.Worker == nil:
		return nil, &explained{errors.New("adapter: nothing would hide the post: set Config.Worker"), cannotHide}
	case !a.config.Worker.Serves(m.who):
		return nil, &explained{notServed("moderation", m.who), cannotHide}
	}
	if err := a.allow(ctx, Attempt{Who: m.who, Op: OpHide, Post: PostOf(req)}); err != nil {
		return nil, err
	}

	unlock, err := a.requestLocks.Lock(ctx, req.ID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	defer a.config.Worker.WakeFor(m.who)
	return m.hide(ctx, req)
}

// hide finds or makes a hide that stands. A request has one action of each tier, and an
// action is never deleted, so it takes the first of these that it can get: the earlier
// hide of a moderator, a new action in a free tier, or a hide that another program made.
func (m *member) hide(ctx context.Context, req *opennotes.Request) (*opennotes.Action, error) {
	id := req.ID
	var actions []*opennotes.Action
	var refusal error // of the last attempt to create one
	for _, tier := range []opennotes.ActionTier{opennotes.TierImmediate, opennotes.TierConsensus} {
		// They are read for each tier, since another replica may just have taken the last one.
		var err error
		actions, err = m.actionsOn(ctx, id)
		if err != nil {
			return nil, err
		}
		for _, action := range actions {
			if ByModerator(action) && canHide(action) {
				return m.reinstate(ctx, action)
			}
		}
		if slices.ContainsFunc(actions, func(action *opennotes.Action) bool { return action.Tier == tier }) {
			continue
		}
		action, err := m.adapter.client.Actions.Create(ctx, m.who, opennotes.CreateActionParams{
			RequestID:   id,
			Type:        opennotes.ActionTypeHide,
			Tier:        tier,
			ReviewGroup: opennotes.ReviewStaff,
			Evidence:    opennotes.JSONObject{keySource: sourceModerator, keyPost: string(postKeyOf(req.PlatformChannelID, req.PlatformMessageID))},
		})
		if !tierMayBeTaken(err) {
			return action, err
		}
		refusal = err
	}
	if i := slices.IndexFunc(actions, canHide); i >= 0 {
		return m.reinstate(ctx, actions[i])
	}
	if refusal != nil {
		return nil, refusal
	}
	err := fmt.Errorf("%w: request %q has an action of each tier, and neither can hide its post", opennotes.ErrConflict, id)
	return nil, &explained{err, "That post cannot be hidden from here, so please hide it by hand."}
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

// canHide reports whether an action is a hide that stands, or can be made to.
func canHide(action *opennotes.Action) bool {
	return action.Type == opennotes.ActionTypeHide && action.State != opennotes.ActionDismissed
}

// actionsOn returns the community's actions on one request. The server has no such filter.
func (m *member) actionsOn(ctx context.Context, id opennotes.RequestID) ([]*opennotes.Action, error) {
	var actions []*opennotes.Action
	for action, err := range m.adapter.client.Actions.All(ctx, m.who, opennotes.ActionFilter{}) {
		if err != nil {
			return nil, err
		}
		if action.RequestID == id {
			actions = append(actions, action)
		}
	}
	return actions, nil
}

// towardsStanding gives the next move for a hide that the worker would not carry out.
var towardsStanding = map[opennotes.ActionState]opennotes.ActionState{
	opennotes.ActionUnderReview: opennotes.ActionApplied,
	opennotes.ActionOverturned:  opennotes.ActionScanExempt,
	opennotes.ActionScanExempt:  opennotes.ActionProposed,
}

// reinstate moves a hide until it stands.
func (m *member) reinstate(ctx context.Context, action *opennotes.Action) (*opennotes.Action, error) {
	const maxMoves = 4 // the longest way takes two
	for range maxMoves {
		next, needsMove := towardsStanding[action.State]
		if !needsMove {
			break
		}
		moved, err := m.adapter.client.Actions.Move(ctx, m.who, action.ID, opennotes.MoveActionParams{State: next})
		var refused *opennotes.ValidationError
		if errors.As(err, &refused) { // the worker moves an overturned action too, and was first
			moved, err = m.adapter.client.Actions.Get(ctx, m.who, action.ID)
		}
		if err != nil {
			return nil, err
		}
		action = moved
	}
	if !stands(action) {
		return nil, fmt.Errorf("%w: action %q is being moved by someone else, and is now %s; try again",
			opennotes.ErrConflict, action.ID, action.State)
	}
	return action, nil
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
