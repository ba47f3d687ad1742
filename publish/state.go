package publish

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Reason says why a note has no reply, or why its reply is about to come down. Later
// releases may add values.
type Reason string

// The reasons. Where several hold, the first is given.
const (
	ReasonPostHidden       Reason = "post_hidden"
	ReasonPostGone         Reason = "post_gone" // also a note whose request was cleared
	ReasonDismissed        Reason = "dismissed"
	ReasonUnreadableRuling Reason = "unreadable_ruling" // see [ErrUnreadableRuling]
	ReasonTooOld           Reason = "too_old"           // see Config.Since
	ReasonSkipped          Reason = "skipped"           // by Config.Skip
	ReasonNeedsRatings     Reason = "needs_ratings"
	ReasonVotedDown        Reason = "voted_down"
	ReasonScoreTooLow      Reason = "score_too_low" // below Config.MinScore, or within Config.Margin
	ReasonDuplicate        Reason = "duplicate"     // see Config.SamePost
	ReasonFlipping         Reason = "flipping"      // see Config.NoDamping
	ReasonRefused          Reason = "refused"       // Show returned [ErrPermanent]
	ReasonNotPostedYet     Reason = "not_posted_yet"
)

// NoteState is a note with its true state.
type NoteState struct {
	Note    *opennotes.Note
	Outcome Outcome
	Shown   bool   // its reply is under its post
	Reason  Reason // "" if its reply is there, and is to stay
	RuledBy string // the user id behind the ruling in force; "" if another program made it
}

// States returns the true state of each note, in order. The notes must be of who's
// community. It reads the store, changes nothing, and works on a standby too. It calls the
// server only for a note whose score is 50, whose ruling is not in the store yet or, with
// [Config.SamePost], whose reply is missing.
func (p *Publisher) States(ctx context.Context, who opennotes.Identity, notes []*opennotes.Note) ([]NoteState, error) {
	ctx = opennotes.ContextWithIdentity(ctx, p.ownIdentity(who))
	ledger, err := p.loadNotes(ctx, who, notes)
	if err != nil {
		return nil, err
	}
	if err := p.addNewRulings(ctx, who, ledger, notes); err != nil {
		return nil, err
	}
	hidden, err := p.hiddenAmong(ctx, ledger, notes)
	if err != nil {
		return nil, err
	}
	states := make([]NoteState, len(notes))
	for i, note := range notes {
		f := ledger.factsOf(note)
		f.hidden = loop.AnswerOf(hidden[note.ID])
		states[i], err = p.stateOf(ctx, who, f)
		if err != nil {
			return nil, err
		}
	}
	return states, nil
}

// ownIdentity returns the adapter's own user in who's community, which Config's functions expect.
func (p *Publisher) ownIdentity(who opennotes.Identity) opennotes.Identity {
	own, _ := loop.OwnIdentity(who, p.config.Identity, p.config.Communities)
	return own
}

// addNewRulings adds to the ledger, and not to the store, the rulings that no sync has seen.
func (p *Publisher) addNewRulings(ctx context.Context, who opennotes.Identity, ledger *ledger, notes []*opennotes.Note) error {
	var newlyRuled []*opennotes.Note
	for _, note := range notes {
		if ledger.factsOf(note).hasNewRuling() {
			newlyRuled = append(newlyRuled, note)
		}
	}
	verdicts, err := readRulings(ctx, p.config.Client, who, newlyRuled, notes)
	if err != nil {
		return err
	}
	for i, note := range newlyRuled {
		ledger.addRuling(Ruling{NoteID: note.ID, At: note.ForcePublishedAt, Verdict: verdicts[i]})
	}
	return nil
}

func (p *Publisher) hiddenAmong(ctx context.Context, ledger *ledger, notes []*opennotes.Note) (map[opennotes.NoteID]bool, error) {
	if p.config.Hidden == nil {
		return nil, nil
	}
	placed := make([]*opennotes.Note, len(notes))
	for i, note := range notes {
		placed[i] = ledger.records[note.ID].placed(note)
	}
	return p.config.Hidden(ctx, placed)
}

// stateOf finds the facts that are still missing, as far as the answer needs them.
func (p *Publisher) stateOf(ctx context.Context, who opennotes.Identity, f facts) (NoteState, error) {
	policy, now := p.policy(), time.Now()
	var err error
	if f.needsRatingsCounted(policy) {
		f.lean, err = leanOf(ctx, p.config.Client, who, f.note.ID)
		if err != nil {
			return NoteState{}, err
		}
	}
	if p.config.Skip != nil && f.deserved(policy, now) != noMessage {
		f.skipped = loop.AnswerOf(p.config.Skip(ctx, opennotes.Ptr(*f.note)))
	}
	if f.reason(policy, now) == ReasonNotPostedYet {
		f.duplicate, err = p.isDuplicate(ctx, who, f)
		if err != nil {
			return NoteState{}, err
		}
	}

	state := NoteState{Note: f.note, Outcome: f.outcome(policy), Shown: f.record.hasReply(), Reason: f.reason(policy, now)}
	if f.verdict() != "" {
		state.RuledBy = f.ruling.By
	}
	return state, nil
}

// reason explains the plan.
func (f facts) reason(p policy, now time.Time) Reason {
	outcome := f.outcome(p)
	switch {
	case f.hidden == loop.Yes:
		return ReasonPostHidden
	case f.record.PostGone || !f.hasPost():
		return ReasonPostGone
	case outcome == OutcomeDismissed:
		return ReasonDismissed
	case outcome == OutcomeUnreadable && !f.record.hasReply():
		return ReasonUnreadableRuling
	case f.isTooOld(p):
		return ReasonTooOld
	case f.skipped == loop.Yes:
		return ReasonSkipped
	case outcome == OutcomeNeedsRatings:
		return ReasonNeedsRatings
	case outcome == OutcomeNotHelpful && f.isVotedDown(p):
		return ReasonVotedDown
	case outcome == OutcomeNotHelpful:
		return ReasonScoreTooLow
	case f.record.hasReply():
		return ""
	case f.duplicate:
		return ReasonDuplicate
	case f.isDamped(p, now):
		return ReasonFlipping
	case f.record.Refused:
		return ReasonRefused
	}
	return ReasonNotPostedYet
}

func (f facts) isVotedDown(p policy) bool {
	clearlyNotHelpful := f.status() == opennotes.NoteRatedNotHelpful && !f.isCloseCall(p)
	return clearlyNotHelpful || f.lean == leansDown
}
