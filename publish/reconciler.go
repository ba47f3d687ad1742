package publish

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// reconciler is the [loop.Reconciler] of one community.
type reconciler struct {
	publisher *Publisher
	config    *Config

	ledger        *ledger
	loadedRulings int64 // Publisher.rulings, when the ledger was loaded
	serverChecked bool  // the records have been found to be this server's

	// pretended holds what a dry run would have saved.
	pretended map[opennotes.NoteID]Record

	view    view
	twins   map[opennotes.NoteID][]*opennotes.Note
	resync  resync
	scan    *scan // nil unless one is under way
	scoring scoring

	// These hold for the present sync.
	policy policy
	woken  bool // it serves a wake-up, or follows one up
}

func (p *Publisher) newReconciler() loop.Reconciler {
	return &reconciler{
		publisher: p,
		config:    &p.config,
		pretended: map[opennotes.NoteID]Record{},
		view:      view{entries: map[opennotes.NoteID]*entry{}},
		scoring:   scoring{ratingsNeeded: usualRatingsNeeded},
		policy:    p.policy(),
	}
}

// Observe gathers the facts for the plan.
func (r *reconciler) Observe(ctx context.Context, s *loop.Sync) error {
	r.policy.damping = !s.Polled && !r.config.NoDamping
	if s.Trigger != loop.TriggerBacklog {
		r.woken = s.Trigger == loop.TriggerWakeUp || s.Trigger == loop.TriggerFollowUp
	}
	if err := r.load(ctx, s); err != nil {
		return err
	}
	for _, hint := range s.Hints {
		r.takeHint(hint)
	}
	if err := r.readNotes(ctx, s); err != nil {
		return err
	}
	r.matchViewToLedger()
	if err := r.checkServer(ctx, s); err != nil {
		return err
	}
	r.recheckFailing(ctx, s)
	if err := r.keepNewRulings(ctx, s); err != nil {
		return err
	}
	if err := r.refresh(ctx, s); err != nil {
		return err
	}
	r.askForRunIfDue(ctx, s)
	r.findTwins(ctx, s)
	r.askSkipAll(ctx, s)
	return r.askHiddenAll(ctx, s)
}

// takeHint has the note that a wake-up names read again.
func (r *reconciler) takeHint(hint loop.Hint) {
	if hint.Rated && hint.Changed == "" {
		for _, e := range r.view.entries {
			e.count.countedAt = time.Time{}
		}
	}
	id := opennotes.NoteID(hint.Changed)
	if r.view.entries[id] == nil && hint.RatedAt.IsZero() {
		return // it may be junk, and a new note is among the newest, which a wake-up reads
	}
	e := r.view.entry(id)
	e.dirty = true
	if hint.Rated {
		e.count = ratingsCount{}
		e.ratedAt = loop.Later(e.ratedAt, hint.RatedAt)
		e.ratingHeard = !hint.RatedAt.IsZero()
		e.ratedUnheard = hint.RatedAt.IsZero()
	}
}

// recheckFailing reads what is out of date about the notes that are backing off. Apply is
// not called for those, and a change must end the backoff.
func (r *reconciler) recheckFailing(ctx context.Context, s *loop.Sync) {
	for id, e := range r.view.entries {
		if !s.IsFailing(loop.ItemID(id)) || e.recheckFailed {
			continue
		}
		var err error
		if e.dirty {
			err = r.readByID(ctx, s, e)
		}
		if err == nil && r.next(e) == countRatings {
			err = r.countRatings(ctx, s, e)
		}
		if err != nil { // Apply meets the same failure, which then backs off
			e.recheckFailed = true
			s.ClearBackoff(loop.ItemID(id))
		}
	}
}

