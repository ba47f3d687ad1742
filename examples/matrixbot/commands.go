package main

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

const helpText = `I add community notes to posts. A post that you flag or write a note on is sent to Open Notes.

Reply to a post with:
!flag to ask for a note
!note TEXT to say why it is misleading
!defend TEXT to say why it is not
!notes to list its notes
!hide to redact it (moderators; a redaction cannot be undone)

Reply to my message about a note with:
!rate helpful, !rate somewhat or !rate unhelpful
!edit TEXT or !delete, if you wrote it
!publish, !dismiss or !delete (moderators)

Anywhere: !needs-note, !needs-rating, !help`

// subject is what a command is about.
type subject int

const (
	aboutRoom subject = iota
	aboutPost
	aboutNote
)

// definition describes a command. Its function must be safe to repeat, since a crash can
// come between the work and the answer.
type definition struct {
	about     subject
	takesText bool
	run       func(*bot, context.Context, *command) (answer, error)
}

var commands = map[string]definition{
	"!help":         {about: aboutRoom, run: (*bot).help, takesText: true},
	"!needs-note":   {about: aboutRoom, run: (*bot).needsNote},
	"!needs-rating": {about: aboutRoom, run: (*bot).needsRating},
	"!flag":         {about: aboutPost, run: (*bot).flag},
	"!note":         {about: aboutPost, run: (*bot).dispute, takesText: true},
	"!defend":       {about: aboutPost, run: (*bot).defend, takesText: true},
	"!notes":        {about: aboutPost, run: (*bot).listNotes},
	"!hide":         {about: aboutPost, run: (*bot).hide},
	"!rate":         {about: aboutNote, run: (*bot).rate, takesText: true},
	"!edit":         {about: aboutNote, run: (*bot).edit, takesText: true},
	"!delete":       {about: aboutNote, run: (*bot).delete},
	"!publish":      {about: aboutNote, run: (*bot).publish},
	"!dismiss":      {about: aboutNote, run: (*bot).dismiss},
}

var ratings = map[string]opennotes.Helpfulness{
	"helpful":   opennotes.Helpful,
	"somewhat":  opennotes.SomewhatHelpful,
	"unhelpful": opennotes.NotHelpful,
}

// confirm returns the answer to a command that has done its work, unless err says otherwise.
func confirm(words string, err error) (answer, error) {
	if err != nil {
		return answer{}, err
	}
	return answer{text: say("%s", words)}, nil
}

func (*bot) help(context.Context, *command) (answer, error) {
	return answer{text: say(helpText)}, nil
}

func (b *bot) flag(ctx context.Context, c *command) (answer, error) {
	_, created, err := b.notes.Flag(ctx, c.who, postOf(c.post))
	if !created {
		return confirm("That post was already flagged.", err)
	}
	return confirm("Flagged. Anyone can reply to the post with !note and some text.", err)
}

func (b *bot) dispute(ctx context.Context, c *command) (answer, error) {
	return b.write(ctx, c, opennotes.ClassificationMisleading)
}

func (b *bot) defend(ctx context.Context, c *command) (answer, error) {
	return b.write(ctx, c, opennotes.ClassificationNotMisleading)
}

// write stores a note on the post's present text. Its answer is the note's announcement.
func (b *bot) write(ctx context.Context, c *command, classification opennotes.Classification) (answer, error) {
	if err := checkNoteText(c.args); err != nil {
		return answer{}, err
	}
	request, _, err := b.notes.Flag(ctx, c.who, postOf(c.post))
	if err != nil {
		return answer{}, err
	}
	note, writeErr := b.notes.Write(ctx, c.who, request.ID, classification, c.args)
	if note == nil {
		return answer{}, writeErr
	}
	announcement := mark{Kind: kindAnnouncement, Note: note.ID}
	if writeErr != nil {
		// The member has this note already. A crash may have kept it from being announced,
		// unless someone has rated it or ruled on it.
		if note.RatingsCount > 0 || note.ForcePublished {
			return answer{}, writeErr
		}
		announced, err := b.matrix.findNote(ctx, c.RoomID, c.post.ID, announcement)
		if err != nil {
			return answer{}, err
		}
		if announced != nil {
			return answer{}, writeErr
		}
	}
	return answer{text: announcementText(note), parent: c.post.Event, mark: announcement}, nil
}

