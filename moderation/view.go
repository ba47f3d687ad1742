package moderation

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// openStates are those that an action is expected to leave. Their lists stay
// short, while the others grow with the community's history.
var openStates = []opennotes.ActionState{opennotes.ActionProposed, opennotes.ActionUnderReview, opennotes.ActionOverturned}

// shortHistory is the number of actions below which one call for them all is
// cheaper than the five that search for differences.
const shortHistory = 250

// view is the worker's copy of a community's actions. The server cannot list what
// has changed, so the view reads everything once and then searches for differences.
type view struct {
	client     *opennotes.Client
	sweepEvery time.Duration

	entries     map[opennotes.ActionID]*entry
	sweptAt     time.Time // when all were last read
	refreshedAt time.Time
}

// entry is one action in a view.
type entry struct {
	action        *opennotes.Action // without its Evidence
	evidence      json.RawMessage   // far smaller than the maps that it decodes to
	recheckFailed bool              // reading it by its id fails, so that waits for its backoff too
	readAt        time.Time
	dirty         bool // it has probably changed, and is to be read by its id

	held      loop.Answer // asked anew in each sync, and whenever the action changes
	heldAt    time.Time   // when Hold answered
	subject   string      // "" until it has been found
	noSubject bool        // finding it failed during this sync, through the action's own fault
}

// whole returns the adapter's own copy of the action.
func (e *entry) whole() *opennotes.Action {
	action := *e.action
	_ = json.Unmarshal(e.evidence, &action.Evidence) // put has encoded it
	return &action
}

func (e *entry) isStale() bool { return time.Since(e.readAt) > loop.MaxAge }

// refresh brings the view up to date. An action that has left an open state is left dirty.
func (v *view) refresh(ctx context.Context, s *loop.Sync) (err error) {
	sweepDue := time.Since(v.sweptAt) >= v.sweepEvery
	complete := false
	if len(v.entries) >= shortHistory && !sweepDue {
		complete, err = v.readDifferences(ctx, s)
	}
	if err == nil && !complete {
		err = v.sweep(ctx, s)
	}
	if err == nil {
		v.refreshedAt = time.Now()
	}
	return err
}

// readDifferences reports false if it finds a change that it cannot place.
func (v *view) readDifferences(ctx context.Context, s *loop.Sync) (complete bool, err error) {
	var open []*opennotes.Action
	for _, state := range openStates {
		actions, err := v.listAll(ctx, s, state)
		if err != nil {
			return false, err
		}
		open = append(open, actions...)
	}
	for _, e := range v.entries {
		e.dirty = e.dirty || slices.Contains(openStates, e.action.State) // unless a list still holds it
	}
	v.put(s, open...)

	// Someone else may take an old action into scan_exempt, or out of it, with no
	// stop in an open state that a sync could see. That changes the count.
	same, err := v.countMatches(ctx, s, opennotes.ActionScanExempt)
	if err != nil || !same {
		return false, err
	}
	return v.readNewest(ctx, s)
}

// readNewest reads ever more of the newest actions, until none is unknown.
func (v *view) readNewest(ctx context.Context, s *loop.Sync) (complete bool, err error) {
	const maxLimit = 5000
	for limit := 50; ; limit *= 10 {
		same, err := v.countMatches(ctx, s, "")
		if err != nil || same || limit > maxLimit {
			return same, err
		}
		newest, err := v.client.Actions.List(ctx, s.Who, opennotes.ActionFilter{CommunityID: s.ID}, opennotes.OffsetParams{Limit: limit})
		if err != nil {
			return false, err
		}
		v.put(s, newest...)
	}
}

// countMatches reports whether the server has as many actions in a state ("" for
// any) as the view. Lists have no total, so it asks for the rows around the end.
func (v *view) countMatches(ctx context.Context, s *loop.Sync, state opennotes.ActionState) (bool, error) {
	count := 0
	for _, e := range v.entries {
		if state == "" || e.action.State == state {
			count++
		}
	}
	offset := max(count-1, 0)
	filter := opennotes.ActionFilter{CommunityID: s.ID, State: state}
	tail, err := v.client.Actions.List(ctx, s.Who, filter, opennotes.OffsetParams{Offset: offset, Limit: 2})
	return err == nil && len(tail) == count-offset, err
}

// sweep reads every action, in one call.
func (v *view) sweep(ctx context.Context, s *loop.Sync) error {
	all, err := v.listAll(ctx, s, "")
	if err != nil {
		return err
	}
	for _, e := range v.entries {
		e.dirty = true // unless the list holds it
	}
	v.put(s, all...)
	maps.DeleteFunc(v.entries, func(_ opennotes.ActionID, e *entry) bool { return e.dirty })
	v.sweptAt = time.Now()
	return nil
}

func (v *view) listAll(ctx context.Context, s *loop.Sync, state opennotes.ActionState) (all []*opennotes.Action, err error) {
	for a, err := range v.client.Actions.All(ctx, s.Who, opennotes.ActionFilter{CommunityID: s.ID, State: state}) {
		if err != nil {
			return nil, err
		}
		all = append(all, a)
	}
	return all, nil
}

func (v *view) readByID(ctx context.Context, s *loop.Sync, e *entry) error {
	a, err := v.client.Actions.Get(ctx, s.Who, e.action.ID)
	if err != nil {
		return err
	}
	if a.ID != e.action.ID || a.CommunityID != s.ID {
		return errors.New("the server's answer is not this community's action")
	}
	v.put(s, a)
	return nil
}

// put stores rows that the server has just given.
func (v *view) put(s *loop.Sync, actions ...*opennotes.Action) {
	for _, a := range actions {
		if a.CommunityID != s.ID { // the server ignores a filter that it does not know
			continue
		}
		s.ConfirmID()
		if v.entries[a.ID] == nil {
			v.entries[a.ID] = new(entry)
		}
		e := v.entries[a.ID]
		if e.action == nil || e.action.State != a.State || !e.action.UpdatedAt.Equal(a.UpdatedAt) {
			e.held = loop.NotAsked
		}
		action := *a
		action.Evidence = nil
		e.action = &action
		e.evidence, _ = json.Marshal(a.Evidence) // it came from JSON
		e.readAt = time.Now()
		e.dirty = false
		e.recheckFailed = false
	}
}
