package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// view shows the notes on a message one at a time, since one can fill an answer.
func (b *bot) view(ctx context.Context, i *interaction) (outgoing, error) {
	who, current, position := i.identity(), i.target().revision(), 0
	if id := parseCustomID(i.Data.CustomID); id.action == actionView {
		current = revision(id.subject)
		position, _ = strconv.Atoi(id.choice) // anything else means the first
	}
	verdicts, err := b.verdicts(ctx, who)
	if err != nil {
		return outgoing{}, err
	}
	notes, err := b.notesOn(ctx, who, current.messageID(), verdicts)
	if err != nil {
		return outgoing{}, err
	}
	if len(notes) == 0 {
		return say(fmt.Sprintf("That message has no notes. Choose %q to ask for one, or to write one.", commandRequest)), nil
	}
	position = min(max(position, 0), len(notes)-1)
	note := notes[position]

	progress, err := b.progress(ctx, who, note.ID)
	if err != nil {
		return outgoing{}, err
	}
	req, err := b.notes.Requests.Get(ctx, who, note.RequestID)
	if err != nil {
		return outgoing{}, err
	}
	heading := fmt.Sprintf("Note %d of %d has %s.", position+1, len(notes), progress)
	if verdict := verdicts[note.ID]; verdict == publish.VerdictPublished || verdict == publish.VerdictDismissed {
		heading += fmt.Sprintf(" A moderator has %s it.", verdict)
	}
	if req.ExternalID != current.externalID() {
		heading += " It is about an earlier version of the message."
	}

	rows := []discordgo.ActionsRow{ratingButtons(note.ID)}
	if who.Moderator {
		rows = append(rows, rulingButtons(note.ID))
	}
	if next := position + 1; next < len(notes) {
		rows = append(rows, row(button("Next note", customID{actionView, strconv.Itoa(next), string(current)})))
	}
	return say(heading+"\n"+noteText(note), rows...), nil
}

// notesOn returns the notes on every revision of a message, newest first. Only a
// moderator gets those that were dismissed.
func (b *bot) notesOn(ctx context.Context, who opennotes.Identity, messageID string, verdicts map[opennotes.NoteID]publish.Verdict) ([]*opennotes.Note, error) {
	if messageID == "" {
		return nil, errNotHere // an empty filter would match every note
	}
	var notes []*opennotes.Note
	for note, err := range b.notes.Notes.All(ctx, who, opennotes.NoteFilter{PlatformMessageID: messageID}) {
		if err != nil {
			return nil, err
		}
		if who.Moderator || verdicts[note.ID] != publish.VerdictDismissed {
			notes = append(notes, note)
		}
	}
	return notes, nil
}

// verdicts reads the guild's rulings from the store, since scoring overwrites the server's.
func (b *bot) verdicts(ctx context.Context, who opennotes.Identity) (map[opennotes.NoteID]publish.Verdict, error) {
	_, rulings, err := b.store.Load(ctx, publish.Community{Platform: who.Platform, Scope: who.Scope})
	verdicts := map[opennotes.NoteID]publish.Verdict{}
	for _, ruling := range rulings { // a FileStore gives only the newest on each note
		verdicts[ruling.NoteID] = ruling.Verdict
	}
	return verdicts, err
}
