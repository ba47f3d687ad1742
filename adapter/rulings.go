package adapter

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// Publish has a note shown under its post, whatever the raters say, until a newer ruling.
// It is for moderators, and fails if the publisher does not serve their community. After
// any other error the ruling may or may not hold, and is safe to repeat.
func (a *Adapter) Publish(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	return a.rule(ctx, who, id, OpPublish, a.config.Publisher.ForcePublish)
}

// Dismiss keeps a note off its post, on the terms of [Adapter.Publish].
func (a *Adapter) Dismiss(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) error {
	return a.rule(ctx, who, id, OpDismiss, a.config.Publisher.Dismiss)
}

// ruling is one of the publisher's two rulings. Each wakes the publisher by itself.
type ruling func(context.Context, opennotes.Identity, opennotes.NoteID) (*opennotes.Note, error)

func (a *Adapter) rule(ctx context.Context, who opennotes.Identity, id opennotes.NoteID, op Op, send ruling) error {
	m, err := a.member(ctx, who)
	if err != nil {
		return err
	}
	note, unlock, err := m.lockedNote(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	switch {
	case !isModerator(m.who):
		return Refuse("Only a moderator can publish or dismiss a note.")
	case !a.config.Publisher.Serves(m.who):
		return &explained{notServed("publish", m.who), "Notes are not set up to be shown here."}
	case op == OpPublish && note.RequestID == "":
		return invalid("That note has no post to be shown under.")
	}
	if err := a.allow(ctx, m.attemptOn(note, op)); err != nil {
		return err
	}

	if _, err := send(ctx, m.who, note.ID); err != nil {
		return hideMissing(err)
	}

	// A ruling completes the request, and the next scoring run would make it pending,
	// although it has a note. Scoring leaves a request in progress alone. NeedsNote is
	// right either way and only slower, so a failure here does not fail the ruling.
	_ = m.setRequestStatus(ctx, note.RequestID, opennotes.RequestInProgress)
	return nil
}

func notServed(pkg string, who opennotes.Identity) error {
	return fmt.Errorf("adapter: nothing would carry this out in %s community %q: add it to the %s.Config's Communities",
		who.Platform, who.Scope, pkg)
}
