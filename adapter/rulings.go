package adapter

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Publish has a note shown under its post, whatever the raters say, until a newer ruling.
// It is for moderators, and fails if the publisher does not serve their community. After
// any other error the ruling may or may not hold, and is safe to repeat.
//
// If the post is hidden or gone, or Skip leaves the note out, the ruling is kept for later,
// and [Event.Reason] says so.
func (a *Adapter) Publish(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	return a.rule(ctx, who, id, OpPublish)
}

// Dismiss keeps a note off its post, on the terms of [Adapter.Publish].
func (a *Adapter) Dismiss(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	return a.rule(ctx, who, id, OpDismiss)
}

// Reopen takes back the ruling on a note, so that its ratings decide again. It is for
// moderators, and fails if the note has no ruling. A note with too few ratings returns to
// NeedsRating after the server's next scoring run, which Run asks for.
func (a *Adapter) Reopen(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	return a.rule(ctx, who, id, OpReopen)
}

func (a *Adapter) rule(ctx context.Context, who opennotes.Identity, pasted opennotes.NoteID, op Op) error {
	m, err := a.member(ctx, who)
	if err != nil {
		return err
	}
	defer m.report()
	id, err := parseID(pasted)
	if err != nil {
		return err
	}
	if !isModerator(m.who) {
		return m.refuseRuling(ctx, id, op)
	}

	// The note is read under its lock, so that Allow sees the text that the ruling will apply to.
	lock, unlock, err := a.noteLocks.take(ctx, id, exclusive)
	if err != nil {
		return err
	}
	defer unlock()
	note, err := m.note(ctx, id)
	switch {
	case err != nil:
		return err
	case !a.config.Publisher.Serves(m.who):
		return coded(CodeNotServed, notServed("publish", m.who))
	case op == OpPublish && note.RequestID == "":
		return invalid(CodeNoteWithoutPost)
	}
	if err := m.allow(ctx, m.attemptOn(note, op)); err != nil {
		return err
	}
	lock.judged.Store(true)
	if op == OpReopen {
		return m.reopen(ctx, note)
	}
	return m.sendRuling(ctx, note, op)
}

// refuseRuling tells a member no more about an id than a read would.
func (m *member) refuseRuling(ctx context.Context, id opennotes.NoteID, op Op) error {
	if _, err := m.note(ctx, id); err != nil {
		return err
	}
	if op == OpReopen {
		return refusal(CodeOnlyModeratorReopens)
	}
	return refusal(CodeOnlyModeratorRules)
}

func (m *member) sendRuling(ctx context.Context, note foundNote, op Op) (err error) {
	verdict := publish.VerdictPublished
	if op == OpDismiss {
		verdict = publish.VerdictDismissed
	}
	note.Note, err = m.adapter.config.Publisher.Rule(ctx, m.who, note.Note, verdict)
	if err != nil {
		return hideMissing(err)
	}
	event := m.did(op, note.at.post, note.ID)
	if op == OpPublish {
		event.Reason = m.whyStillOff(ctx, note)
	}

	// A ruling completes the request, and the next scoring run would make it pending,
	// although it has a note. Scoring leaves a request in progress alone. NeedsNote is
	// right either way and only slower, so a failure here does not fail the ruling.
	_ = m.setRequestStatus(ctx, note.RequestID, opennotes.RequestInProgress)
	return nil
}

func (m *member) reopen(ctx context.Context, note foundNote) error {
	err := m.adapter.config.Publisher.Reopen(ctx, m.who, note.Note)
	switch {
	case errors.Is(err, publish.ErrNoRuling):
		return coded(CodeNoRuling, fmt.Errorf("%w: %w", opennotes.ErrConflict, err))
	case err != nil:
		return err
	}
	m.did(OpReopen, note.at.post, note.ID)
	return nil
}

func notServed(pkg string, who opennotes.Identity) error {
	return fmt.Errorf("adapter: nothing would carry this out in %s community %q: add it to the Communities of Options, or of the %s.Config",
		who.Platform, who.Scope, pkg)
}
