package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"regexp"
	"strings"
	"time"
	"unicode"

	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// commandTimeout bounds one command, since all others wait for it.
const commandTimeout = 30 * time.Second

// handleEvent is safe to repeat. It returns an error if a command got no answer.
func (b *bot) handleEvent(ctx context.Context, evt *event.Event) error {
	c := contentOf(evt)
	switch {
	case evt.Type == event.EventRedaction:
		inContent, _ := evt.Content.Raw["redacts"].(string) // from room version 11 on
		return b.postChanged(ctx, evt.RoomID, cmp.Or(evt.Redacts, id.EventID(inContent)))
	case evt.Sender == b.matrix.UserID:
		return nil
	case c.RelatesTo.GetReplaceID() != "": // an edit, which is never a new command
		return b.postChanged(ctx, evt.RoomID, c.RelatesTo.GetReplaceID())
	case c.MsgType == event.MsgText:
		return b.handleCommand(ctx, evt)
	}
	return nil
}

// postChanged has show called again for the post's replies, if it has any.
func (b *bot) postChanged(ctx context.Context, room id.RoomID, post id.EventID) error {
	if post == "" {
		return nil
	}
	return b.notes.Refresh(ctx, identity(room, b.matrix.UserID), post.String())
}

// command is a member's command, with what it is about.
type command struct {
	*event.Event
	who    opennotes.Identity
	levels *event.PowerLevelsEventContent
	args   string

	post     *message         // for a command aboutPost
	audience audience         // of that post
	note     opennotes.NoteID // for a command aboutNote
}

// answer is the one message that a command gets.
type answer struct {
	text
	parent *event.Event // what it replies to, if not the command
	mark   mark
}

// misuse is a mistake in a command, in words for the member.
type misuse string

func (m misuse) Error() string { return string(m) }

const errNoSuchMessage misuse = "I cannot find that message. It may have been removed."

// handleCommand answers a message if it is one of this bot's commands. An answer names
// its command, so a command that comes again after a restart is not run again.
func (b *bot) handleCommand(ctx context.Context, evt *event.Event) error {
	name, args := cutWord(contentOf(evt).typed())
	definition, known := commands[strings.ToLower(name)]
	if !known {
		return nil
	}
	earlier, err := b.matrix.findOwn(ctx, evt.RoomID, evt.ID, func(m mark) bool { return m.Command == evt.ID })
	if earlier != nil || err != nil {
		return err
	}

	a, err := b.runCommand(ctx, definition, &command{Event: evt, args: args})
	var mistake misuse
	switch {
	case errors.As(err, &mistake):
		a = answer{text: say("%s", mistake)}
	case err != nil:
		slog.Warn("a command failed", "room", evt.RoomID, "command", name, "error", err)
		a = answer{text: say("%s", adapter.Explain(err))}
	}
	a.mark.Command = evt.ID
	return b.matrix.send(ctx, evt.RoomID, replyTo(cmp.Or(a.parent, evt), a.text, a.mark))
}

func (b *bot) runCommand(ctx context.Context, d definition, c *command) (a answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()

	if c.levels, err = b.matrix.powerLevels(ctx, c.RoomID); err != nil {
		return answer{}, err
	}
	c.who = identity(c.RoomID, c.Sender)
	c.who.Moderator = mayRedact(c.levels, c.Sender)

	switch d.about {
	case aboutPost:
		err = b.findPost(ctx, c)
	case aboutNote:
		err = b.findNoteID(ctx, c)
	}
	if err != nil {
		return answer{}, err
	}
	// Otherwise "!hide would be too harsh" would hide the post.
	if !d.takesText && c.args != "" {
		return answer{}, misuse("Send that command with nothing after it.")
	}
	return d.run(b, ctx, c)
}

// repliedTo returns the message that a command replies to, or nil. In a thread each
// message names the one before it, which makes it no reply.
func (b *bot) repliedTo(ctx context.Context, c *command) (*message, error) {
	parentID := contentOf(c.Event).RelatesTo.GetNonFallbackReplyTo()
	if parentID == "" {
		return nil, nil
	}
	parent, err := b.matrix.read(ctx, c.RoomID, parentID)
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
		c.note = contentOf(parent.Event).Mark.Note
	}
	if c.note == "" {
		return misuse("Reply to my message that shows the note, or put the note's id after the command.")
	}
	return nil
}

// cutWord splits a text after its first word.
func cutWord(s string) (word, rest string) {
	s = strings.TrimSpace(s)
	end := strings.IndexFunc(s, unicode.IsSpace)
	if end < 0 {
		return s, ""
	}
	return s[:end], strings.TrimSpace(s[end:])
}
