package publish

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// inheritance is what an earlier adapter has left on the platform for a note.
type inheritance int

const (
	noReply inheritance = iota
	aReply
	perhapsAReply
)

// inherited works out what [Config.HandledBefore] says about an unrecorded note.
func (f facts) inherited(p policy) inheritance {
	outcome := f.outcome(p)
	ruledSince := !f.ruling.At.Before(p.handledBefore) // the ruling hides what came before it
	scoredSince := !f.note.UpdatedAt.Before(p.handledBefore)
	switch {
	case ruledSince || outcome == OutcomeUnreadable:
		return perhapsAReply
	case f.deservesReply(p) && f.skipped == loop.No:
		return aReply
	case outcome != OutcomeNotHelpful:
		return noReply
	case scoredSince || f.note.Status == opennotes.NoteRatedHelpful:
		return perhapsAReply // it may have been helpful then, or by that adapter's rules
	}
	return noReply
}

// adopt records what the earlier adapter left. A note that it did not show is recorded
// too, so that it is shown if it turns helpful.
func (a *attempt) adopt(ctx context.Context) error {
	note := a.entry.note
	record := Record{NoteID: note.ID, Phase: PhaseHidden}
	byItsRules := a.policy
	byItsRules.margin = 0 // a reply within the margin stays, so it counts as shown
	if left := a.facts(a.entry).inherited(byItsRules); left != noReply {
		record = record.withPostOf(note)
		record.Phase = PhaseShown
		record.Digest = digest(note, theReply)
		record.Unknown = left == perhapsAReply
	}
	return a.save(ctx, a.sync, record)
}
