package adapter

import (
	"context"
	"iter"

	"github.com/opennotes-ai/opennotes-go"
)

// notesToRate yields the notes that await the member's rating, in any channel.
func (m *member) notesToRate(ctx context.Context) iter.Seq2[*opennotes.Note, error] {
	return endingInError(func(yield func(*opennotes.Note) bool) error {
		profile, err := m.adapter.client.Profiles.ID(ctx, m.who)
		if err != nil {
			return err
		}
		filter := opennotes.NoteFilter{Status: opennotes.NoteNeedsMoreRatings, NotRatedBy: []opennotes.ProfileID{profile}}
		for note, err := range m.adapter.client.Notes.All(ctx, m.who, filter) {
			if err != nil {
				return err
			}
			skip := note.AuthorID == profile || note.ForcePublished || note.RequestID == ""
			if !skip && !yield(note) {
				return nil
			}
		}
		return nil
	})
}
