package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

// A queue shows one row at a time, newest first. Its Next button holds the time of that
// row, and not its position, which shifts as the member writes and rates.

var errNoHistory = adapter.Refuse("You need the Read Message History permission to see this channel's queue.")

// needsNote shows the next message in this channel that awaits a note.
func (b *bot) needsNote(ctx context.Context, i interaction) (discord.Body, error) {
	if !i.Member.Permissions.Has(discordgo.PermissionReadMessageHistory) {
		return discord.Body{}, errNoHistory
	}
	for req, err := range b.notes.NeedsNote(ctx, i.identity()) {
		if err != nil {
			return discord.Body{}, err
		}
		if !i.isStillToCome(req.CreatedAt) {
			continue
		}
		answered, err := b.isAnswered(ctx, i, req)
		if err != nil {
			return discord.Body{}, err
		}
		if !answered {
			answer, err := b.showRequest(ctx, i, req)
			return answer.With(i.queueButtons(commandNeedsNote, req.PlatformMessageID, req.CreatedAt)), err
		}
	}
	return discord.Say("No more messages in this channel await a note."), nil
}

// needsRating shows the next note in this channel that awaits the member's rating.
func (b *bot) needsRating(ctx context.Context, i interaction) (discord.Body, error) {
	if !i.Member.Permissions.Has(discordgo.PermissionReadMessageHistory) {
		return discord.Body{}, errNoHistory
	}
	for note, err := range b.notes.NeedsRating(ctx, i.identity()) {
		if err != nil {
			return discord.Body{}, err
		}
		if i.isStillToCome(note.CreatedAt) {
			answer, err := b.showNote(ctx, i, note.ID)
			return answer.With(i.queueButtons(commandNeedsRating, note.PlatformMessageID, note.CreatedAt)), err
		}
	}
	return discord.Say("No more notes in this channel await your rating."), nil
}

// isAnswered reports whether another request of the same message and text has a note. This
// bot's first releases made requests of their own, which flagging does not find again.
func (b *bot) isAnswered(ctx context.Context, i interaction, req *opennotes.Request) (bool, error) {
	notes, err := b.notes.NotesOn(ctx, i.identity(), adapter.PostOf(req))
	return slices.ContainsFunc(notes, func(other adapter.NoteState) bool {
		return other.Request.Content == req.Content
	}), err
}

func (b *bot) showRequest(ctx context.Context, i interaction, req *opennotes.Request) (discord.Body, error) {
	m, err := b.discord.Message(ctx, i.ChannelID, req.PlatformMessageID)
	if err != nil {
		return discord.Body{}, cmp.Or(refusalFor(err), err)
	}
	if postOf(m).EditedSince(req) { // its author may have taken words back, so the old text is not shown
		return discord.Say(fmt.Sprintf("%s Choose %q on it to write about its new text.", messageEdited, commandRequest)), nil
	}
	answer := discord.Say(withQuote("This message awaits a note:\n", req.Content), writingButtons(req.ID))
	return i.offerHide(answer, m.ID), nil
}

// isStillToCome reports whether a row is older than the one whose Next button the member clicked.
func (i interaction) isStillToCome(createdAt time.Time) bool {
	cursor, err := strconv.ParseInt(i.customID().subject, 10, 64)
	isFirstClick := err != nil
	return isFirstClick || createdAt.UnixMicro() < cursor
}

func (i interaction) queueButtons(queue, messageID string, createdAt time.Time) discordgo.ActionsRow {
	link := discord.Link(i.GuildID, i.ChannelID, messageID)
	return row(
		discordgo.Button{Label: "Go to the message", Style: discordgo.LinkButton, URL: link},
		button("Next", customID{actionQueue, queue, strconv.FormatInt(createdAt.UnixMicro(), 10)}),
	)
}
