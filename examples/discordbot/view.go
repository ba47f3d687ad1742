package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// viewFirst answers the command "View notes".
func (b *bot) viewFirst(ctx context.Context, i *interaction) (outgoing, error) {
	if i.target().ChannelID != i.ChannelID {
		return outgoing{}, errOtherChannel
	}
	return b.view(ctx, i, i.target(), 0)
}

// viewNext answers the button "Next note".
func (b *bot) viewNext(ctx context.Context, i *interaction) (outgoing, error) {
	id := i.customID()
	position, _ := strconv.Atoi(id.choice) // anything else means the first
	messageID, _, _ := strings.Cut(id.subject, ":")
	m, err := b.messageHere(ctx, i, messageID)
	if err != nil {
		return outgoing{}, err
	}
	return b.view(ctx, i, m, position)
}

// view shows the notes on a message one at a time, since one can fill an answer.
func (b *bot) view(ctx context.Context, i *interaction, m message, position int) (outgoing, error) {
	notes, err := b.notes.NotesOn(ctx, i.identity(), m.post())
	if err != nil {
		return outgoing{}, err
	}
	notes = slices.DeleteFunc(notes, i.mayNotRead)
	if len(notes) == 0 {
		return say(fmt.Sprintf("That message has no notes. Choose %q to ask for one, or to write one.", commandRequest)), nil
	}
	position = min(max(position, 0), len(notes)-1)

	answer := describe(i, fmt.Sprintf("Note %d of %d", position+1, len(notes)), notes[position], m)
	if next := position + 1; next < len(notes) {
		answer = answer.with(row(button("Next note", customID{actionView, strconv.Itoa(next), m.ID})))
	}
	return answer, nil
}

// read answers an announcement's button.
func (b *bot) read(ctx context.Context, i *interaction) (outgoing, error) {
	state, err := b.notes.Note(ctx, i.identity(), opennotes.NoteID(i.customID().subject))
	if err != nil {
		return outgoing{}, err
	}
	if i.mayNotRead(state) {
		return say("That note was dismissed by a moderator."), nil
	}
	m, err := b.messageHere(ctx, i, state.Note.PlatformMessageID)
	if err != nil {
		return outgoing{}, err
	}
	return describe(i, "This note", state, m), nil
}

// mayNotRead keeps a dismissed note from all but moderators, and its author, who may delete it.
func (i *interaction) mayNotRead(state adapter.NoteState) bool {
	return state.Outcome == publish.OutcomeDismissed && !i.identity().Moderator && !state.Own
}

// messageHere reads a message of the interaction's channel, to see whether it was edited or
// deleted. If Discord will not say, the result holds only the ids: the notes can still be read.
func (b *bot) messageHere(ctx context.Context, i *interaction, id string) (message, error) {
	if !isID(id) {
		return message{}, opennotes.ErrNotFound
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	m, err := b.discord.message(ctx, i.ChannelID, id)
	if isGone(err) {
		return message{}, errDeleted
	}
	if err != nil {
		i.report(err)
		return message{ID: id, ChannelID: i.ChannelID}, nil
	}
	return m, nil
}

// describe shows a note on m, with the buttons that this member may use.
func describe(i *interaction, name string, state adapter.NoteState, m message) outgoing {
	id := state.Note.ID
	rows := []discordgo.ActionsRow{ratingButtons(id)}
	if state.Own {
		rows = []discordgo.ActionsRow{authorButtons(id)}
	}
	if i.identity().Moderator {
		moderation := rulingButtons(id)
		if !state.Own { // Discord refuses two buttons with one id
			moderation.Components = append(moderation.Components, deleteButton(id))
		}
		if i.mayHide() && state.Request != nil {
			moderation.Components = append(moderation.Components, hideButton(state.Request.ID))
		}
		rows = append(rows, moderation)
	}
	heading := fmt.Sprintf("%s %s.\n", name, state)
	return say(heading+noteText(state.Note, m.editedSince(state.Request)), rows...)
}

// requestButtons are those that this member may use on a flagged message.
func requestButtons(i *interaction, req *opennotes.Request) []discordgo.ActionsRow {
	rows := []discordgo.ActionsRow{writingButtons(req.ID)}
	if i.mayHide() {
		rows = append(rows, row(hideButton(req.ID)))
	}
	return rows
}
