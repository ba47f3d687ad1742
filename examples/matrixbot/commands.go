package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// definition describes a command. Its function must be safe to repeat, since a crash can
// come between the work and the answer.
type definition struct {
	about     subject
	takesText bool
	moderates bool // from a moderator, it is an act of moderation
	run       func(*bot, context.Context, *command) (answer, error)
}

var commands = map[string]definition{
	"!help":         {about: aboutRoom, run: (*bot).help, takesText: true},
	"!needs-note":   {about: aboutRoom, run: (*bot).needsNote},
	"!needs-rating": {about: aboutRoom, run: (*bot).needsRating},
	"!flag":         {about: aboutPost, run: (*bot).flag, moderates: true},
	"!note":         {about: aboutPost, run: (*bot).dispute, takesText: true},
	"!defend":       {about: aboutPost, run: (*bot).defend, takesText: true},
	"!notes":        {about: aboutPost, run: (*bot).listNotes},
	"!hide":         {about: aboutPost, run: (*bot).hide, moderates: true},
	"!rate":         {about: aboutNote, run: (*bot).rate, takesText: true},
	"!edit":         {about: aboutNote, run: (*bot).edit, takesText: true},
	"!delete":       {about: aboutNote, run: (*bot).delete, moderates: true},
	"!publish":      {about: aboutNote, run: (*bot).publish, moderates: true},
	"!dismiss":      {about: aboutNote, run: (*bot).dismiss, moderates: true},
	"!reopen":       {about: aboutNote, run: (*bot).reopen, moderates: true},
}

// command is a member's command, with what it is about.
type command struct {
	roomEvent
	definition
	args    string
	who     opennotes.Identity
	levels  powerLevels
	refusal error // set if the member is over their limit

	post     *message         // for a command aboutPost
	audience audience         // of that post
	note     opennotes.NoteID // for a command aboutNote
}

// answer is the one message that a command gets.
type answer struct {
	text
	note opennotes.NoteID // the note that a reply to the answer is about, if any
}

// misuse is a mistake in a command, in words for the member.
type misuse string

func (m misuse) Error() string { return string(m) }

// confirm returns the answer to a command that has done its work, unless err says otherwise.
func (c *command) confirm(words string, err error) (answer, error) {
	if err != nil {
		return answer{}, err
	}
	return answer{text: say("%s", words), note: c.note}, nil
}

func (*bot) help(_ context.Context, c *command) (answer, error) {
	return c.confirm(helpText, nil)
}

func (b *bot) flag(ctx context.Context, c *command) (answer, error) {
	_, created, err := b.notes.Flag(ctx, c.who, postOf(c.post))
	if !created {
		return c.confirm("That post was already flagged.", err)
	}
	return c.confirm("Flagged. Anyone can reply to the post with !note and some text.", err)
}

func (b *bot) dispute(ctx context.Context, c *command) (answer, error) {
	return b.write(ctx, c, opennotes.ClassificationMisleading)
}

func (b *bot) defend(ctx context.Context, c *command) (answer, error) {
	return b.write(ctx, c, opennotes.ClassificationNotMisleading)
}

func (b *bot) write(ctx context.Context, c *command, classification opennotes.Classification) (answer, error) {
	if err := checkLength(c.args); err != nil {
		return answer{}, err
	}
	note, err := b.notes.WriteOn(ctx, c.who, postOf(c.post), classification, c.args)
	if note == nil {
		return answer{}, err
	}
	// After a crash the command comes again, and finds its own note.
	isRepeat := note.Summary == c.args && note.Classification == classification && !note.ForcePublished
	if isRepeat && errors.Is(err, opennotes.ErrConflict) {
		err = nil
	}
	c.note = note.ID
	return c.confirm("Saved. Other members can now rate your note.", err)
}

func checkLength(note string) error {
	if utf8.RuneCountInString(note) > maxNoteLength {
		return misuse(fmt.Sprintf("A note can have up to %d characters.", maxNoteLength))
	}
	return nil
}

var ratings = map[string]opennotes.Helpfulness{
	"helpful":   opennotes.Helpful,
	"somewhat":  opennotes.SomewhatHelpful,
	"unhelpful": opennotes.NotHelpful,
}

func (b *bot) rate(ctx context.Context, c *command) (answer, error) {
	rating, known := ratings[strings.ToLower(c.args)]
	if !known {
		return answer{}, misuse("Rate a note as helpful, somewhat or unhelpful.")
	}
	progress, err := b.notes.Rate(ctx, c.who, c.note, rating)
	return c.confirm("Rated. The note has "+progress.String()+".", err)
}

func (b *bot) edit(ctx context.Context, c *command) (answer, error) {
	if err := checkLength(c.args); err != nil {
		return answer{}, err
	}
	return c.confirm("Edited.", b.reword(ctx, c))
}

func (b *bot) delete(ctx context.Context, c *command) (answer, error) {
	return c.confirm("Deleted.", b.takeDown(ctx, c, b.notes.Delete))
}

func (b *bot) publish(ctx context.Context, c *command) (answer, error) {
	if err := b.notes.Publish(ctx, c.who, c.note); err != nil {
		return answer{}, err
	}
	state, err := b.notes.Note(ctx, c.who, c.note)
	if err == nil && (state.Reason == adapter.ReasonPostGone || state.Reason == adapter.ReasonPostHidden) {
		return c.confirm("There is nowhere to show that note. "+state.Reason.Sentence(), nil)
	}
	return c.confirm("Published.", nil)
}

func (b *bot) dismiss(ctx context.Context, c *command) (answer, error) {
	return c.confirm("Dismissed. To take that back, reply to this message with !reopen.", b.takeDown(ctx, c, b.notes.Dismiss))
}

func (b *bot) reopen(ctx context.Context, c *command) (answer, error) {
	return c.confirm("Reopened. Its ratings decide again.", b.notes.Reopen(ctx, c.who, c.note))
}

func (b *bot) hide(ctx context.Context, c *command) (answer, error) {
	if c.who.Moderator && !c.levels.mayRedact(b.matrix.UserID) {
		return answer{}, misuse("My power level does not let me redact posts here.")
	}
	return c.confirm("I am redacting that post. A redaction cannot be undone.", b.notes.HidePost(ctx, c.who, postOf(c.post)))
}
