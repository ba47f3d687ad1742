package adapter

import (
	"context"
	"iter"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

// The server cannot list the requests that have no note, and their status is only a hint:
//
//   - A member's note moves its request from pending to in progress. Deleting the note
//     does not move it back, so Adapter.Delete does that.
//   - A model's note leaves its request pending.
//   - A ruling completes a request, and the next scoring run may make it pending again.
//
// So the queue is the pending requests, less those that have a note. To these it adds the
// recent requests in progress whose notes another program has deleted.

const pageSize = paging.MaxSize

// modelAuthor is the author of every note that the server's model writes.
const modelAuthor opennotes.ProfileID = "00000000-0000-0000-0000-000000000001"

// requestsWithoutNote yields the requests that await a note, in any channel, newest first.
func (m *member) requestsWithoutNote(ctx context.Context) iter.Seq2[*opennotes.Request, error] {
	return endingInError(func(yield func(*opennotes.Request) bool) error {
		requests := m.adapter.client.Requests

		// Read before the notes, so that a note written in between is not taken for deleted.
		filter := opennotes.RequestFilter{Status: opennotes.RequestInProgress}
		inProgress, err := requests.List(ctx, m.who, filter, opennotes.PageParams{Size: pageSize})
		if err != nil {
			return err
		}
		index, err := m.newNoteIndex(ctx)
		if err != nil {
			return err
		}
		defer index.close()
		var abandoned []*opennotes.Request // newest first
		for _, req := range inProgress.Items {
			if index.covers(req) && !index.noted[req.ID] {
				abandoned = append(abandoned, req)
				index.noted[req.ID] = true // so that it comes once, should it turn pending meanwhile
			}
		}

		for req, err := range requests.All(ctx, m.who, opennotes.RequestFilter{Status: opennotes.RequestPending}) {
			if err != nil {
				return err
			}
			for len(abandoned) > 0 && abandoned[0].CreatedAt.After(req.CreatedAt) {
				if !yield(abandoned[0]) {
					return nil
				}
				abandoned = abandoned[1:]
			}
			noted, err := index.hasNote(ctx, req)
			if err != nil {
				return err
			}
			if !noted && !yield(req) {
				return nil
			}
		}
		for _, req := range abandoned {
			if !yield(req) {
				break
			}
		}
		return nil
	})
}

// noteIndex tells which pending requests have a note, in as few calls as it can. It rests
// on one fact: a note is never older than its request. Both are dated by CreatedAt, since
// RequestedAt is shifted where the server's database is not in UTC.
type noteIndex struct {
	member *member
	noted  map[opennotes.RequestID]bool // the requests of every note read so far

	// horizon is the time after which every note has been read. Zero means all of them.
	horizon time.Time

	// nextModelNote reads on through the model's notes, newest first. Every one after
	// modelHorizon has been read. Zero means all of them.
	nextModelNote func() (*opennotes.Note, error, bool)
	modelHorizon  time.Time
	close         func()
}

// newNoteIndex reads the community's newest page of notes.
func (m *member) newNoteIndex(ctx context.Context) (*noteIndex, error) {
	index := &noteIndex{member: m, noted: map[opennotes.RequestID]bool{}}
	page, err := index.read(ctx, opennotes.NoteFilter{})
	if err != nil {
		return nil, err
	}
	if count := len(page.Items); count > 0 && page.Total > count {
		index.horizon = page.Items[count-1].CreatedAt
	}
	index.modelHorizon = index.horizon
	modelNotes := m.adapter.client.Notes.All(ctx, m.who, opennotes.NoteFilter{AuthorID: modelAuthor, Until: index.horizon})
	index.nextModelNote, index.close = iter.Pull2(modelNotes)
	return index, nil
}

// read adds the newest page of the notes that match a filter.
func (x *noteIndex) read(ctx context.Context, filter opennotes.NoteFilter) (*opennotes.Page[opennotes.Note], error) {
	page, err := x.member.adapter.client.Notes.List(ctx, x.member.who, filter, opennotes.PageParams{Size: pageSize})
	if err != nil {
		return nil, err
	}
	for _, note := range page.Items {
		x.noted[note.RequestID] = true
	}
	return page, nil
}

// covers reports whether every note that a request could have has been read.
func (x *noteIndex) covers(req *opennotes.Request) bool { return req.CreatedAt.After(x.horizon) }

func (x *noteIndex) hasNote(ctx context.Context, req *opennotes.Request) (bool, error) {
	var err error
	switch {
	case x.noted[req.ID] || x.covers(req):
	case req.UpdatedAt.After(req.CreatedAt):
		err = x.readNotesOf(ctx, req)
	default:
		// A member's note would have changed the request, so it can only have the model's.
		err = x.readModelNotesBackTo(req.CreatedAt)
	}
	return x.noted[req.ID], err
}

// readNotesOf asks about one request. If it has a note, the pending requests next to it
// may have too, and one page of the notes next to its own saves asking about each.
func (x *noteIndex) readNotesOf(ctx context.Context, req *opennotes.Request) error {
	page, err := x.read(ctx, opennotes.NoteFilter{RequestID: req.ID})
	if err != nil || len(page.Items) == 0 {
		return err
	}
	_, err = x.read(ctx, opennotes.NoteFilter{Until: page.Items[0].CreatedAt})
	return err
}

func (x *noteIndex) readModelNotesBackTo(since time.Time) error {
	for !since.After(x.modelHorizon) {
		note, err, more := x.nextModelNote()
		if err != nil || !more {
			x.modelHorizon = time.Time{}
			return err
		}
		x.noted[note.RequestID] = true
		x.modelHorizon = note.CreatedAt
	}
	return nil
}
