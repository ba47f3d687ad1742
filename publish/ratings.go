package publish

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// lean is how a note's ratings, worth 1, a half and 0, average against a half. It stands in
// for a score of 50, which may mean that the server could not score the note.
type lean int

const (
	notCounted lean = iota
	leansDown
	isEven
	leansUp
)

// recountEvery bounds how long a count outlasts scoring runs in a busy community.
const recountEvery = 5 * time.Minute

// ratingsCount is the result of counting a note's ratings.
type ratingsCount struct {
	lean      lean
	ratings   int
	updatedAt time.Time // the note's
	countedAt time.Time // zero once a rating of some unnamed note may have outdated it
}

// leanOfEntry returns a count that still holds. Another rating ends it. So does a run, which
// is the only sign of a changed vote, unless wake-ups are naming the rated notes.
func (r *reconciler) leanOfEntry(e *entry) lean {
	if e.note.HelpfulnessScore != helpfulFrom {
		return notCounted // any other score speaks for itself
	}
	notScoredSince := e.count.updatedAt.Equal(e.note.UpdatedAt)
	vouchedFor := r.woken && time.Since(e.count.countedAt) < recountEvery
	if e.countIsProbablyRight() && (notScoredSince || vouchedFor) {
		return e.count.lean
	}
	return notCounted
}

// countIsProbablyRight reports whether only a changed vote could have outdated the count.
func (e *entry) countIsProbablyRight() bool {
	return e.count.lean != notCounted && e.count.ratings == e.note.RatingsCount
}

func (r *reconciler) countRatings(ctx context.Context, s *loop.Sync, e *entry) error {
	note := e.note
	counted, err := leanOf(ctx, r.config.Client, s.Who, note.ID)
	if loop.IsGone(err, "Note", note.ID) {
		e.dirty = true
		return nil
	}
	if err == nil {
		e.count = ratingsCount{lean: counted, ratings: note.RatingsCount, updatedAt: note.UpdatedAt, countedAt: time.Now()}
	}
	return err
}

func leanOf(ctx context.Context, client *opennotes.Client, who opennotes.Identity, id opennotes.NoteID) (lean, error) {
	stats, err := client.Ratings.Stats(ctx, who, id)
	switch {
	case err != nil:
		return notCounted, err
	case stats.NotHelpful > stats.Helpful:
		return leansDown, nil
	case stats.NotHelpful < stats.Helpful:
		return leansUp, nil
	}
	return isEven, nil
}