func checkNoteText(note string) error {
	if note == "" {
		return misuse("Write the note's text after the command.")
	}
	if utf8.RuneCountInString(note) > maxNoteLength {
		return misuse(fmt.Sprintf("A note can have up to %d characters.", maxNoteLength))
	}
	return nil
}

func (b *bot) rate(ctx context.Context, c *command) (answer, error) {
	rating, known := ratings[strings.ToLower(c.args)]
	if !known {
		return answer{}, misuse("Rate a note as helpful, somewhat or unhelpful.")
	}
	progress, err := b.notes.Rate(ctx, c.who, c.note, rating)
	return confirm("Rated. The note has "+progress.String()+".", err)
}

// edit also edits the announcement, so that raters read the text that they rate.
func (b *bot) edit(ctx context.Context, c *command) (answer, error) {
	if err := checkNoteText(c.args); err != nil {
		return answer{}, err
	}
	announcement, err := b.announcementOf(ctx, c)
	if err != nil {
		return answer{}, err
	}
	note, err := b.notes.Edit(ctx, c.who, c.note, c.args)
	if err == nil && announcement != nil {
		err = b.matrix.rewrite(ctx, announcement, announcementText(note))
	}
	return confirm("Edited.", err)
}

func (b *bot) delete(ctx context.Context, c *command) (answer, error) {
	announcement, err := b.announcementOf(ctx, c)
	if err != nil {
		return answer{}, err
	}
	err = b.notes.Delete(ctx, c.who, c.note)
	if err == nil && announcement != nil {
		err = b.matrix.redact(ctx, announcement, "The note was deleted.")
	}
	return confirm("Deleted.", err)
}

// announcementOf returns the announcement of the command's note, or nil.
func (b *bot) announcementOf(ctx context.Context, c *command) (*message, error) {
	state, err := b.notes.Note(ctx, c.who, c.note)
	if err != nil {
		return nil, err
	}
	return b.matrix.findNote(ctx, c.RoomID, eventOf(state.Request), mark{Kind: kindAnnouncement, Note: state.Note.ID})
}

func (b *bot) publish(ctx context.Context, c *command) (answer, error) {
	state, err := b.notes.Note(ctx, c.who, c.note)
	if err != nil {
		return answer{}, err
	}
	post := eventOf(state.Request)
	audience, err := b.matrix.audienceOf(ctx, c.RoomID, post, b.matrix.UserID)
	if err != nil {
		return answer{}, err
	}
	if audience == notTheMember {
		return answer{}, misuse("I cannot find that note's post, so there is nowhere to show it.")
	}
	err = b.notes.Publish(ctx, c.who, c.note)
	if err == nil && state.Shown { // the publisher cannot know if someone has redacted the reply
		err = b.postChanged(ctx, c.RoomID, post)
	}
	return confirm("Published.", err)
}

func (b *bot) dismiss(ctx context.Context, c *command) (answer, error) {
	return confirm("Dismissed.", b.notes.Dismiss(ctx, c.who, c.note))
}

func (b *bot) hide(ctx context.Context, c *command) (answer, error) {
	if !c.who.Moderator { // Hide would refuse too, but by then the post would be flagged
		return answer{}, misuse("Only a moderator can hide a post.")
	}
	if !mayRedact(c.levels, b.matrix.UserID) {
		return answer{}, misuse("My power level does not let me redact posts here.")
	}
	request, _, err := b.notes.Flag(ctx, c.who, postOf(c.post))
	if err != nil {
		return answer{}, err
	}
	action, err := b.notes.Hide(ctx, c.who, request.ID)
	if err == nil && !adapter.ByModerator(action) {
		return answer{}, misuse("Another program's action stands on that post, so please redact it yourself.")
	}
	return confirm("I am redacting that post. A redaction cannot be undone.", err)
}
