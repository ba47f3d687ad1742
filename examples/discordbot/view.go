package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// viewFirst answers the command "View notes".
func (b *bot) viewFirst(ctx context.Context, i interaction) (discord.Body, error) {
	if i.Target().ChannelID != i.ChannelID {
		return discord.Body{}, errOtherChannel
	}
	return b.view(ctx, i, i.Target().ID, 0)
}

// viewNext answers the button "Next note".
func (b *bot) viewNext(ctx context.Context, i interaction) (discord.Body, error) {
	id := i.customID()
	position, _ := strconv.Atoi(id.choice) // anything else means the first
	messageID, _, _ := strings.Cut(id.subject, ":")
	if !discord.IsID(messageID) {
		return discord.Body{}, opennotes.ErrNotFound
	}
	return b.view(ctx, i, messageID, position)
}

// view shows the notes on a message one at a time, since one can fill an answer.
func (b *bot) view(ctx context.Context, i interaction, messageID string, position int) (discord.Body, error) {
	notes, err := b.notes.NotesOn(ctx, i.identity(), adapter.Post{ID: messageID, ChannelID: i.ChannelID})
	if err != nil {
		return discord.Body{}, err
	}
	if len(notes) == 0 {
		text := fmt.Sprintf("That message has no notes. Choose %q to ask for one, or to write one.", commandRequest)
		return i.offerHide(discord.Say(text), messageID), nil
	}
	position = min(max(position, 0), len(notes)-1)

	answer := describe(i, fmt.Sprintf("Note %d of %d", position+1, len(notes)), notes[position])
	if next := position + 1; next < len(notes) {
		answer = answer.With(row(button("Next note", customID{actionView, strconv.Itoa(next), messageID})))
	}
	return answer, nil
}

// read answers an announcement's button.
func (b *bot) read(ctx context.Context, i interaction) (discord.Body, error) {
	return b.showNote(ctx, i, opennotes.NoteID(i.customID().subject))
}

func (b *bot) showNote(ctx context.Context, i interaction, id opennotes.NoteID) (discord.Body, error) {
	state, err := b.notes.Note(ctx, i.identity(), id)
	if err != nil {
		return discord.Body{}, err
	}
	return describe(i, "This note", state), nil
}

// describe shows a note, with why it has no reply and the buttons that this member may use.
func describe(i interaction, name string, state adapter.NoteState) discord.Body {
	heading := fmt.Sprintf("%s %s.", name, state)
	if state.Reason != "" && state.Reason != adapter.ReasonDismissed { // which the state has just said
		heading += " " + state.Reason.Sentence()
	}
	answer := discord.Say(noteText(heading+"\n", state.Note, state.PostEdited))
	if state.Own {
		answer = answer.With(authorButtons(state.Note.ID))
	} else {
		answer = answer.With(ratingButtons(state.Note.ID))
	}
	if i.identity().Moderator {
		answer = answer.With(moderatorButtons(state))
	}
	return i.offerHide(answer, state.Note.PlatformMessageID)
}

func moderatorButtons(state adapter.NoteState) discordgo.ActionsRow {
	id := state.Note.ID
	buttons := rulingButtons(id)
	switch state.Outcome {
	case publish.OutcomePublished, publish.OutcomeDismissed, publish.OutcomeUnreadable:
		buttons.Components = append(buttons.Components, reopenButton(id))
	}
	if !state.Own { // Discord refuses two buttons with one id
		buttons.Components = append(buttons.Components, deleteButton(id))
	}
	return buttons
}

// offerHide adds the button that hides a message, if this member may use it.
func (i interaction) offerHide(answer discord.Body, messageID string) discord.Body {
	if !i.mayHide() || !discord.IsID(messageID) {
		return answer
	}
	return answer.With(row(button("Hide the message (moderators)", customID{actionHide, "", messageID})))
}
