package publish

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ratingsCount is the result of counting a note's ratings. It holds until the note gets
// another rating, or is scored again, which is the only sign of a changed vote.
type ratingsCount struct {
	ratedDown loop.Answer
	ratings   int
	updatedAt time.Time
}

func (e *entry) ratedDown() loop.Answer {
	if e.count.ratings != e.note.RatingsCount || !e.count.updatedAt.Equal(e.note.UpdatedAt) {
		return loop.NotAsked
	}
	return e.count.ratedDown
}

// countIsProbablyRight reports whether only a changed vote could have outdated the count.
func (e *entry) countIsProbablyRight() bool {
	return e.count.ratedDown != loop.NotAsked && e.count.ratings == e.note.RatingsCount
}

func (r *reconciler) countRatings(ctx context.Context, s *loop.Sync, e *entry) error {
	note := e.note
	down, err := isRatedDown(ctx, r.config.Client, s.Who, note.ID)
	if loop.IsGone(err, "Note", note.ID) {
		e.dirty = true
		return nil
	}
	if err == nil {
		e.count = ratingsCount{ratedDown: loop.AnswerOf(down), ratings: note.RatingsCount, updatedAt: note.UpdatedAt}
	}
	return err
}

// isRatedDown reports whether a note's ratings, worth 1, a half and 0, average below a half.
func isRatedDown(ctx context.Context, client *opennotes.Client, who opennotes.Identity, id opennotes.NoteID) (bool, error) {
	stats, err := client.Ratings.Stats(ctx, who, id)
	if err != nil {
		return false, err
	}
	return stats.NotHelpful > stats.Helpful, nil
}
