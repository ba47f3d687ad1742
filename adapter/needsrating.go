package adapter

import (
	"context"
	"iter"

	"github.com/opennotes-ai/opennotes-go"
)

// notesToRate yields the notes that await the member's rating, in any channel.
//
// The server can leave out the notes that a member has rated, and those with a verdict. It
// has no filter for their own notes, ruled ones, or ones without a request, so those must
// be read and skipped, a page to a call.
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
			if note.AuthorID == profile || note.RequestID == "" {
				continue
			}
			ruled, err := m.isRuled(ctx, note)
			if err != nil {
				return err
			}
			if !ruled && !yield(note) {
				return nil
			}
		}
		return nil
	})
}

// isRuled asks the store, since the server keeps ForcePublished after a reopening.
func (m *member) isRuled(ctx context.Context, note *opennotes.Note) (bool, error) {
	if !note.ForcePublished {
		return false, nil
	}
	verdict, err := m.adapter.config.Publisher.Verdict(ctx, m.who, note)
	return verdict != "", err
}
