package publish

import (
	"context"
	"errors"
	"maps"
	"slices"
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
	// maxWatched is how many notes that await a run a large community's sync reads by id.
	maxWatched = 3
)

var (
	allNotes        = opennotes.NoteFilter{}
	helpfulNotes    = opennotes.NoteFilter{Status: opennotes.NoteRatedHelpful}
	notHelpfulNotes = opennotes.NoteFilter{Status: opennotes.NoteRatedNotHelpful}
	scoredNotes     = opennotes.NoteFilter{NotStatus: opennotes.NoteNeedsMoreRatings}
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
// cannot list what has changed, so only a small community is read whole every time. Any
// other has two cheaper reads, the check (see checkHelpful) and the resync:
//
//	an idle sync, up to 100 helpful notes   the check, or every fourth time the resync
//	an idle sync, more of them              both
//	a wake-up, under 1,000 notes            all notes
//	a wake-up, more of them                 the newest without a verdict, and as a follow-up
//	a follow-up                             the check, and the resync once in each Interval
//
// A note may change just after its page was read, so every change is found within two resyncs.
func (r *reconciler) readNotes(ctx context.Context, s *loop.Sync) error {
	size := len(r.view.entries)
	first := s.Trigger == loop.TriggerStart || s.Trigger == loop.TriggerPoll
	wokenAndCheap := s.Trigger == loop.TriggerWakeUp && size < cheapToRead
	if first || size <= pageSize || wokenAndCheap {
		return r.readAll(ctx, s)
	}
	if err := r.readSome(ctx, s); err != nil {
		return err
	}
	if s.Trigger == loop.TriggerWakeUp {
		return nil // what it asks for comes first, and a scan goes on straight after
	}
	return r.continueScan(ctx, s)
}

func (r *reconciler) readSome(ctx context.Context, s *loop.Sync) error {
	helpful, _ := r.view.tally()
	switch {
	case s.Trigger == loop.TriggerWakeUp:
		if _, err := r.readPage(ctx, s, unratedNotes, 1); err != nil {
			return err
		}
		return r.checkAndKeepResyncGoing(ctx, s)
	case s.Trigger == loop.TriggerFollowUp:
		return r.checkAndKeepResyncGoing(ctx, s)
	case s.Trigger == loop.TriggerIdle && helpful <= pageSize:
		return r.spendOneCall(ctx, s)
	}
	if err := r.checkHelpful(ctx, s); err != nil {
		return err
	}
	return r.readResyncPage(ctx, s)
}

// watchUnscored reads the notes whose verdict is on its way. In a large community, the
// lists may be slow to reach them.
func (r *reconciler) watchUnscored(ctx context.Context, s *loop.Sync) error {
	if len(r.view.entries) < cheapToRead {
		return nil
	}
	waiting := slices.DeleteFunc(r.unscored(), func(e *entry) bool { return !e.readAt.Before(s.Began) })
	slices.SortFunc(waiting, func(a, b *entry) int { return a.readAt.Compare(b.readAt) })
	for _, e := range waiting[:min(len(waiting), maxWatched)] {
		if err := r.readByID(ctx, s, e); err != nil {
			return err
		}
	}
	return nil
}

// checkAndKeepResyncGoing is for the syncs after a wake-up. In a busy community they leave
// no room for idle ones, so they take over the resync at its pace.
func (r *reconciler) checkAndKeepResyncGoing(ctx context.Context, s *loop.Sync) error {
	if err := r.watchUnscored(ctx, s); err != nil {
		return err
	}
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
	if err != nil {
		return err
	}
	r.scoring.runRead = r.scoring.lastRun
	if err := r.finish(ctx, s, scanAfter(page, allNotes, anyNote, readsBefore)); err != nil {
		return err
	}
	r.scan = nil
	maps.DeleteFunc(r.view.entries, func(id opennotes.NoteID, e *entry) bool {
		return e.dirty && !r.ledger.records[id].onPlatform()
	})
	r.resync.readAt = time.Now()
	return nil
}

func anyNote(*entry) bool { return true }

// checkHelpful reads the newest page of helpful notes, and compares their total with the
// view's. It begins a scan of the older ones only if there is a sign of a change among them.
func (r *reconciler) checkHelpful(ctx context.Context, s *loop.Sync) error {
	if r.scan != nil {
		return nil // the totals cannot agree until it ends
	}
	readsBefore := r.view.reads
	page, err := r.readPage(ctx, s, helpfulNotes, 1)
	if err != nil {
		return err
	}
	helpful, dirty := r.view.tally()
	totalDiffers := page.Total < helpful || page.Total > helpful+dirty
	runEnded := r.scoring.lastRun.After(r.scoring.runRead)
	mayHaveSwapped := runEnded && r.woken && page.Total < cheapToRead // a run can flip notes both ways
	// With a margin, a reply comes or goes with a score, of which the totals do not tell.
	scoresMatter := runEnded && r.config.Margin > 0 && r.view.count((*entry).isScored) < cheapToRead
	r.scoring.runRead = r.scoring.lastRun

	older := scanAfter(page, helpfulNotes, (*entry).isHelpful, readsBefore)
	switch {
	case scoresMatter:
		r.scan = &scan{filter: scoredNotes, belongs: (*entry).isScored, readsBefore: readsBefore}
	case older.ended:
		return r.finish(ctx, s, older)
	case totalDiffers || mayHaveSwapped:
		r.scan = older
	}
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
