package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// errOtherChannel is for a thread's first message, which belongs to the thread's parent.
var errOtherChannel = adapter.Refuse("Please use that command in the channel where the message was posted.")

// flag submits the message as it now reads, and offers to write its note.
func (b *bot) flag(ctx context.Context, i *interaction) (outgoing, error) {
	m := i.target()
	if m.text() == "" {
		return say("That message has no text to write a note about."), nil
	}
	if m.ChannelID != i.ChannelID {
		return outgoing{}, errOtherChannel
	}
	req, created, err := b.notes.Flag(ctx, i.identity(), m.post())
	if err != nil {
		return outgoing{}, err
	}
	if !created {
		return say("A note has already been requested for that message.", requestButtons(i, req)...), nil
	}
	return say("A note has been requested.", requestButtons(i, req)...), nil
}

// write stores what the member typed into the modal, and announces it.
func (b *bot) write(ctx context.Context, i *interaction) (outgoing, error) {
	if err := checkNote(i.typed()); err != nil {
		return outgoing{}, err
	}
	id := i.customID()
	note, err := b.notes.Write(ctx, i.identity(), opennotes.RequestID(id.subject), opennotes.Classification(id.choice), i.typed())

	// A member who had no answer sends the same text again. That try may have been cut
	// short between the note and its announcement.
	repeated := errors.Is(err, opennotes.ErrConflict) && note != nil && note.Summary == strings.TrimSpace(i.typed())
	switch {
	case repeated:
		err = b.announceIfMissing(ctx, note)
	case err != nil:
		return outgoing{}, err
	default:
		err = b.announce(ctx, note)
	}

	heading := "Your note is saved."
	if err != nil {
		i.report(fmt.Errorf("announcing note %s: %w", note.ID, err))
		heading += " It could not be announced, but members will find it under /" + commandNeedsRating + "."
	}
	return say(heading+"\n"+noteText(note, false), authorButtons(note.ID)), nil
}

func (b *bot) edit(ctx context.Context, i *interaction) (outgoing, error) {
	if err := checkNote(i.typed()); err != nil {
		return outgoing{}, err
	}
	note, err := b.notes.Edit(ctx, i.identity(), opennotes.NoteID(i.customID().subject), i.typed())
	if err != nil {
		return outgoing{}, err
	}
	return say("Your note is changed.\n"+noteText(note, false), authorButtons(note.ID)), nil
}

// checkNote refuses a text that Discord could not show whole. The modal cannot count escapes.
func checkNote(text string) error {
	if markdown.Tidy(text) == "" {
		return adapter.Refuse("A note needs some text.")
	}
	if _, whole := markdown.Quote(text, maxQuote); !whole {
		return adapter.Refuse("That note is too long for Discord to show, so please shorten it.")
	}
	return nil
}

func (b *bot) deleteNote(ctx context.Context, i *interaction) (outgoing, error) {
	id := i.customID()
	if id.choice != choiceConfirm {
		return say("This deletes the note and its ratings, and cannot be undone.", confirmButton("Delete it", id)), nil
	}
	state, err := b.notes.Note(ctx, i.identity(), opennotes.NoteID(id.subject))
	if err != nil {
		return outgoing{}, err
	}
	if err := b.notes.Delete(ctx, i.identity(), state.Note.ID); err != nil {
		return outgoing{}, err
	}
	if err := b.removeAnnouncement(ctx, state.Note); err != nil {
		i.report(fmt.Errorf("removing the announcement of note %s: %w", state.Note.ID, err))
	}
	return say("The note is deleted."), nil
}

func (b *bot) rate(ctx context.Context, i *interaction) (outgoing, error) {
	id := i.customID()
	progress, err := b.notes.Rate(ctx, i.identity(), opennotes.NoteID(id.subject), opennotes.Helpfulness(id.choice))
	if err != nil {
		return outgoing{}, err
	}
	return say("Your rating is saved. The note has " + progress.String() + "."), nil
}
