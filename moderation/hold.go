package moderation

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

func (r *reconciler) isHeld(e *entry) loop.Answer {
	if r.config.Hold == nil || !mayBeHeld(e.action, r.records.of(e.action)) {
		return loop.No
	}
	return e.held
}

// holdIsStale reports whether Hold is to be asked again before the action is applied.
func (r *reconciler) holdIsStale(e *entry) bool {
	hasASay := r.config.Hold != nil && mayBeHeld(e.action, r.records.of(e.action))
	return hasASay && time.Since(e.heldAt) > loop.MaxAge
}

// askHoldAll asks Hold about each proposal, so that the plan knows which will be applied.
// One that is failing is asked when it is tried again.
func (r *reconciler) askHoldAll(ctx context.Context, s *loop.Sync) {
	for id, e := range r.view.entries {
		if r.isHeld(e) != loop.NotAsked || r.isSkipped(e) != loop.No || s.IsFailing(loop.ItemID(id)) {
			continue
		}
		if r.askHold(ctx, s, e) != nil {
			return // the plan has each action that is left asked again, and fail alone
		}
	}
}

func (r *reconciler) askHold(ctx context.Context, s *loop.Sync, e *entry) error {
	action := e.whole()
	held, err := loop.Step(ctx, s, string(action.ID), func(ctx context.Context) (bool, error) {
		return r.config.Hold(ctx, action), nil
	})
	if err == nil {
		e.held = loop.AnswerOf(held)
		e.heldAt = time.Now()
	}
	return err
}
