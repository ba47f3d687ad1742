package main

import (
	"context"
	"errors"
	"fmt"

	"maunium.net/go/mautrix"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// isNoModeratorsHide is the worker's Hold. Matrix can hide a post only by redacting it,
// which cannot be undone, so a scanner's suspicion is not enough.
func isNoModeratorsHide(_ context.Context, action *opennotes.Action) bool {
	return !adapter.ByModerator(action)
}

// applyHide is the worker's Apply.
func (b *bot) applyHide(ctx context.Context, action *opennotes.Action, request *opennotes.Request) (string, error) {
	if !adapter.ByModerator(action) { // Hold is asked only about proposals
		return "", fmt.Errorf("%w: this bot carries out only a moderator's !hide", moderation.ErrPermanent)
	}
	err := finish(ctx, func(ctx context.Context) error {
		post, err := b.matrix.read(ctx, roomOf(ctx), eventOf(request))
		if err != nil {
			return err
		}
		return b.matrix.redact(ctx, post, "Hidden by a moderator.")
	})
	return "", permanentIfRefused(err, moderation.ErrPermanent)
}

// undoHide is the worker's Undo. It succeeds only where there is nothing to undo.
func (b *bot) undoHide(ctx context.Context, action *opennotes.Action, request *opennotes.Request) error {
	if !adapter.ByModerator(action) {
		return nil
	}
	post, err := b.matrix.read(ctx, roomOf(ctx), eventOf(request))
	switch {
	case errors.Is(err, mautrix.MNotFound):
		return nil
	case err == nil && post.redacted():
		return fmt.Errorf("%w: a redaction cannot be undone, so ask the author to post again", moderation.ErrPermanent)
	}
	return permanentIfRefused(err, moderation.ErrPermanent)
}
