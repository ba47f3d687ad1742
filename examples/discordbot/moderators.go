package main

import (
	"context"
	"fmt"
	"log"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

func (b *bot) rule(ctx context.Context, i *interaction) (outgoing, error) {
	id := i.customID()
	noteID := opennotes.NoteID(id.subject)
	switch id.choice {
	case choicePublish:
		return say("The note is published, whatever its ratings."), b.notes.Publish(ctx, i.identity(), noteID)
	case choiceDismiss:
		return say("The note is dismissed, whatever its ratings."), b.notes.Dismiss(ctx, i.identity(), noteID)
	}
	return outgoing{}, fmt.Errorf("unknown ruling %q", id.choice)
}

// hide records the decision, and the worker then calls deleteMessage.
func (b *bot) hide(ctx context.Context, i *interaction) (outgoing, error) {
	id := i.customID()
	if id.choice != choiceConfirm {
		const warning = "Discord cannot hide a message, so the bot deletes it. That cannot be undone."
		return say(warning, confirmButton("Delete the message", id)), nil
	}
	action, err := b.notes.Hide(ctx, i.identity(), opennotes.RequestID(id.subject))
	if err != nil {
		return outgoing{}, err
	}
	if !adapter.ByModerator(action) { // other programs' actions have left no room for ours
		return say("The bot cannot delete that message, so please delete it by hand."), nil
	}
	return say("The message will be deleted in a moment."), nil
}

// deleteMessage is the worker's Apply. A deletion cannot be undone, so it never follows a
// scanner's action, which may be born in force and so escapes the worker's Hold.
func (b *bot) deleteMessage(ctx context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
	defer b.inFlight.begin()()
	post := adapter.PostOf(req)
	if !adapter.ByModerator(action) {
		return "", fmt.Errorf("%w: this bot carries out only its own moderators' hides", moderation.ErrPermanent)
	}
	err := b.discord.remove(ctx, post.ChannelID, post.ID)
	if isLasting(err) {
		return "", fmt.Errorf("%w: %w", moderation.ErrPermanent, err)
	}
	if err != nil {
		return "", err
	}

	underPost := func(m message) bool { return m.Reference.MessageID == post.ID }
	if err := b.removeOwn(ctx, post, underPost); err != nil {
		log.Printf("removing the bot's replies to hidden message %s: %v", post.ID, err)
	}
	return "", nil
}

// cannotRestore is the worker's Undo. It succeeds, since no later try could do better.
func cannotRestore(_ context.Context, action *opennotes.Action, _ *opennotes.Request) error {
	if adapter.ByModerator(action) {
		log.Printf("hide %s was overturned, but Discord cannot restore a deleted message", action.ID)
	}
	return nil
}
