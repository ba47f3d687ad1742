package adapter

import (
	"context"
	"fmt"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
)

// Progress says how near a note is to the raters' verdict.
type Progress struct {
	Ratings int // that the note has
	Needed  int // in all, before the server scores it; 0 if the server could not be asked
}

// String returns words such as "3 of 5 ratings", or "7 ratings" past the number needed.
func (p Progress) String() string {
	switch {
	case p.Needed > 1 && p.Ratings <= p.Needed:
		return fmt.Sprintf("%d of %d ratings", p.Ratings, p.Needed)
	case p.Ratings == 1:
		return "1 rating"
	}
	return fmt.Sprintf("%d ratings", p.Ratings)
}

// Rate stores the member's rating of another's note, in place of their earlier one. Once
// the rating is stored, the error is nil, even if its progress could only be estimated.
// Under [Open], the author of the note's post cannot rate it either.
func (a *Adapter) Rate(
	ctx context.Context, who opennotes.Identity, id opennotes.NoteID, helpfulness opennotes.Helpfulness,
) (Progress, error) {
	// A member's clicks take their turns in the order of arrival, so that the last one wins.
	canonical, _ := parseID(id) // junk is refused below
	_, unlock, err := a.raterLocks.take(ctx, raterKey{keyOf(who), canonical}, exclusive)
	if err != nil {
		return Progress{}, err
	}
	endTurn := sync.OnceFunc(unlock)
	defer endTurn()

	m, err := a.member(ctx, who)
	if err != nil {
		return Progress{}, err
	}
	note, err := m.note(ctx, id)
	if err != nil {
		return Progress{}, err
	}
	if err := m.checkRating(ctx, note, helpfulness); err != nil {
		return Progress{}, err
	}
	rating, err := m.sendRating(ctx, note.Note, helpfulness)
	if err != nil {
		return Progress{}, hideMissing(err)
	}
	endTurn()
	m.did(OpRate, note.at.post, note.ID)
	m.report()
	return m.progressAfter(ctx, note.Note, rating), nil
}

type raterKey struct {
	member memberKey
	note   opennotes.NoteID
}

func (m *member) checkRating(ctx context.Context, note foundNote, helpfulness opennotes.Helpfulness) error {
	own, err := m.wrote(ctx, note.Note)
	switch {
	case err != nil:
		return err
	case own:
		return refusal(CodeOwnNote)
	}
	if err := m.mayRate(ctx, note); err != nil {
		return err
	}
	if trim(string(helpfulness)) == "" {
		return invalid(CodeNoHelpfulness)
	}
	attempt := m.attemptOn(note, OpRate)
	attempt.Helpfulness = helpfulness
	return m.allow(ctx, attempt)
}

// sendRating waits for an edit under way. A note that is already judged cannot be edited.
func (m *member) sendRating(
	ctx context.Context, note *opennotes.Note, helpfulness opennotes.Helpfulness,
) (*opennotes.Rating, error) {
	if !isJudged(note) {
		lock, unlock, err := m.adapter.noteLocks.take(ctx, note.ID, shared)
		if err != nil {
			return nil, err
		}
		defer unlock()
		lock.judged.Store(true)
	}
	rating, err := m.adapter.client.Ratings.Rate(ctx, m.who, note.ID, helpfulness)
	if err != nil {
		m.adapter.config.Publisher.WakeForRating(m.who, opennotes.Rating{NoteID: note.ID}) // it may have arrived
		return nil, err
	}
	m.adapter.config.Publisher.WakeForRating(m.who, *rating)
	return rating, nil
}

// progressAfter spends one call. The first time, that goes on the thresholds, and the
// count is worked out from the note as it was before. From then on it goes on the count,
// which then includes what others rated meanwhile.
func (m *member) progressAfter(ctx context.Context, before *opennotes.Note, rating *opennotes.Rating) Progress {
	progress := Progress{Ratings: before.RatingsCount}
	isNew := !rating.UpdatedAt.After(rating.CreatedAt) // a changed rating keeps its CreatedAt
	if isNew || progress.Ratings == 0 {
		progress.Ratings++
	}

	thresholds := m.adapter.thresholds.Load()
	if thresholds == nil {
		progress.Needed, _ = m.adapter.ratingsNeeded(ctx, m.who) // 0 after a failure
		return progress
	}
	progress.Needed = thresholds.MinRatings
	if stats, err := m.adapter.client.Ratings.Stats(ctx, m.who, before.ID); err == nil {
		progress.Ratings = stats.Total
	}
	return progress
}

// ratingsNeeded asks the server until it has answered once. The answer holds for all of
// its communities.
func (a *Adapter) ratingsNeeded(ctx context.Context, who opennotes.Identity) (int, error) {
	if known := a.thresholds.Load(); known != nil {
		return known.MinRatings, nil
	}
	thresholds, err := a.client.Ratings.Thresholds(ctx, who)
	if err != nil {
		return 0, err
	}
	a.thresholds.Store(thresholds)
	return thresholds.MinRatings, nil
}
