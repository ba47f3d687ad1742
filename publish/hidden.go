package publish

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// askHiddenAll asks anew about each note that deserves a message. Asking in every sync, and
// not once at a hide, is what takes the messages down even after a crash.
func (r *reconciler) askHiddenAll(ctx context.Context, s *loop.Sync) error {
	if r.config.Hidden == nil {
		return nil
	}
	for _, e := range r.view.entries {
		e.hidden = loop.NotAsked
	}
	var entries []*entry
	for _, e := range r.view.entries {
		if r.next(e) == askHidden {
			entries = append(entries, e)
		}
	}
	if err := r.askHidden(ctx, s, entries...); err != nil {
		return fmt.Errorf("asking which posts are hidden: %w", err)
	}
	return nil
}

func (r *reconciler) askHidden(ctx context.Context, s *loop.Sync, entries ...*entry) error {
	if len(entries) == 0 {
		return nil
	}
	notes := make([]*opennotes.Note, len(entries))
	for i, e := range entries {
		notes[i] = r.ledger.records[e.note.ID].placed(e.note)
	}
	hidden, err := loop.Step(ctx, s, "hidden posts", func(ctx context.Context) (map[opennotes.NoteID]bool, error) {
		return r.config.Hidden(ctx, notes)
	})
	if err != nil {
		return err
	}
	for _, e := range entries {
		e.hidden = loop.AnswerOf(hidden[e.note.ID])
	}
	return nil
}
