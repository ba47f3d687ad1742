package publish

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Outcome is what raters and moderators have made of a note. Unlike the server's status,
// it holds a ruling that scoring has overwritten.
type Outcome string

// The outcomes of a note.
const (
	OutcomeNeedsRatings Outcome = "needs_ratings"
	OutcomeHelpful      Outcome = "helpful"
	OutcomeNotHelpful   Outcome = "not_helpful"
	OutcomePublished    Outcome = "published"  // by a moderator
	OutcomeDismissed    Outcome = "dismissed"  // by a moderator
	OutcomeUnreadable   Outcome = "unreadable" // see [ErrUnreadableRuling]
)

// NoteState is a note with its true state.
type NoteState struct {
	Note    *opennotes.Note
	Outcome Outcome
	Shown   bool // its reply is under its post
}

// States returns the true state of each note, in order. The notes must be of who's
// community. It reads the store, and works on a standby too.
func (p *Publisher) States(ctx context.Context, who opennotes.Identity, notes []*opennotes.Note) ([]NoteState, error) {
	records, rulings, err := p.config.Store.Load(ctx, Community(loop.KeyOf(who)))
	if err != nil {
		return nil, err
	}
	l := newLedger()
	for _, r := range records {
		l.records[r.NoteID] = r
	}
	for _, r := range rulings {
		l.addRuling(r)
	}
	var states []NoteState
	for _, note := range notes {
		state := NoteState{Note: note, Outcome: OutcomeNeedsRatings, Shown: l.records[note.ID].Phase == PhaseShown}
		switch ruling := l.rulings[note.ID]; {
		case note.ForcePublishedAt.After(ruling.At):
			state.Outcome = OutcomeUnreadable
		case ruling.Verdict != "":
			state.Outcome = Outcome(ruling.Verdict)
		case note.Status == opennotes.NoteRatedHelpful:
			state.Outcome = OutcomeHelpful
		case note.Status == opennotes.NoteRatedNotHelpful:
			state.Outcome = OutcomeNotHelpful
		}
		states = append(states, state)
	}
	return states, nil
}

// Refresh has Show called again for each reply under a post.
func (p *Publisher) Refresh(ctx context.Context, who opennotes.Identity, platformMessageID string) error {
	records, _, err := p.config.Store.Load(ctx, Community(loop.KeyOf(who)))
	if err != nil {
		return err
	}
	defer p.loop.Wake(loop.KeyOf(who))
	for _, r := range records {
		if r.Phase != PhaseShown || r.PlatformMessageID != platformMessageID {
			continue
		}
		r.Digest = ""
		if err := p.config.Store.Save(ctx, r); err != nil {
			return err
		}
	}
	return nil
}
