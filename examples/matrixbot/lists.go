package main

import (
	"context"
	"iter"

	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// A list is answered in the room, where everyone reads it and where it stays. So:
//
//   - It leaves out the posts that the member cannot see.
//   - It links to a post, and never quotes it. A quotation would outlive a redaction.
//   - It quotes a note only if the whole room can see the note's post.

// maxCandidates bounds the rows that one queue tries, since each costs a Matrix call.
const maxCandidates = 200

var andMore = say("There may be more.")

func (b *bot) needsNote(ctx context.Context, c *command) (answer, error) {
	heading := say("These posts await a note. Open one, and reply to it with !note and some text.")
	return queue(heading, b.notes.NeedsNote(ctx, c.who), func(request *opennotes.Request) (text, error) {
		post := id.EventID(adapter.PostOf(request).ID)
		audience, err := b.matrix.audienceOf(ctx, c.RoomID, post, c.Sender)
		if audience == notTheMember || err != nil {
			return text{}, err
		}
		return link("Post:", c.RoomID, post), nil
	})
}

func (b *bot) needsRating(ctx context.Context, c *command) (answer, error) {
	heading := say("These notes await your rating. Send !rate, a note's id, and helpful, somewhat or unhelpful.")
	return queue(heading, b.notes.NeedsRating(ctx, c.who), func(note *opennotes.Note) (text, error) {
		post := id.EventID(note.PlatformMessageID)
		audience, err := b.matrix.audienceOf(ctx, c.RoomID, post, c.Sender)
		if audience == notTheMember || err != nil {
			return text{}, err
		}
		state, err := b.notes.Note(ctx, c.who, note.ID)
		if err != nil {
			return text{}, err
		}
		return join(link("Post:", c.RoomID, post), noteRow(state, audience)), nil
	})
}

// queue lists the first rows. render returns no text for a row that is to be left out.
func queue[Row any](heading text, candidates iter.Seq2[Row, error], render func(Row) (text, error)) (answer, error) {
	var rows []text
	tried := 0
	for candidate, err := range candidates {
		if err != nil {
			return answer{}, err
		}
		if len(rows) == maxRows || tried == maxCandidates {
			rows = append(rows, andMore)
			break
		}
		tried++
		row, err := render(candidate)
		if err != nil {
			return answer{}, err
		}
		if row != (text{}) {
			rows = append(rows, row)
		}
	}
	if len(rows) == 0 {
		return answer{text: say("Nothing is waiting.")}, nil
	}
	return answer{text: join(heading, join(rows...))}, nil
}

func (b *bot) listNotes(ctx context.Context, c *command) (answer, error) {
	states, err := b.notes.NotesOn(ctx, c.who, postOf(c.post))
	if len(states) == 0 || err != nil {
		return c.confirm("That post has no notes.", err)
	}
	var list text
	for _, state := range states[:min(len(states), maxRows)] {
		list = join(list, noteRow(state, c.audience))
	}
	if len(states) > maxRows {
		list = join(list, andMore)
	}
	return answer{text: list}, nil
}

// noteRow also keeps back a dismissed note's text. Its author and the moderators may read
// that, but the whole room reads the answer.
func noteRow(state adapter.NoteState, audience audience) text {
	summary := say("Note %s says that %s. It %s.", state.Note.ID, verdict(state.Note), state)
	if state.Reason != "" {
		summary = join(summary, say("Why it is not shown: %s", state.Reason.Sentence()))
	}
	body := quote(state.Note.Summary)
	switch {
	case state.Outcome == publish.OutcomeDismissed:
		body = text{}
	case audience != wholeRoom:
		body = say("Not everyone here can see that post, so read the note where I announced it.")
	}
	return join(summary, body, editedWarning(state.PostEdited))
}
