package publish

import (
	"context"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// askSkipAll asks Skip about each note that deserves a reply, so that the plan can put a
// note that Skip takes down ahead of those to show. Skip may change its mind about an
// unchanged note, so it is asked anew, except in the syncs that follow closely on another.
func (r *reconciler) askSkipAll(ctx context.Context, s *loop.Sync) {
	if r.config.Skip == nil {
		return
	}
	askAnew := s.Trigger != loop.TriggerBacklog && s.Trigger != loop.TriggerFollowUp
	for _, e := range r.view.entries {
		if askAnew {
			e.skipped = loop.NotAsked
		}
		if r.next(e) != askSkip || e.skipFailed {
			continue
		}
		if r.askSkip(ctx, s, e) != nil {
			return // the plan has each note that is left asked again, and fail alone
		}
	}
}

func (r *reconciler) askSkip(ctx context.Context, s *loop.Sync, e *entry) error {
	note := *e.note
	skipped, err := loop.Step(ctx, s, string(note.ID), func(ctx context.Context) (bool, error) {
		return r.config.Skip(ctx, &note), nil
	})
	e.skipFailed = err != nil
	if err == nil {
		e.skipped = loop.AnswerOf(skipped)
	}
	return err
}
