package adapter

import (
	"context"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// The server can leave out the notes that a member has rated, and those with a verdict. It
// has no filter for their own notes, ruled ones, or ones without a request, so those must
// be read and skipped, a page to a call. A skipped note never returns to the queue. So the
// adapter remembers each long stretch of them, and jumps over it the next time.

// notesToRate yields the notes that await the member's rating, in any channel.
func (m *member) notesToRate(ctx context.Context) iter.Seq2[*opennotes.Note, error] {
	return endingInError(func(yield func(*opennotes.Note) bool) error {
		profile, err := m.adapter.client.Profiles.ID(ctx, m.who)
		if err != nil {
			return err
		}
		known, err := m.skippedStretches(ctx)
		if err != nil {
			return err
		}
		var current stretch // the notes skipped since the last one that was yielded
		defer func() { known.add(current) }()

		filter := opennotes.NoteFilter{Status: opennotes.NoteNeedsMoreRatings, NotRatedBy: []opennotes.ProfileID{profile}}
	restart:
		for {
			for note, err := range m.adapter.client.Notes.All(ctx, m.who, filter) {
				if err != nil {
					return err
				}
				if awaitsRating(note, profile) {
					known.add(current)
					current = stretch{}
					if !yield(note) {
						return nil
					}
					continue
				}
				current.extendTo(note.CreatedAt, 1)
				if rest, found := known.around(note.CreatedAt); found {
					current.extendTo(rest.oldest, rest.notes)
					filter.Until = rest.oldest
					continue restart
				}
			}
			return nil
		}
	})
}

func awaitsRating(note *opennotes.Note, rater opennotes.ProfileID) bool {
	return note.AuthorID != rater && !note.ForcePublished && note.RequestID != ""
}

// stretch is a span of CreatedAt times. No note strictly inside it awaits the member's
// rating. One at either end may, since notes can share a time.
type stretch struct {
	newest time.Time
	oldest time.Time
	notes  int // about how many were skipped
}

func (s *stretch) extendTo(oldest time.Time, notes int) {
	if s.notes == 0 {
		s.newest = oldest
	}
	s.oldest = oldest
	s.notes += notes
}

// stretches holds one member's stretches of a page or more.
type stretches struct {
	mu   sync.Mutex
	list []stretch
}

// skippedStretches returns what is remembered for the member. The cache bounds the number
// of members, and forgets each after an hour.
func (m *member) skippedStretches(ctx context.Context) (*stretches, error) {
	fresh := func() (*stretches, error) { return &stretches{}, nil }
	return m.adapter.skipped.Get(ctx, keyOf(m.who), fresh, func(error) bool { return false })
}

// add keeps a stretch that is worth a jump, in place of those that it covers.
func (s *stretches) add(added stretch) {
	if added.notes < pageSize {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.list = slices.DeleteFunc(s.list, func(old stretch) bool {
		return !old.newest.After(added.newest) && !old.oldest.Before(added.oldest)
	})
	s.list = append(s.list, added)
}

// around finds a stretch that has a time strictly inside it.
func (s *stretches) around(at time.Time) (stretch, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, known := range s.list {
		if at.Before(known.newest) && at.After(known.oldest) {
			return known, true
		}
	}
	return stretch{}, false
}
