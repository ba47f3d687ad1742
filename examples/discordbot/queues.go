package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// A queue shows one row at a time, newest first. Its Next button holds the time of that
// row, and not its position, which shifts as the member writes and rates.

// maxSkips is how many obsolete rows one click may skip. Each costs a call to Discord.
const maxSkips = 10

// errObsolete marks a row whose message was deleted, or has a note on this text or a newer one.
var errObsolete = errors.New("the row is obsolete")

var errNoHistory = adapter.Refuse("You need the Read Message History permission to see this channel's queue.")

// needsNote shows the next message in this channel that awaits a note.
func (b *bot) needsNote(ctx context.Context, i *interaction) (outgoing, error) {
	if !i.Member.Permissions.has(discordgo.PermissionReadMessageHistory) {
		return outgoing{}, errNoHistory
	}
	// A message has a request for each text that was flagged, and may have one more from a
	// release that named its requests differently. Only the newest counts.
	seen := map[string]bool{}
	skips := 0
	for req, err := range b.notes.NeedsNote(ctx, i.identity()) {
		if err != nil {
			return outgoing{}, err
		}
		post := adapter.PostOf(req)
		superseded := seen[post.ID]
		seen[post.ID] = true
		if superseded || !i.isStillToCome(post, req.RequestedAt) {
			continue
		}

		answer, err := b.describeQueuedRequest(ctx, i, req)
		next := nextButton(commandNeedsNote, req.RequestedAt)
		if !errors.Is(err, errObsolete) {
			return answer.with(row(linkButton(i.GuildID, post), next)), err
		}
		skips++
		if skips == maxSkips {
			return say("Nothing so far, but there may be more.", row(next)), nil
		}
	}
	return say("No more messages in this channel await a note."), nil
}

// needsRating shows the next note in this channel that awaits the member's rating.
func (b *bot) needsRating(ctx context.Context, i *interaction) (outgoing, error) {
	if !i.Member.Permissions.has(discordgo.PermissionReadMessageHistory) {
		return outgoing{}, errNoHistory
	}
	skips := 0
	for note, err := range b.notes.NeedsRating(ctx, i.identity()) {
		if err != nil {
			return outgoing{}, err
		}
		if !i.isStillToCome(postOf(note), note.CreatedAt) {
			continue
		}

		answer, err := b.describeQueuedNote(ctx, i, note)
		next := nextButton(commandNeedsRating, note.CreatedAt)
		if !errors.Is(err, errObsolete) {
			return answer.with(row(linkButton(i.GuildID, postOf(note)), next)), err
		}
		skips++
		if skips == maxSkips {
			return say("Nothing so far, but there may be more.", row(next)), nil
		}
	}
	return say("No more notes in this channel await your rating."), nil
}

func (b *bot) describeQueuedRequest(ctx context.Context, i *interaction, req *opennotes.Request) (outgoing, error) {
	m, err := b.queuedMessage(ctx, adapter.PostOf(req))
	if err != nil {
		return outgoing{}, err
	}
	notes, err := b.notes.NotesOn(ctx, i.identity(), m.post())
	if err != nil {
		return outgoing{}, err
	}
	answersIt := func(other adapter.NoteState) bool {
		return other.Request.Content == req.Content || other.Request.RequestedAt.After(req.RequestedAt)
	}
	if slices.ContainsFunc(notes, answersIt) {
		return outgoing{}, errObsolete
	}
	if m.editedSince(req) { // its author may have taken words back, so the old text is not shown
		return say(fmt.Sprintf("%s Choose %q on it to write about its new text.", messageEdited, commandRequest)), nil
	}
	quoted, _ := markdown.Quote(req.Content, maxQuote)
	return say("This message awaits a note:\n"+quoted, requestButtons(i, req)...), nil
}

func (b *bot) describeQueuedNote(ctx context.Context, i *interaction, note *opennotes.Note) (outgoing, error) {
	m, err := b.queuedMessage(ctx, postOf(note))
	if err != nil {
		return outgoing{}, err
	}
	state, err := b.notes.Note(ctx, i.identity(), note.ID)
	if err != nil {
		return outgoing{}, err
	}
	return describe(i, "This note", state, m), nil
}

// queuedMessage fails unless Discord says that the message is still there.
func (b *bot) queuedMessage(ctx context.Context, post adapter.Post) (message, error) {
	m, err := b.discord.message(ctx, post.ChannelID, post.ID)
	switch {
	case isGone(err):
		return message{}, errObsolete
	case isLasting(err):
		return message{}, errCannotRead
	}
	return m, err
}

// isStillToCome reports whether a row is about a message of this channel, and is older
// than the row whose Next button the member clicked.
func (i *interaction) isStillToCome(post adapter.Post, at time.Time) bool {
	if post.ID == "" || post.ChannelID != i.ChannelID {
		return false
	}
	cursor, err := strconv.ParseInt(i.customID().subject, 10, 64)
	isFirstClick := err != nil
	return isFirstClick || at.UnixMicro() < cursor
}

func nextButton(queue string, at time.Time) discordgo.Button {
	return button("Next", customID{actionQueue, queue, strconv.FormatInt(at.UnixMicro(), 10)})
}
