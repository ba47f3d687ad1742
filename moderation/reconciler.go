package moderation

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// reconciler is the [loop.Reconciler] of one community.
type reconciler struct {
	config  *Config
	records *records // shared by all the worker's communities
	view    view
	search  search

	serverChecked bool // the records have been found to be this server's
}

func (w *Worker) newReconciler() loop.Reconciler {
	return &reconciler{
		config:  &w.config,
		records: &w.records,
		view:    view{client: w.config.Client, entries: map[opennotes.ActionID]*entry{}},
	}
}

// Observe gathers the facts for the plan.
func (r *reconciler) Observe(ctx context.Context, s *loop.Sync) error {
	if err := r.records.load(ctx, s); err != nil {
		return err
	}
	if err := r.view.refresh(ctx, s); err != nil {
		return err
	}
	if err := r.checkServer(ctx, s); err != nil {
		return err
	}
	for _, hint := range s.Hints {
		s.ClearBackoff(hint.Changed)
	}
	r.forgetAnswers(s.Trigger)
	r.askSkipAll(ctx, s)
	if err := r.adopt(ctx, s); err != nil {
		return err
	}
	r.askHoldAll(ctx, s)
	return nil
}

// forgetAnswers drops what a new sync is to find out again.
func (r *reconciler) forgetAnswers(trigger loop.Trigger) {
	r.search.deadline = time.Time{}
	if trigger == loop.TriggerBacklog { // in a long queue, that would ask about each again and again
		return
	}
	for _, e := range r.view.entries {
		e.held = loop.NotAsked
		e.noSubject = false
		if trigger == loop.TriggerStart { // another leader may have written its record
			e.described = false
		}
	}
}

// Plan lists the actions that have a step: undos first, and then the oldest. Filling in old
// records comes last.
func (r *reconciler) Plan(*loop.Sync) []loop.ItemID {
	others := r.imposed()
	var urgent, ordinary []*entry
	for _, e := range r.view.entries {
		switch {
		case r.next(e, others) == rest:
		case e.dirty || nextStep(e.action, r.records.of(e.action)) == undo:
			urgent = append(urgent, e)
		default:
			ordinary = append(ordinary, e)
		}
	}
	slices.SortFunc(urgent, oldestFirst)
	slices.SortFunc(ordinary, oldestFirst)
	var ids []loop.ItemID
	for _, e := range slices.Concat(urgent, ordinary) {
		ids = append(ids, loop.ItemID(e.action.ID))
	}
	if len(r.lackingPosts()) > 0 {
		ids = append(ids, oldRecords)
	}
	return ids
}

func oldestFirst(a, b *entry) int {
	return cmp.Or(a.action.CreatedAt.Compare(b.action.CreatedAt), cmp.Compare(a.action.ID, b.action.ID))
}

// next returns an action's next step.
func (r *reconciler) next(e *entry, others lazyImposed) step {
	if e.dirty {
		return reread
	}
	f := facts{
		action:  e.action,
		record:  r.records.of(e.action),
		dryRun:  r.config.DryRun,
		skipped: r.isSkipped(e),
		held:    r.isHeld(e),
		subject: r.subjectOf(e),
	}
	if nextStep(f.action, f.record) == undo {
		f.covered = others().covers(f.action, f.subject)
	}
	return plan(f)
}

// Version changes with an action's state and round, and when it need wait no longer.
func (r *reconciler) Version(s *loop.Sync, id loop.ItemID) string {
	e := r.view.entries[opennotes.ActionID(id)]
	if e == nil {
		return ""
	}
	return fmt.Sprint(e.action.State, e.action.OverturnedAt.UnixMicro(), r.waitsFor(s, e))
}

// Failure returns an [*ActionError] for an action.
func (r *reconciler) Failure(s *loop.Sync, id loop.ItemID, failures int, err error) error {
	if id == oldRecords {
		return fmt.Errorf("moderation: community %q: finding the posts of old records, failure %d: %w", s.Who.Scope, failures, err)
	}
	failure := &ActionError{ActionID: opennotes.ActionID(id), Failures: failures, Err: err, Scope: s.Who.Scope}
	if e := r.view.entries[failure.ActionID]; e != nil {
		failure.RequestID = e.action.RequestID
	}
	return failure
}

// FollowUpAt wants no follow-up: an action is on the server by the time of its wake-up.
func (*reconciler) FollowUpAt(*loop.Sync) time.Time { return time.Time{} }

// adopt records as applied what [Config.HandledBefore] says was carried out.
func (r *reconciler) adopt(ctx context.Context, s *loop.Sync) error {
	for _, e := range r.view.entries {
		a := e.action
		if !wasHandled(a, r.config.HandledBefore) || r.records.of(a).Phase != "" {
			continue
		}
		if r.isSkipped(e) == loop.Yes {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		record := Record{ActionID: a.ID, Phase: PhaseApplied, PlatformActionID: a.PlatformActionID, Round: a.OverturnedAt}
		if err := r.records.save(ctx, s, record); err != nil {
			return err
		}
	}
	return nil
}

// wasHandled reports whether an action came into force before a time, and may still hold
// on the platform.
func wasHandled(a *opennotes.Action, before time.Time) bool {
	since := a.AppliedAt
	if since.IsZero() {
		since = a.CreatedAt
	}
	mayHold := inForce(a.State) || a.State == opennotes.ActionOverturned
	return mayHold && since.Before(before)
}
