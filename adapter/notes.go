package adapter

import (
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

const maxNoteChannelID = 255 // characters that the server stores of a note's ChannelID

var errBlankNote = invalid("A note needs some text.")

// Write stores the member's note on a request. A member has one note on each request.
// Their second is an [opennotes.ErrConflict], and Write then also returns the first if it
// can, so that a bot can finish a command that a crash made it repeat.
func (a *Adapter) Write(
	ctx context.Context, who opennotes.Identity, id opennotes.RequestID, classification opennotes.Classification, text string,
) (*opennotes.Note, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	req, err := m.request(ctx, id)
	if err != nil {
		return nil, err
	}
	text = trim(text)
	switch {
	case text == "":
		return nil, errBlankNote
	case trim(string(classification)) == "":
		return nil, invalid("Say whether the post is misleading or not.")
	}
	post := PostOf(req)
	attempt := Attempt{Who: m.who, Op: OpWrite, Post: post, Text: text, Classification: classification}
	if err := a.allow(ctx, attempt); err != nil {
		return nil, err
	}

	params := opennotes.CreateNoteParams{RequestID: req.ID, Summary: text, Classification: classification}
	if utf8.RuneCountInString(post.ChannelID) <= maxNoteChannelID {
		params.ChannelID = post.ChannelID // for channelOf
	}
	defer a.config.Publisher.WakeForNote(m.who, "") // a new note is among the newest, which any wake-up reads
	note, err := a.client.Notes.Create(ctx, m.who, params)
	if errors.Is(err, opennotes.ErrConflict) && !errors.Is(err, opennotes.ErrOutcomeUnknown) {
		return m.ownNoteOn(ctx, req.ID), &explained{err, "You have already written a note on that post."}
	}
	return note, hideMissing(err)
}

// ownNoteOn returns the member's note on a request, or nil if it cannot be read.
func (m *member) ownNoteOn(ctx context.Context, id opennotes.RequestID) *opennotes.Note {
	profile, err := m.adapter.client.Profiles.ID(ctx, m.who)
	if err != nil {
		return nil
	}
	filter := opennotes.NoteFilter{RequestID: id, AuthorID: profile}
	page, err := m.adapter.client.Notes.List(ctx, m.who, filter, opennotes.PageParams{Size: 1})
	if err != nil || len(page.Items) == 0 {
		return nil
	}
	return page.Items[0]
}

// Edit changes the text of the member's own note. The server would keep the ratings and
// the verdict of the old text, so a note cannot be edited once it has a rating or a ruling.
func (a *Adapter) Edit(ctx context.Context, who opennotes.Identity, id opennotes.NoteID, text string) (*opennotes.Note, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	note, unlock, err := m.lockedNote(ctx, id)
	if err != nil {
		return nil, err
	}
	defer unlock()
	own, err := m.wrote(ctx, note.Note)
	text = trim(text)
	switch {
	case err != nil:
		return nil, err
	case !own:
		return nil, Refuse("Only its author can edit a note.")
	case isJudged(note.Note):
		return nil, Refuse("A note cannot be edited once it has been rated or ruled on.")
	case text == "":
		return nil, errBlankNote
	}
	attempt := m.attemptOn(note, OpEdit)
	attempt.Text = text
	if err := a.allow(ctx, attempt); err != nil {
		return nil, err
	}

	defer a.config.Publisher.WakeForNote(m.who, note.ID)
	edited, err := a.client.Notes.Update(ctx, m.who, note.ID, opennotes.UpdateNoteParams{Summary: text})
	return edited, hideMissing(err)
}

// isJudged reports whether anyone has given their word on a note's text. Once true, it
// stays true: the server deletes no rating, and never clears ForcePublished.
func isJudged(note *opennotes.Note) bool {
	return note.RatingsCount > 0 || note.ForcePublished || note.Status != opennotes.NoteNeedsMoreRatings
}

// Delete removes a note with its ratings, for its author or a moderator. The publisher
// then takes its reply down. If it was the only note, its post awaits a note again.
func (a *Adapter) Delete(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	m, err := a.member(ctx, who)
	if err != nil {
		return err
	}
	note, unlock, err := m.lockedNote(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	if !isModerator(m.who) {
		own, err := m.wrote(ctx, note.Note)
		if err != nil {
			return err
		}
		if !own {
			return Refuse("Only its author or a moderator can delete a note.")
		}
	}
	if err := a.allow(ctx, m.attemptOn(note, OpDelete)); err != nil {
		return err
	}

	reopened := false
	if note.RequestID != "" {
		unlockRequest, err := a.requestLocks.Lock(ctx, note.RequestID)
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
	if reopened && note.RatingsCount > 0 {
		// A scoring run in between may have found the note helpful, and completed the request.
		// If this fails, the next run reopens it.
		_ = m.setRequestStatus(ctx, note.RequestID, opennotes.RequestPending)
	}
	return nil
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
