package publish

import (
	"context"
	"math"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// notesPerSlice is how much of a scan one sync reads: three pages, which overlap a little.
const notesPerSlice = 3*pageSize - 10

// scan is a read of a whole list, newest first. A long one is spread over syncs that follow
// straight on each other, so that a ruling need not wait for its end.
type scan struct {
	filter      opennotes.NoteFilter // its Until is the cursor
	belongs     func(*entry) bool    // is true of the notes that the list should hold
	readsBefore int64                // view.reads, when it began
	ended       bool
}

// scanAfter returns the scan of what follows a list's first page.
func scanAfter(first *opennotes.Page[opennotes.Note], filter opennotes.NoteFilter, belongs func(*entry) bool, readsBefore int64) *scan {
	if count := len(first.Items); count > 0 {
		filter.Until = first.Items[count-1].CreatedAt
	}
	return &scan{filter: filter, belongs: belongs, readsBefore: readsBefore, ended: first.Total <= len(first.Items)}
}

// continueScan reads a slice of the scan under way. Poll reads all of it.
func (r *reconciler) continueScan(ctx context.Context, s *loop.Sync) error {
	if r.scan == nil {
		return nil
	}
	if !s.Polled {
		err := r.read(ctx, s, r.scan, notesPerSlice)
		if err != nil || !r.scan.ended {
			return err
		}
	}
	if err := r.finish(ctx, s, r.scan); err != nil {
		return err
	}
	r.scan = nil
	return nil
}

// finish reads a scan to its end. The notes that it has not met are to be read by id.
func (r *reconciler) finish(ctx context.Context, s *loop.Sync, sc *scan) error {
	if err := r.read(ctx, s, sc, math.MaxInt); err != nil {
		return err
	}
	r.view.markMissing(sc.readsBefore, sc.belongs)
	return nil
}

// read stops after about so many notes, but never before the cursor has moved.
func (r *reconciler) read(ctx context.Context, s *loop.Sync, sc *scan, limit int) error {
	if sc.ended {
		return nil
	}
	filter := sc.filter
	filter.CommunityID = s.ID
	count := 0
	for note, err := range r.config.Client.Notes.All(ctx, s.Who, filter) {
		if err != nil {
			return err
		}
		r.see(s, note)
		count++
		if count >= limit && !note.CreatedAt.Equal(filter.Until) {
			sc.filter.Until = note.CreatedAt
			return nil
		}
	}
	sc.ended = true
	return nil
}
