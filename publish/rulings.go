package publish

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ErrUnreadableRuling is reported once for a ruling that was not made through a
// publisher, and that scoring or an edit overwrote before any look saw it.
var ErrUnreadableRuling = errors.New("a moderator has ruled on it, and the server no longer says which way; " +
	"its post stays as it is until Publisher.ForcePublish or Dismiss is called")

// ForcePublish has a note shown until a newer ruling, whatever the raters say. Once it
// returns nil the ruling is in the store, and Run or Poll carries it out. After an
// error it may or may not hold, and is safe to repeat.
//
// The note must be in who's community. Nothing checks that who is a moderator: the
// adapter must.
func (p *Publisher) ForcePublish(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (*opennotes.Note, error) {
	return p.rule(ctx, who, id, VerdictPublished, p.config.Client.Notes.ForcePublish)
}

// Dismiss keeps a note off its post, on the terms of [Publisher.ForcePublish].
func (p *Publisher) Dismiss(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (*opennotes.Note, error) {
	return p.rule(ctx, who, id, VerdictDismissed, p.config.Client.Notes.Dismiss)
}

type noteCall func(context.Context, opennotes.Identity, opennotes.NoteID) (*opennotes.Note, error)

// rule asks the server first, so that what it refuses is never kept, and so that its
// clock orders the rulings of every replica.
func (p *Publisher) rule(ctx context.Context, who opennotes.Identity, id opennotes.NoteID, verdict Verdict, tell noteCall) (*opennotes.Note, error) {
	note, err := p.config.Client.Notes.Get(ctx, who, id)
	if err != nil {
		return nil, err
	}
	community, err := p.config.Client.Communities.Lookup(ctx, who, opennotes.LookupCommunityParams{})
	if err != nil {
		return nil, err
	}
	if note.CommunityID != community.ID {
		return nil, fmt.Errorf("%w: note %q is not in community %q; rule on it with an identity of its own community", opennotes.ErrInvalidArgument, note.ID, who.Scope)
	}
	defer p.loop.Wake(loop.KeyOf(who)) // after a lost answer too, since a look may still read the ruling
	if note, err = tell(ctx, who, id); err != nil {
		return nil, err
	}
	defer p.ruled.Add(1)
	if err := p.keep(ctx, Ruling{Community(loop.KeyOf(who)), note.ID, note.ForcePublishedAt, verdict}); err != nil {
		return nil, fmt.Errorf("publish: the server has the ruling, but scoring may overwrite it, so repeat it: %w", err)
	}
	return note, nil
}

func (p *Publisher) keep(ctx context.Context, r Ruling) error {
	return loop.UseStore(ctx, "saving a ruling", func(ctx context.Context) error { return p.config.Store.AddRuling(ctx, r) })
}

// verdictOn returns the ruling in force, or "". It first keeps one that was made elsewhere.
func (p *pass) verdictOn(ctx context.Context, note *opennotes.Note) (Verdict, error) {
	if p.ruled.Load() != p.loadedAt {
		if err := p.load(ctx); err != nil {
			return "", err
		}
	}
	if known := p.rulings[note.ID]; !note.ForcePublishedAt.After(known.At) {
		return known.Verdict, nil
	}
	ruling := Ruling{p.community, note.ID, note.ForcePublishedAt, VerdictUnreadable}
	switch {
	case note.UpdatedAt.After(note.ForcePublishedAt): // the status may be the raters' again
	case note.Status == opennotes.NoteRatedHelpful:
		ruling.Verdict = VerdictPublished
	case note.Status == opennotes.NoteRatedNotHelpful:
		ruling.Verdict = VerdictDismissed
	}
	if err := p.keep(ctx, ruling); err != nil {
		return "", err
	}
	p.rulings[note.ID], p.heeded[note.ID] = ruling, ruling
	if ruling.Verdict == VerdictUnreadable {
		p.loop.Report(&NoteError{Scope: p.community.Scope, NoteID: note.ID, Failures: 1, Err: ErrUnreadableRuling})
	}
	return ruling.Verdict, nil
}
