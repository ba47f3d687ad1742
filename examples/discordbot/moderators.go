package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strconv"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// reportTimeout bounds the report of a refused hide, which the guild's other hides wait for.
const reportTimeout = 10 * time.Second

func (b *bot) rule(ctx context.Context, i interaction) (discord.Body, error) {
	id := i.customID()
	noteID := opennotes.NoteID(id.subject)
	undo := row(reopenButton(noteID))
	switch id.choice {
	case choicePublish:
		err := b.notes.Publish(ctx, i.identity(), noteID)
		return b.promise("The note is published, whatever its ratings.").With(undo), err
	case choiceDismiss:
		err := b.notes.Dismiss(ctx, i.identity(), noteID)
		return b.promise("The note is dismissed, whatever its ratings.").With(undo), err
	case choiceReopen:
		err := b.notes.Reopen(ctx, i.identity(), noteID)
		return b.promise("The note is reopened, so its ratings decide."), err
	}
	return discord.Body{}, fmt.Errorf("unknown ruling %q", id.choice)
}

// hide records the decision, and the adapter then calls Hide.
func (b *bot) hide(ctx context.Context, i interaction) (discord.Body, error) {
	id := i.customID()
	if id.choice != choiceConfirm {
		const warning = "Discord cannot hide a message, so the bot deletes it. That cannot be undone."
		return discord.Say(warning, confirmButton("Delete the message", id)), nil
	}
	var err error
	if discord.IsID(id.subject) {
		err = b.notes.HidePost(ctx, i.identity(), adapter.Post{ID: id.subject, ChannelID: i.ChannelID})
	} else {
		_, err = b.notes.Hide(ctx, i.identity(), opennotes.RequestID(id.subject))
	}
	return b.promise("The message will be deleted in a moment."), err
}

// promise tells a moderator of a change in the channel, which a dry run puts off.
func (b *bot) promise(text string) discord.Body {
	if b.dryRun {
		return discord.Say("This is a dry run, so the channel stays as it is. Once the bot goes live:\n" + text)
	}
	return discord.Say(text)
}

// reportRefusedHide tells a moderator that the message which they hid is still there. The
// step may come after a restart, when their click can no longer be answered. Each start tries
// a refused hide once more, so a report that a stop cuts short is not lost.
func (b *bot) reportRefusedHide(ctx context.Context, e adapter.Event) {
	if e.Op != adapter.OpStepHide || !errors.Is(e.Err, publish.ErrPermanent) {
		return
	}
	cause := "Check that the bot can see the channel, and has Manage Messages there."
	if discord.NeedsTwoFactor(e.Err) {
		cause = "The server demands two-factor authentication, so the bot's owner must turn that on."
	}
	link := discord.Link(string(e.Who.Scope), e.ChannelID, e.PostID)
	report := discord.Say("Discord refused to let the bot delete " + link + ", so please delete it by hand. " + cause)
	nonce := strconv.FormatInt(time.Now().UnixNano(), 10)

	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	if e.Moderator != "" { // a hide from an earlier release names nobody
		if b.discord.Tell(ctx, e.Moderator, report, nonce) == nil {
			return
		}
		report = report.Pinging(e.Moderator) // they may have turned direct messages off
	}
	if _, err := b.discord.Reply(ctx, e.ChannelID, e.PostID, report, nonce); err != nil {
		log.Printf("reporting that %s is still there: %v", link, err)
	}
}
