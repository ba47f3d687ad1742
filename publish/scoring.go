package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// The server scores some time after it has answered a rating, and tells nobody. So after
// WakeFor, Run syncs once the burst is over, and follows up until it sees that a run has ended.
const (
	wakeDelay     = 2 * time.Second
	firstFollowUp = 7 * time.Second // after the last WakeFor of a burst, in any case
	followUpEvery = 5 * time.Second
	longestRun    = 45 * time.Second
	// runLead is how long before WakeFor the rating's run may have begun.
	runLead = 2 * time.Second
)

// A rating that arrives during a run is not scored until someone asks for another run. A run
// dates the notes that it scores with its own start. So one rule finds every missed rating,
// changed ones too: a rating that is newer than its note's UpdatedAt needs a run.
const (
	usualRatingsNeeded = 5 // the server is asked for its own figure before it is asked for a run
	// askAfter leaves a rating's own run the time to end, if it is a quick one. A rating of
	// which WakeForRating has told has had wakeDelay for that, and waits no longer.
	askAfter = 5 * time.Second
	// A run under way refuses another. So the first few refusals are followed by a short
	// gap, and any other answer by one that doubles from longestRun.
	quickRetries  = 5
	quickRetryGap = 10 * time.Second
	maxAskGap     = 2 * time.Hour // about 20 times a day, if the server never scores
)

// scoring is what the publisher knows of one community's scoring runs.
type scoring struct {
	lastRun   time.Time // the start of the latest run whose result was seen, by the server's clock
	runSeenAt time.Time // when that was
	runRead   time.Time // the latest run after which the scored notes have been read

	ratingsNeeded int
	knowsNeeded   bool // ratingsNeeded is the server's figure

	// These start afresh whenever a missed rating has been scored.
	askedAt  time.Time
	mayAskAt time.Time
	asks     int // how often the gap has doubled
	refusals int // those that had a quick retry
}

// noticeRun compares a note's new row with the one before, for the result of a run.
func (sc *scoring) noticeRun(before, note *opennotes.Note) {
	if wasScored(before, note) && note.UpdatedAt.After(sc.lastRun) {
		sc.lastRun = note.UpdatedAt
		sc.runSeenAt = time.Now()
	}
}

// noticeRatings compares them for ratings that no wake-up has told of.
func (sc *scoring) noticeRatings(e *entry, before *opennotes.Note) {
	note := e.note
	if !e.unscoredSince.IsZero() && !sc.lacksVerdict(note) && wasScored(before, note) {
		sc.resetBackoff() // the server does score, even if this note has been rated again since
	}
	ratedAgain := before.Status != "" && note.RatingsCount > before.RatingsCount
	// Up to the number needed, a missed rating shows as a missing verdict.
	if ratedAgain && !e.ratingHeard && note.RatingsCount > sc.ratingsNeeded {
		e.ratedUnheard = true
	}
	e.ratingHeard = false
}

// wasScored reports whether a run explains the difference between two rows of a note. A
// run gives every note that it scores its own start as UpdatedAt.
func wasScored(before, note *opennotes.Note) bool {
	if before.Status == "" {
		return note.Status != opennotes.NoteNeedsMoreRatings && !note.ForcePublished
	}
	edited := note.Summary != before.Summary || note.Classification != before.Classification
	ruledOn := !note.ForcePublishedAt.Equal(before.ForcePublishedAt)
	return note.UpdatedAt.After(before.UpdatedAt) && !edited && !ruledOn
}

func (sc *scoring) lacksVerdict(note *opennotes.Note) bool {
	return note.Status == opennotes.NoteNeedsMoreRatings && note.RatingsCount >= sc.ratingsNeeded
}

func (sc *scoring) resetBackoff() {
	sc.askedAt = time.Time{}
	sc.mayAskAt = time.Time{}
	sc.asks = 0
	sc.refusals = 0
}

// backOff sets the time of the next request for a run.
func (sc *scoring) backOff(refused bool) {
	sc.askedAt = time.Now()
	if refused && sc.refusals < quickRetries {
		sc.refusals++
		sc.mayAskAt = sc.askedAt.Add(quickRetryGap)
		return
	}
	sc.mayAskAt = sc.askedAt.Add(loop.Doubled(longestRun, sc.asks, maxAskGap))
	sc.asks++
}

// awaitsRun reports whether a run that began at about this time may still be under way.
func (sc *scoring) awaitsRun(began, now time.Time) bool {
	ended := sc.runSeenAt.After(began) && !sc.lastRun.Before(began.Add(-runLead))
	return !ended && now.Before(began.Add(longestRun))
}

// needsRun reports whether another run could change what the note deserves.
func (r *reconciler) needsRun(e *entry) bool {
	missedRating := r.hasEnoughRatings(e) && e.ratedAt.After(e.note.UpdatedAt)
	return missedRating || r.scoring.lacksVerdict(e.note) || r.ledger.factsOf(e.note).awaitsRescoring()
}

