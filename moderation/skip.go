package moderation

import (
	"context"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// isSkipped answers whether [Config.Since] or [Config.Skip] has the action left alone.
func (r *reconciler) isSkipped(e *entry) loop.Answer {
	switch {
	case e.action.CreatedAt.Before(r.config.Since) && r.records.of(e.action).Phase == "":
		return loop.Yes
	case r.config.Skip == nil:
		return loop.No
	}
	return e.skipped
}

// askSkipAll asks Skip about each action that is new or has changed.
func (r *reconciler) askSkipAll(ctx context.Context, s *loop.Sync) {
	for id, e := range r.view.entries {
		if r.isSkipped(e) == loop.NotAsked && !s.IsFailing(loop.ItemID(id)) {
			_ = r.askSkip(ctx, s, e) // after a failure the plan has it asked again, and fail alone
		}
	}
}

func (r *reconciler) askSkip(ctx context.Context, s *loop.Sync, e *entry) error {
	action := e.whole()
	skipped, err := loop.Step(ctx, s, string(action.ID), func(context.Context) (bool, error) {
		return r.config.Skip(action), nil
	})
	if err == nil {
		e.skipped = loop.AnswerOf(skipped)
	}
	return err
}
