package publish

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

const (
	pageSize = paging.MaxSize
	// cheapToRead is the number of notes below which a wake-up reads them all: ten calls.
	cheapToRead = 10 * pageSize
	// resyncEvery is how often an idle sync with one call spends it on the resync.
	resyncEvery = 4
)

var (
	allNotes        = opennotes.NoteFilter{}
	helpfulNotes    = opennotes.NoteFilter{Status: opennotes.NoteRatedHelpful}
	notHelpfulNotes = opennotes.NoteFilter{Status: opennotes.NoteRatedNotHelpful}
	unratedNotes    = opennotes.NoteFilter{Status: opennotes.NoteNeedsMoreRatings}
)

// resync reads all of a large community's notes, a page in a sync, over and over. It finds
// whatever checkHelpful cannot see.
type resync struct {
	pagesRead   int       // of this resync
	readsBefore int64     // view.reads, when it began
	readAt      time.Time // of its last page, or of all notes
	idleSyncs   int
}

// readNotes brings the view up to date, as far as the sync's trigger allows. The server
// cannot list what has changed, so only a small community is read whole every time.
func (r *reconciler) readNotes(ctx context.Context, s *loop.Sync) error {
	r.runBeforeSync = r.scoring.lastRun
	size := len(r.view.entries)
	first := s.Trigger == loop.TriggerStart || s.Trigger == loop.TriggerPoll
	if first || size <= pageSize {
		return r.readAll(ctx, s)
	}

	switch s.Trigger {
	case loop.TriggerWakeUp:
		if size < cheapToRead {
			return r.readAll(ctx, s)
		}
		_, err := r.readPage(ctx, s, unratedNotes, 1) // for a rating that scoring has missed
		if err != nil {
			return err
		}
		return r.checkAndKeepResyncGoing(ctx, s)
	case loop.TriggerFollowUp:
		return r.checkAndKeepResyncGoing(ctx, s)
	case loop.TriggerIdle:
		if helpful, _ := r.view.tally(); helpful <= pageSize {
			return r.spendOneCall(ctx, s)
		}
	}
	if err := r.checkHelpful(ctx, s); err != nil {
		return err
	}
	return r.readResyncPage(ctx, s)
}

// checkAndKeepResyncGoing is for the syncs after a wake-up. In a busy community they leave
// no room for idle ones, so they take over the resync at its pace.
func (r *reconciler) checkAndKeepResyncGoing(ctx context.Context, s *loop.Sync) error {
	if err := r.checkHelpful(ctx, s); err != nil {
		return err
	}
	if time.Since(r.resync.readAt) < s.Interval() {
		return nil
	}
	return r.readResyncPage(ctx, s)
}

// spendOneCall is the idle sync of a community whose helpful notes fit on one page.
func (r *reconciler) spendOneCall(ctx context.Context, s *loop.Sync) error {
	r.resync.idleSyncs++
	if r.resync.idleSyncs%resyncEvery == 0 {
		return r.readResyncPage(ctx, s)
	}
	return r.checkHelpful(ctx, s)
}

// readAll reads every note, and forgets those that are missing. One that has a reply
// is kept, and read by its id.
func (r *reconciler) readAll(ctx context.Context, s *loop.Sync) error {
	readsBefore := r.view.reads
	page, err := r.readPage(ctx, s, allNotes, 1)
	if err == nil {
		err = r.readRest(ctx, s, allNotes, page)
	}
	if err != nil {
		return err
	}
	r.view.markMissing(readsBefore, anyNote)
	maps.DeleteFunc(r.view.entries, func(id opennotes.NoteID, e *entry) bool {
		return e.dirty && !r.ledger.records[id].onPlatform()
	})
	r.resync.readAt = time.Now()
	return nil
}

func anyNote(*entry) bool { return true }

