package publish

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ErrNoRuling means that [Publisher.Reopen] found no ruling in force.
var ErrNoRuling = errors.New("publish: the note has no ruling to take back")

// Reopen takes back the ruling on a note that the caller has just read, so that its ratings
// decide again. The server cannot withdraw a ruling, so the reopening is only in the store.
// Run then asks for a scoring run, which restores the note's status.
//
// As with [Publisher.ForcePublish], nothing checks that who is a moderator.
func (p *Publisher) Reopen(ctx context.Context, who opennotes.Identity, note *opennotes.Note) error {
	if err := p.checkOwnNote(ctx, who, note); err != nil {
		return err
	}
	stored, err := p.factsOf(ctx, who, note)
	if err != nil {
		return err
	}
	ruling := stored.ruling
	switch {
	case stored.hasNewRuling():
		ruling = Ruling{NoteID: note.ID, At: note.ForcePublishedAt, Verdict: VerdictUnreadable}
	case stored.verdict() == "":
		return ErrNoRuling
	}
	ruling.Reopened = true
	defer p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who)})
	if err := p.addRuling(ctx, who, ruling); err != nil {
		return fmt.Errorf("publish: saving a reopening: %w", err)
	}

	// A store that was written for an earlier release may drop the field without a word.
	stored, err = p.factsOf(ctx, who, note)
	if err == nil && stored.ruling.At.Equal(ruling.At) && !stored.ruling.Reopened {
		return errors.New("publish: the Store has lost the reopening; it must keep every field, and a ruling of each Key")
	}
	return err
}

// Verdict returns the stored ruling that is in force on a note, or "". Unlike
// [Publisher.States], it never calls the server. So a ruling that no sync has seen yet is
// read from the note alone.
func (p *Publisher) Verdict(ctx context.Context, who opennotes.Identity, note *opennotes.Note) (Verdict, error) {
	f, err := p.factsOf(ctx, who, note)
	switch {
	case err != nil:
		return "", err
	case f.hasNewRuling():
		return verdictByTimes(note), nil
	}
	return f.verdict(), nil
}

// factsOf returns what the store says about one note.
func (p *Publisher) factsOf(ctx context.Context, who opennotes.Identity, note *opennotes.Note) (facts, error) {
	ledger, err := p.loadNotes(ctx, who, []*opennotes.Note{note})
	if err != nil {
		return facts{}, err
	}
	return ledger.factsOf(note), nil
}