// Plan lists the notes that have a step: the most urgent first, and then the oldest.
func (r *reconciler) Plan(*loop.Sync) []loop.ItemID {
	type task struct {
		note    *opennotes.Note
		urgency urgency
	}
	var tasks []task
	for _, e := range r.view.entries {
		switch next := r.next(e); {
		case next == rest:
		case next == countRatings && e.countIsProbablyRight():
			tasks = append(tasks, task{e.note, rechecking})
		default:
			tasks = append(tasks, task{e.note, urgencyOf(next, r.facts(e))})
		}
	}
	slices.SortFunc(tasks, func(a, b task) int {
		return cmp.Or(cmp.Compare(a.urgency, b.urgency), oldestFirst(a.note, b.note))
	})
	ids := make([]loop.ItemID, len(tasks))
	for i, t := range tasks {
		ids[i] = loop.ItemID(t.note.ID)
	}
	return ids
}

func oldestFirst(a, b *opennotes.Note) int {
	return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID))
}

// next returns a note's next step.
func (r *reconciler) next(e *entry) step {
	if e.dirty {
		return reread
	}
	return plan(r.facts(e), r.policy, time.Now())
}

func (r *reconciler) facts(e *entry) facts {
	f := r.ownFacts(e)
	f.duplicate = r.isDuplicate(f)
	return f
}

// ownFacts returns the facts that do not depend on other notes.
func (r *reconciler) ownFacts(e *entry) facts {
	f := r.ledger.factsOf(e.note)
	f.deleted = e.deleted
	f.beingRuled = f.hasNewRuling() && r.publisher.beingRuled.has(e.note.ID)
	f.lean = r.leanOfEntry(e)
	f.skipped = e.skipped
	f.hidden = e.hidden
	if r.config.Skip == nil {
		f.skipped = loop.No
	}
	if r.config.Hidden == nil {
		f.hidden = loop.No
	}
	return f
}

// Version changes with a note's text, its ruling and its verdict, and when its message is to
// come down. A scoring run that changes only the score, or overwrites a ruling, is no change.
func (r *reconciler) Version(_ *loop.Sync, id loop.ItemID) string {
	f := r.facts(r.view.entry(opennotes.NoteID(id)))
	comingDown := plan(f, r.policy, time.Now()) == retract
	return fmt.Sprint(comingDown, f.outcome(r.policy), f.ruling.At.UnixMicro(), f.deleted, digest(f.note, theReply))
}

// Failure returns a [*NoteError].
func (*reconciler) Failure(s *loop.Sync, id loop.ItemID, failures int, err error) error {
	return &NoteError{Scope: s.Key.Scope, NoteID: opennotes.NoteID(id), Failures: failures, Err: err}
}

// load reads the store. That is needed in each sync, since a standby adds rulings to it.
func (r *reconciler) load(ctx context.Context, s *loop.Sync) error {
	ownRulings := r.publisher.rulings.Load()
	var loaded *ledger
	err := s.Load(ctx, "loading the records", func(ctx context.Context) error {
		records, rulings, err := r.config.Store.Load(ctx, Community(s.Key))
		loaded = ledgerOf(records, rulings)
		return err
	})
	if err != nil {
		return err
	}
	maps.Copy(loaded.records, r.pretended)
	if r.ledger != nil {
		for id, ruling := range loaded.rulings {
			known := r.ledger.rulings[id]
			if ruling.At.After(known.At) || ruling.Reopened != known.Reopened {
				r.view.entry(id).dirty = true
			}
		}
	}
	r.ledger = loaded
	r.loadedRulings = ownRulings
	return nil
}

// matchViewToLedger gives every reply an entry, and drops the deleted notes that have none.
func (r *reconciler) matchViewToLedger() {
	for id, record := range r.ledger.records {
		if record.onPlatform() {
			r.view.entry(id)
		}
	}
	for id, e := range r.view.entries {
		if e.deleted && !r.ledger.records[id].onPlatform() {
			delete(r.view.entries, id)
		}
	}
}

// save writes a record, with the community's names.
func (r *reconciler) save(ctx context.Context, s *loop.Sync, record Record) error {
	record.Community = Community(s.Key)
	record.CommunityID = s.ID
	if r.config.DryRun {
		r.pretended[record.NoteID] = record
		r.ledger.records[record.NoteID] = record
		return nil
	}
	err := s.Save(ctx, "saving a record", func(ctx context.Context) error { return r.config.Store.Save(ctx, record) })
	if err == nil {
		r.ledger.records[record.NoteID] = record
	}
	return err
}