// checkHelpful reads the newest page of helpful notes, and compares their total with the
// view's. It reads the older ones only if there is a sign of a change among them.
func (r *reconciler) checkHelpful(ctx context.Context, s *loop.Sync) error {
	readsBefore := r.view.reads
	page, err := r.readPage(ctx, s, helpfulNotes, 1)
	if err != nil {
		return err
	}
	helpful, dirty := r.view.tally()
	totalDiffers := page.Total < helpful || page.Total > helpful+dirty
	woken := s.Trigger == loop.TriggerWakeUp || s.Trigger == loop.TriggerFollowUp
	awaitedRunEnded := woken && r.scoring.lastRun.After(r.runBeforeSync)
	mayHaveSwapped := awaitedRunEnded && page.Total < cheapToRead // a run can flip notes both ways
	onePage := page.Total <= len(page.Items)
	if !onePage && !totalDiffers && !mayHaveSwapped {
		return nil
	}
	if err := r.readRest(ctx, s, helpfulNotes, page); err != nil {
		return err
	}
	r.view.markMissing(readsBefore, (*entry).isHelpful)
	return nil
}

// readResyncPage reads the resync's next page. Pages shift when notes come and go, so a
// note that a whole resync has not met is read by its id.
func (r *reconciler) readResyncPage(ctx context.Context, s *loop.Sync) error {
	if r.resync.pagesRead == 0 {
		r.resync.readsBefore = r.view.reads
	}
	page, err := r.readPage(ctx, s, allNotes, r.resync.pagesRead+1)
	if err != nil {
		return err
	}
	r.resync.pagesRead++
	r.resync.readAt = time.Now()
	if r.resync.pagesRead*pageSize >= page.Total {
		r.resync.pagesRead = 0
		r.view.markMissing(r.resync.readsBefore, anyNote)
	}
	return nil
}

func (r *reconciler) readPage(ctx context.Context, s *loop.Sync, filter opennotes.NoteFilter, number int) (*opennotes.Page[opennotes.Note], error) {
	filter.CommunityID = s.ID
	page, err := r.config.Client.Notes.List(ctx, s.Who, filter, opennotes.PageParams{Number: number, Size: pageSize})
	if err != nil {
		return nil, err
	}
	for _, note := range page.Items {
		r.see(s, note)
	}
	return page, nil
}

// readRest reads what follows a list's first page.
func (r *reconciler) readRest(ctx context.Context, s *loop.Sync, filter opennotes.NoteFilter, first *opennotes.Page[opennotes.Note]) error {
	if first.Total <= len(first.Items) {
		return nil
	}
	filter.CommunityID = s.ID
	if len(first.Items) > 0 {
		filter.Until = first.Items[len(first.Items)-1].CreatedAt
	}
	for note, err := range r.config.Client.Notes.All(ctx, s.Who, filter) {
		if err != nil {
			return err
		}
		r.see(s, note)
	}
	return nil
}

// readByID is the only way to learn of a deletion: a note that a list lacks may still exist.
func (r *reconciler) readByID(ctx context.Context, s *loop.Sync, e *entry) error {
	id := e.note.ID
	note, err := r.config.Client.Notes.Get(ctx, s.Who, id)
	if loop.IsGone(err, "Note", id) {
		if err := s.VerifyID(ctx); err != nil {
			return err
		}
		r.view.put(&opennotes.Note{ID: id, CommunityID: s.ID})
		e.deleted = true
		e.unscoredSince = time.Time{}
		return nil
	}
	if err != nil {
		return err
	}
	if note.ID != id || !r.see(s, note) {
		return errors.New("the server's answer is not this community's note")
	}
	return nil
}

// see puts a row into the view, unless it is another community's: the server ignores a
// filter that it does not know.
func (r *reconciler) see(s *loop.Sync, note *opennotes.Note) bool {
	if note.CommunityID != s.ID || note.Status == "" {
		return false
	}
	s.ConfirmID()
	e, before := r.view.put(note)
	if s.Trigger != loop.TriggerStart { // which cannot tell a run's result from what was there before
		r.scoring.noticeRun(before, note)
	}
	r.scoring.noticeRatings(e, before)
	return true
}