func (r *reconciler) hasEnoughRatings(e *entry) bool {
	return e.note.RatingsCount >= r.scoring.ratingsNeeded
}

// mayNeedRun is needsRun, or a rating that must be read to tell.
func (r *reconciler) mayNeedRun(e *entry) bool {
	if e.note.RequestID == "" { // it has no post, is deleted or has not been read
		return false
	}
	f := r.ledger.factsOf(e.note)
	if f.verdict() != "" || f.hasNewRuling() {
		return false // the raters' verdict would change nothing
	}
	return r.needsRun(e) || (e.ratedUnheard && r.hasEnoughRatings(e))
}

// unscored returns the notes that may need a run, those seen first at the front.
func (r *reconciler) unscored() (entries []*entry) {
	for _, e := range r.view.entries {
		if !r.mayNeedRun(e) {
			e.unscoredSince = time.Time{}
			continue
		}
		if e.unscoredSince.IsZero() {
			e.unscoredSince = time.Now()
		}
		entries = append(entries, e)
	}
	slices.SortFunc(entries, func(a, b *entry) int { return a.unscoredSince.Compare(b.unscoredSince) })
	return entries
}

// FollowUpAt keeps Run syncing while a scan is under way, or a verdict is on its way.
func (r *reconciler) FollowUpAt(s *loop.Sync) time.Time {
	if r.scan != nil && !s.Failed {
		return s.Began
	}
	sc := &r.scoring
	waiting := !s.Failed && len(r.unscored()) > 0
	soon := s.Began.Add(followUpEvery)
	if first := s.RatedAt.Add(firstFollowUp); s.Began.Before(first) {
		return first
	}
	if len(r.view.entries) > 0 && sc.awaitsRun(s.RatedAt, s.Began) {
		return soon
	}
	switch {
	case !waiting:
		return time.Time{}
	case s.Began.Before(sc.askedAt.Add(longestRun)):
		return soon
	}
	return loop.Later(soon, sc.mayAskAt)
}

// askForRunIfDue asks the server for a run if a rating has been missed. A failure is only
// reported, since the sync's other work does not depend on it.
func (r *reconciler) askForRunIfDue(ctx context.Context, s *loop.Sync) {
	sc := &r.scoring
	if time.Now().Before(sc.mayAskAt) {
		return
	}
	missed, err := r.findMissedRating(ctx, s)
	if err == nil && !missed {
		return
	}
	if err == nil {
		err = r.config.Client.Communities.Score(ctx, s.Who)
	}
	underWay := errors.Is(err, opennotes.ErrConflict)
	sc.backOff(underWay)
	if err != nil && !underWay && ctx.Err() == nil {
		s.Report(fmt.Errorf("publish: community %q: asking for a scoring run: %w", s.Key.Scope, err))
	}
}

// findMissedRating checks the evidence with the server, until one note bears it out.
func (r *reconciler) findMissedRating(ctx context.Context, s *loop.Sync) (bool, error) {
	for _, e := range r.unscored() {
		hasWaited := !e.ratedAt.IsZero() || time.Since(e.unscoredSince) >= askAfter
		if !hasWaited && !s.Polled {
			continue
		}
		missed, err := r.hasMissedRating(ctx, s, e)
		if missed || err != nil {
			return missed, err
		}
		if time.Since(s.Began) > loop.Window {
			break // the next sync goes on
		}
	}
	return false, nil
}

func (r *reconciler) hasMissedRating(ctx context.Context, s *loop.Sync, e *entry) (bool, error) {
	sc := &r.scoring
	if e.readAt.Before(s.Began) {
		if err := r.readByID(ctx, s, e); err != nil {
			return false, err
		}
	}
	if r.mayNeedRun(e) && !r.needsRun(e) {
		if err := r.readRatingTimes(ctx, s, e); err != nil {
			return false, err
		}
	}
	if r.mayNeedRun(e) && !sc.knowsNeeded {
		thresholds, err := r.config.Client.Ratings.Thresholds(ctx, s.Who)
		if err != nil {
			return false, err
		}
		sc.ratingsNeeded = thresholds.MinRatings
		sc.knowsNeeded = true
	}
	return r.mayNeedRun(e), nil
}

func (r *reconciler) readRatingTimes(ctx context.Context, s *loop.Sync, e *entry) error {
	ratings, err := r.config.Client.Ratings.List(ctx, s.Who, e.note.ID)
	if err != nil {
		return err
	}
	for _, rating := range ratings {
		e.ratedAt = loop.Later(e.ratedAt, loop.Later(rating.CreatedAt, rating.UpdatedAt))
	}
	e.ratedUnheard = false
	return nil
}
