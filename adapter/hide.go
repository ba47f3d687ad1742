package adapter

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
)

// Hide records a moderator's decision to hide a request's post, and wakes the worker,
// which carries it out. It fails if no worker serves the community. Under [Open] it is
// [Adapter.HidePost] by another id.
//
// It is safe to repeat. With [New], hiding a request twice returns the same action, and has
// it tried again if it failed. If that action was overturned, Hide proposes it again, and the
// post is hidden again. Each revision of a post has a request of its own, and the post stays
// hidden while any of their hides stands.
func (a *Adapter) Hide(ctx context.Context, who opennotes.Identity, id opennotes.RequestID) (*opennotes.Action, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	defer m.report()
	req, at, err := m.request(ctx, id)
	if err != nil {
		return nil, err
	}
	if err := m.mayHide(ctx, OpHide, at); err != nil {
		return nil, err
	}
	action, err := m.hideByRequest(ctx, req)
	if err != nil {
		return nil, err
	}
	m.did(OpHide, at.post, "")
	return action, nil
}

func (m *member) hideRequest(ctx context.Context, req *opennotes.Request) (*opennotes.Action, error) {
	_, unlock, err := m.adapter.requestLocks.take(ctx, req.ID, exclusive)
	if err != nil {
		return nil, err
	}
	defer unlock()
	action, err := m.standingHide(ctx, req)
	if err != nil {
		m.adapter.config.Worker.WakeFor(m.who) // the server may have it all the same
		return nil, err
	}
	m.adapter.config.Worker.WakeForAction(m.who, action.ID)
	return action, nil
}

// standingHide finds or makes a hide that stands. A request has one action of each tier, and
// an action is never deleted, so it takes the first of these that it can get: the earlier
// hide of a moderator, a new action in a free tier, or a hide that another program made.
func (m *member) standingHide(ctx context.Context, req *opennotes.Request) (*opennotes.Action, error) {
	id := req.ID
	var actions []*opennotes.Action
	var refused error // of the last attempt to create one
	for _, tier := range tiers {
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
		action, err := m.createHide(ctx, req, tier)
		if !tierMayBeTaken(err) {
			return action, err
		}
		refused = err
	}
	if i := slices.IndexFunc(actions, canHide); i >= 0 {
		return m.reinstate(ctx, actions[i])
	}
	if refused != nil {
		return nil, refused
	}
	err := fmt.Errorf("%w: request %q has an action of each tier, and neither can hide its post", opennotes.ErrConflict, id)
	return nil, coded(CodeHideByHand, err)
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
var towardsStanding = moves{
	opennotes.ActionUnderReview: opennotes.ActionApplied,
	opennotes.ActionOverturned:  opennotes.ActionScanExempt,
	opennotes.ActionScanExempt:  opennotes.ActionProposed,
}

// reinstate moves a hide until it stands.
func (m *member) reinstate(ctx context.Context, action *opennotes.Action) (*opennotes.Action, error) {
	way := maps.Clone(towardsStanding)
	if !ByModerator(action) {
		way[opennotes.ActionProposed] = opennotes.ActionApplied // or Hold might keep it waiting
	}
	action, err := m.moveAlong(ctx, action, way)
	if err != nil {
		return nil, err
	}
	if !stands(action) {
		return nil, errMovedByOthers(action)
	}
	return action, nil
}
