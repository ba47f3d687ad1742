package moderation

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// openStates are those that an action is expected to leave. Their lists stay
// short, while the others grow with the community's history.
var openStates = []opennotes.ActionState{opennotes.ActionProposed, opennotes.ActionUnderReview, opennotes.ActionOverturned}

// shortHistory is the number of actions below which one call for them all is
// cheaper than the five that look for differences.
const shortHistory = 250

// view is the worker's copy of a community's actions. The server cannot list what
// has changed, so the view reads everything once and then looks for differences.
type view struct {
	client    *opennotes.Client
	who       opennotes.Identity
	community opennotes.CommunityID

	actions map[opennotes.ActionID]*opennotes.Action
	fresh   map[opennotes.ActionID]bool // read during this look
	sweptAt time.Time
}

// refresh brings the view up to date, except for the actions that have left an
// open state. Those are not marked fresh, and are read one by one.
func (v *view) refresh(ctx context.Context, sweepEvery time.Duration) error {
	v.fresh = map[opennotes.ActionID]bool{}
	if v.actions == nil || time.Since(v.sweptAt) >= sweepEvery {
		return v.sweep(ctx)
	}
	for _, state := range openStates {
		open, err := v.listAll(ctx, state)
		if err != nil {
			return err
		}
		v.note(open...)
	}
	// Someone else may take an old action into scan_exempt, or out of it, with no
	// stop in an open state that a look could see. That changes the count.
	same, err := v.countMatches(ctx, opennotes.ActionScanExempt)
	if err == nil && same {
		same, err = v.catchUp(ctx)
	}
	if err != nil || same {
		return err
	}
	return v.sweep(ctx)
}

// shed frees what the next look will read anyway.
func (v *view) shed() {
	for id := range v.fresh {
		v.actions[id].Evidence = nil // the bulk of an action
	}
	if v.fresh = nil; len(v.actions) < shortHistory {
		v.actions = nil
	}
}

// catchUp reads ever more of the newest actions, until none is unknown.
func (v *view) catchUp(ctx context.Context) (bool, error) {
	for limit := 50; ; limit *= 10 {
		if same, err := v.countMatches(ctx, ""); err != nil || same || limit > 5000 {
			return same, err
		}
		newest, err := v.client.Actions.List(ctx, v.who, opennotes.ActionFilter{CommunityID: v.community}, opennotes.OffsetParams{Limit: limit})
		if err != nil {
			return false, err
		}
		v.note(newest...)
	}
}

// countMatches reports whether the server has as many actions in a state ("" for
// any) as the view. Lists have no total, so it asks for the rows around the end.
func (v *view) countMatches(ctx context.Context, state opennotes.ActionState) (bool, error) {
	count := 0
	for _, a := range v.actions {
		if state == "" || a.State == state {
			count++
		}
	}
	offset := max(count-1, 0)
	tail, err := v.client.Actions.List(ctx, v.who,
		opennotes.ActionFilter{CommunityID: v.community, State: state}, opennotes.OffsetParams{Offset: offset, Limit: 2})
	return len(tail) == count-offset, err
}

func (v *view) sweep(ctx context.Context) error {
	all, err := v.listAll(ctx, "")
	if err != nil {
		return err
	}
	v.actions = map[opennotes.ActionID]*opennotes.Action{}
	clear(v.fresh)
	v.note(all...)
	v.sweptAt = time.Now()
	return nil
}

func (v *view) listAll(ctx context.Context, state opennotes.ActionState) (all []*opennotes.Action, err error) {
	for a, err := range v.client.Actions.All(ctx, v.who, opennotes.ActionFilter{CommunityID: v.community, State: state}) {
		if err != nil {
			return nil, err
		}
		all = append(all, a)
	}
	return all, nil
}

func (v *view) reread(ctx context.Context, id opennotes.ActionID) error {
	a, err := v.client.Actions.Get(ctx, v.who, id)
	if err == nil {
		v.note(a)
	}
	return err
}

func (v *view) note(actions ...*opennotes.Action) {
	for _, a := range actions {
		if a.CommunityID != v.community { // the server ignores a filter that it does not know
			continue
		}
		v.actions[a.ID], v.fresh[a.ID] = a, true
	}
}

// hasLeft reports whether an action was missing from the list of its open state.
func (v *view) hasLeft(a *opennotes.Action) bool {
	return !v.fresh[a.ID] && slices.Contains(openStates, a.State)
}

// oldestFirst returns the actions for which keep is true.
func (v *view) oldestFirst(keep func(*opennotes.Action) bool) []*opennotes.Action {
	kept := slices.DeleteFunc(slices.Collect(maps.Values(v.actions)), func(a *opennotes.Action) bool { return !keep(a) })
	slices.SortFunc(kept, func(a, b *opennotes.Action) int {
		return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID))
	})
	return kept
}
