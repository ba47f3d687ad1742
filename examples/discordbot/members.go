package main

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// errOtherChannel is for a thread's first message, which belongs to the thread's parent.
var errOtherChannel = adapter.Refuse("Please use that command in the channel where the message was posted.")

// flag submits the message as it now reads, and offers to write its note.
func (b *bot) flag(ctx context.Context, i interaction) (discord.Body, error) {
	m := i.Target()
	if m.ChannelID != i.ChannelID {
		return discord.Body{}, errOtherChannel
	}
	req, created, err := b.notes.Flag(ctx, i.identity(), postOf(m))
	if adapter.CodeOf(err) == adapter.CodeNoPostText { // a picture can still be hidden
		return i.offerHide(discord.Say(adapter.Explain(err)), m.ID), nil
	}
	if err != nil {
		return discord.Body{}, err
	}
	text := "A note has been requested."
	if !created {
		text = "A note has already been requested for that message."
	}
	return i.offerHide(discord.Say(text, writingButtons(req.ID)), m.ID), nil
}

// write stores what the member typed into the modal.
func (b *bot) write(ctx context.Context, i interaction) (discord.Body, error) {
	if err := checkLength(i.Typed()); err != nil {
		return discord.Body{}, err
	}
	id := i.customID()
	note, err := b.notes.Write(ctx, i.identity(), opennotes.RequestID(id.subject), opennotes.Classification(id.choice), i.Typed())
	if err != nil {
		return discord.Body{}, err
	}
	return discord.Say(noteText("Your note is saved.\n", note, false), authorButtons(note.ID)), nil
}

func (b *bot) edit(ctx context.Context, i interaction) (discord.Body, error) {
	if err := checkLength(i.Typed()); err != nil {
		return discord.Body{}, err
	}
	note, err := b.notes.Edit(ctx, i.identity(), opennotes.NoteID(i.customID().subject), i.Typed())
	if err != nil {
		return discord.Body{}, err
	}
	return discord.Say(noteText("Your note is changed.\n", note, false), authorButtons(note.ID)), nil
}

// checkLength refuses a text that Discord could not show whole. The modal cannot count escapes.
func checkLength(text string) error {
	if _, whole := markdown.Quote(text, maxQuote); !whole {
		return adapter.Refuse("That note is too long for Discord to show, so please shorten it.")
	}
	return nil
}

func (b *bot) deleteNote(ctx context.Context, i interaction) (discord.Body, error) {
	id := i.customID()
	if id.choice != choiceConfirm {
		return discord.Say("This deletes the note and its ratings, and cannot be undone.", confirmButton("Delete it", id)), nil
	}
	return discord.Say("The note is deleted."), b.notes.Delete(ctx, i.identity(), opennotes.NoteID(id.subject))
}

func (b *bot) rate(ctx context.Context, i interaction) (discord.Body, error) {
	id := i.customID()
	progress, err := b.notes.Rate(ctx, i.identity(), opennotes.NoteID(id.subject), opennotes.Helpfulness(id.choice))
	if err != nil {
		return discord.Body{}, err
	}
	return discord.Say("Your rating is saved. The note has " + progress.String() + "."), nil
}
