package publish

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ForcePublish has a note shown until a newer ruling, whatever the raters say. Once it
// returns nil the ruling is in the store, and Run or Poll carries it out. After an
// error it may or may not hold, and is safe to repeat.
//
// The note must be in who's community. Nothing checks that who is a moderator, or that
// this publisher serves the community: package adapter does both.
func (p *Publisher) ForcePublish(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (*opennotes.Note, error) {
	return p.readAndRule(ctx, who, id, VerdictPublished)
}

// Dismiss keeps a note off its post, on the terms of [Publisher.ForcePublish].
func (p *Publisher) Dismiss(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (*opennotes.Note, error) {
	return p.readAndRule(ctx, who, id, VerdictDismissed)
}

func (p *Publisher) readAndRule(ctx context.Context, who opennotes.Identity, id opennotes.NoteID, verdict Verdict) (*opennotes.Note, error) {
	note, err := p.config.Client.Notes.Get(ctx, who, id)
	if err != nil {
		return nil, err
	}
	return p.Rule(ctx, who, note, verdict)
}

// Rule is [Publisher.ForcePublish] or [Publisher.Dismiss] for a note that the caller has
// read already, which saves a call.
func (p *Publisher) Rule(ctx context.Context, who opennotes.Identity, note *opennotes.Note, verdict Verdict) (*opennotes.Note, error) {
	tell := p.config.Client.Notes.ForcePublish
	switch verdict {
	case VerdictPublished:
	case VerdictDismissed:
		tell = p.config.Client.Notes.Dismiss
	default:
		return nil, fmt.Errorf("%w: a ruling is VerdictPublished or VerdictDismissed", opennotes.ErrInvalidArgument)
	}
	if err := p.checkOwnNote(ctx, who, note); err != nil {
		return nil, err
	}
	defer p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who)}) // after a lost answer too, since a sync may still read the ruling
	p.beingRuled.add(note.ID, 1)
	defer p.beingRuled.add(note.ID, -1)

	// The server is asked first, so that what it refuses is never kept, and so that its clock
	// orders the rulings of every replica.
	ruled, err := tell(ctx, who, note.ID)
	if err != nil {
		return nil, err
	}
	if err := p.addRuling(ctx, who, Ruling{NoteID: ruled.ID, At: ruled.ForcePublishedAt, Verdict: verdict}); err != nil {
		return nil, fmt.Errorf("publish: the server has the ruling, but scoring may overwrite it, so repeat it: saving a ruling: %w", err)
	}
	return ruled, nil
}

// addRuling stores who's own ruling. The server may have it already, so the caller's giving
// up must not keep it from the store.
func (p *Publisher) addRuling(ctx context.Context, who opennotes.Identity, ruling Ruling) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loop.StoreTimeout)
	defer cancel()
	defer p.rulings.Add(1)
	ruling.Community = Community(loop.KeyOf(who))
	ruling.By = strings.TrimSpace(who.UserID)
	return p.config.Store.AddRuling(ctx, ruling)
}

func (p *Publisher) checkOwnNote(ctx context.Context, who opennotes.Identity, note *opennotes.Note) error {
	if note == nil {
		return fmt.Errorf("%w: the note is nil", opennotes.ErrInvalidArgument)
	}
	err := p.config.Client.Communities.Check(ctx, who, note.CommunityID)
	fromServer := errors.As(err, new(*opennotes.APIError)) // a 404 for the community itself
	if errors.Is(err, opennotes.ErrNotFound) && !fromServer {
		const text = "%w: note %q is not in community %q; rule on it with an identity of its own community"
		return fmt.Errorf(text, opennotes.ErrInvalidArgument, note.ID, who.Scope)
	}
	return err
}

// rulingsUnderWay counts, for each note, the rulings that have been sent and not yet stored.
type rulingsUnderWay struct {
	mu     sync.Mutex
	counts map[opennotes.NoteID]int
}

func (u *rulingsUnderWay) add(id opennotes.NoteID, delta int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.counts[id] += delta
	if u.counts[id] == 0 {
		delete(u.counts, id)
	}
}

func (u *rulingsUnderWay) has(id opennotes.NoteID) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.counts[id] > 0
}
