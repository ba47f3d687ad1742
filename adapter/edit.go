package adapter

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// Edit changes the text of the member's own note. The server would keep the ratings and
// the verdict of the old text, so a note cannot be edited once it has a rating or a ruling.
func (a *Adapter) Edit(ctx context.Context, who opennotes.Identity, id opennotes.NoteID, text string) (*opennotes.Note, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	defer m.report()
	text = trim(text)
	check := func(note foundNote) error { return m.checkEdit(ctx, note, text) }
	note, unlock, err := m.checkAndLock(ctx, id, Attempt{Op: OpEdit, Text: text}, check)
	if err != nil {
		return nil, err
	}
	defer unlock()

	defer a.config.Publisher.WakeForNote(m.who, note.ID)
	edited, err := a.client.Notes.Update(ctx, m.who, note.ID, opennotes.UpdateNoteParams{Summary: text})
	if err != nil {
		return nil, m.refundIfUnsent(hideMissing(err))
	}
	m.did(OpEdit, note.at.post, note.ID)
	return edited, nil
}

func (m *member) checkEdit(ctx context.Context, note foundNote, text string) error {
	if err := m.mustBeOpen(note.at); err != nil {
		return err
	}
	own, err := m.wrote(ctx, note.Note)
	switch {
	case err != nil:
		return err
	case !own:
		return refusal(CodeOnlyAuthorEdits)
	case isJudged(note.Note):
		return refusal(CodeAlreadyJudged)
	}
	return checkNoteText(text)
}

// checkAndLock reads a note, checks it and asks Allow. Only then does it wait for the note's
// lock, so that refused calls hold nobody up. If the note was rated or ruled on meanwhile, it
// is read and checked again. After an error there is nothing to unlock.
func (m *member) checkAndLock(
	ctx context.Context, pasted opennotes.NoteID, wanted Attempt, check func(foundNote) error,
) (note foundNote, unlock func(), err error) {
	id, err := parseID(pasted)
	if err != nil {
		return foundNote{}, nil, err
	}
	readAndCheck := func() (err error) {
		note, err = m.noteInChannel(ctx, id)
		if err != nil {
			return err
		}
		return check(note)
	}
	lock, done := m.adapter.noteLocks.use(id) // before the read, so that no rating slips past unnoticed
	defer done()
	if err := readAndCheck(); err != nil {
		return foundNote{}, nil, err
	}
	attempt := m.attemptOn(note, wanted.Op)
	attempt.Text = wanted.Text
	if err := m.allow(ctx, attempt); err != nil {
		return foundNote{}, nil, err
	}

	_, release, err := m.adapter.noteLocks.take(ctx, id, exclusive)
	if err != nil {
		return foundNote{}, nil, err
	}
	defer func() {
		if unlock == nil { // also after a panic
			release()
		}
	}()
	if lock.judged.Load() {
		clear(m.sightings) // its post may have been hidden meanwhile too
		if err := readAndCheck(); err != nil {
			m.refund()
			return foundNote{}, nil, err
		}
	}
	return note, release, nil
}

// isJudged reports whether anyone has given their word on a note's text. Once true, it
// stays true: the server deletes no rating, and never clears ForcePublished.
func isJudged(note *opennotes.Note) bool {
	return note.RatingsCount > 0 || note.ForcePublished || note.Status != opennotes.NoteNeedsMoreRatings
}

// Delete removes a note with its ratings, for its author or a moderator. The publisher
// then takes its message down. If it was the only note, its post awaits a note again. Under
// [Open], only a moderator can delete a dismissed note.
func (a *Adapter) Delete(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	m, err := a.member(ctx, who)
	if err != nil {
		return err
	}
	defer m.report()
	check := func(note foundNote) error { return m.checkDelete(ctx, note) }
	note, unlock, err := m.checkAndLock(ctx, id, Attempt{Op: OpDelete}, check)
	if err != nil {
		return err
	}
	defer unlock()

	reopened := false
	if note.RequestID != "" {
		_, unlockRequest, err := a.requestLocks.take(ctx, note.RequestID, exclusive)
		if err != nil {
			return err
		}
		defer unlockRequest()
		reopened, err = m.reopenIfOnlyNote(ctx, note.Note)
		if err != nil {
			return fmt.Errorf("adapter: the note was not deleted, since its request could not be reopened: %w", err)
		}
	}
	defer a.config.Publisher.WakeForNote(m.who, note.ID)
	if err := a.client.Notes.Delete(ctx, m.who, note.ID); err != nil {
		return hideMissing(err)
	}
	m.did(OpDelete, note.at.post, note.ID)
	if reopened && note.RatingsCount > 0 {
		// A scoring run in between may have found the note helpful, and completed the request.
		// If this fails, the next run reopens it.
		_ = m.setRequestStatus(ctx, note.RequestID, opennotes.RequestPending)
	}
	return nil
}

// checkDelete lets an author take back their note even from a hidden post.
func (m *member) checkDelete(ctx context.Context, note foundNote) error {
	if isModerator(m.who) {
		return nil
	}
	own, err := m.wrote(ctx, note.Note)
	switch {
	case err != nil:
		return err
	case !own:
		return cmp.Or(m.mustBeInView(note.at), refusal(CodeOnlyAuthorDeletes))
	}
	return m.mayDelete(ctx, note)
}

// reopenIfOnlyNote makes a note's request pending, unless it has another note.
//
// It comes before the deletion, so that a failure in between loses nothing. NeedsNote
// leaves out a pending request that has a note, but may miss one that has none and is not
// pending.
func (m *member) reopenIfOnlyNote(ctx context.Context, note *opennotes.Note) (reopened bool, err error) {
	filter := opennotes.NoteFilter{RequestID: note.RequestID}
	page, err := m.adapter.client.Notes.List(ctx, m.who, filter, opennotes.PageParams{Size: 2})
	if err != nil {
		return false, err
	}
	for _, other := range page.Items {
		if other.ID != note.ID {
			return false, nil
		}
	}
	return true, m.setRequestStatus(ctx, note.RequestID, opennotes.RequestPending)
}

// setRequestStatus does nothing to a request that is gone, or is another community's.
func (m *member) setRequestStatus(ctx context.Context, id opennotes.RequestID, status opennotes.RequestStatus) error {
	req, err := m.communityRequest(ctx, id)
	if err == nil && req.Status != status {
		_, err = m.adapter.client.Requests.Update(ctx, m.who, req.ID, opennotes.UpdateRequestParams{Status: status})
	}
	if errors.Is(err, opennotes.ErrNotFound) {
		return nil
	}
	return err
}
