package main

import (
	"context"
	"regexp"

	"github.com/opennotes-ai/opennotes-go"
)

// subject is what a command is about.
type subject int

const (
	aboutRoom subject = iota
	aboutPost
	aboutNote
)

const errNoSuchMessage misuse = "I cannot find that message. It may have been removed."

func (b *bot) findSubject(ctx context.Context, c *command) error {
	switch c.about {
	case aboutPost:
		return b.findPost(ctx, c)
	case aboutNote:
		return b.findNoteID(ctx, c)
	default:
		return nil
	}
}

// repliedTo returns the message that a command replies to, or nil.
func (b *bot) repliedTo(ctx context.Context, c *command) (*message, error) {
	if c.repliesTo() == "" {
		return nil, nil
	}
	parent, err := b.matrix.readLive(ctx, c.RoomID, c.repliesTo())
	if isRefusal(err) {
		return nil, errNoSuchMessage
	}
	return parent, err
}

// findPost sets c.post to the message that c replies to, if the member can see it.
func (b *bot) findPost(ctx context.Context, c *command) (err error) {
	c.post, err = b.repliedTo(ctx, c)
	switch {
	case err != nil:
		return err
	case c.post == nil:
		return misuse("Send that command as a reply to the post.")
	case c.post.Sender == b.matrix.UserID:
		return misuse("Reply to the post itself, not to my message.")
	}
	c.audience, err = b.matrix.audienceOf(ctx, c.RoomID, c.post.ID, c.Sender)
	if err == nil && c.audience == notTheMember {
		return errNoSuchMessage
	}
	return err
}

var noteIDShape = regexp.MustCompile(`^[0-9a-fA-F-]{36}$`)

// findNoteID sets c.note from the command's first word, or else from the bot's message
// that it replies to. The adapter checks that the note is this room's.
func (b *bot) findNoteID(ctx context.Context, c *command) error {
	if first, rest := cutWord(c.args); noteIDShape.MatchString(first) {
		c.note = opennotes.NoteID(first)
		c.args = rest
		return nil
	}
	parent, err := b.repliedTo(ctx, c)
	if err != nil {
		return err
	}
	if parent != nil && parent.Sender == b.matrix.UserID {
		c.note = parent.mark().Note
	}
	if c.note == "" {
		return misuse("Reply to my message that shows the note, or put the note's id after the command.")
	}
	return nil
}
