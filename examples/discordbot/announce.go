package main

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// An announcement tells a channel that there is a note to rate. It leaves out the note's
// text, which would otherwise stand under the message before anyone had found it helpful.
// Its button shows the text as it is at the click, so an edit needs no change to it.
const announcement = "A member has written a note on this message. It will be shown if members find it helpful."

func (b *bot) announce(ctx context.Context, note *opennotes.Note) error {
	body := say(announcement, row(button("Read and rate", readID(note.ID))))
	_, err := b.discord.reply(ctx, postOf(note), body, nonceOf("announcement "+string(note.ID)))
	return err
}

func (b *bot) announceIfMissing(ctx context.Context, note *opennotes.Note) error {
	if note.RatingsCount > 0 || note.ForcePublished {
		return nil // members have found it, and a moderator may have removed the announcement
	}
	found, err := b.findOwn(ctx, postOf(note), isAnnouncementOf(note.ID))
	if err != nil || len(found) > 0 {
		return err
	}
	return b.announce(ctx, note)
}

func (b *bot) removeAnnouncement(ctx context.Context, note *opennotes.Note) error {
	if hasNoMessage(ctx, note) {
		return nil
	}
	return b.removeOwn(ctx, postOf(note), isAnnouncementOf(note.ID))
}

func isAnnouncementOf(id opennotes.NoteID) func(message) bool {
	return func(m message) bool { return m.hasButton(readID(id)) }
}

// postOf names the message that a note is about. Discord's ids fit the note's fields whole.
func postOf(note *opennotes.Note) adapter.Post {
	return adapter.Post{ID: note.PlatformMessageID, ChannelID: note.PlatformChannelID}
}

// nonceOf makes a nonce within Discord's 25 characters.
func nonceOf(text string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(text))) }
