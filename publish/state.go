package publish

import (
	"context"
	"fmt"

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
	OutcomeNotHelpful   Outcome = "not_helpful" // also a note below Config.MinScore
	OutcomePublished    Outcome = "published"   // by a moderator
	OutcomeDismissed    Outcome = "dismissed"   // by a moderator
	OutcomeUnreadable   Outcome = "unreadable"  // see [ErrUnreadableRuling]
)

// NoteState is a note with its true state.
type NoteState struct {
	Note    *opennotes.Note
	Outcome Outcome
	Shown   bool // its reply is under its post
}

// States returns the true state of each note, in order. The notes must be of who's
// community. It reads the store, changes nothing, and works on a standby too. It calls the
// server only for a note whose score is 50, or whose ruling is not in the store yet.
func (p *Publisher) States(ctx context.Context, who opennotes.Identity, notes []*opennotes.Note) ([]NoteState, error) {
	ledger, err := loadLedger(ctx, p.config.Store, Community(loop.KeyOf(who)))
	if err != nil {
		return nil, fmt.Errorf("publish: loading the records: %w", err)
	}
	var newlyRuled []*opennotes.Note
	for _, note := range notes {
		if (facts{note: note, ruling: ledger.rulings[note.ID]}).hasNewRuling() {
			newlyRuled = append(newlyRuled, note)
		}
	}
	verdicts, err := readRulings(ctx, p.config.Client, who, newlyRuled, notes)
	if err != nil {
		return nil, err
	}
	for i, note := range newlyRuled {
		ledger.addRuling(Ruling{NoteID: note.ID, At: note.ForcePublishedAt, Verdict: verdicts[i]})
	}

	states := make([]NoteState, len(notes))
	for i, note := range notes {
		f := facts{note: note, ruling: ledger.rulings[note.ID]}
		if f.needsRatingsCounted() {
			down, err := isRatedDown(ctx, p.config.Client, who, note.ID)
			if err != nil {
				return nil, err
			}
			f.ratedDown = loop.AnswerOf(down)
		}
		states[i] = NoteState{
			Note:    note,
			Outcome: f.outcome(policy{minScore: p.config.MinScore}),
			Shown:   ledger.records[note.ID].isUp(),
		}
	}
	return states, nil
}
