package moderation

import (
	"slices"

	"github.com/opennotes-ai/opennotes-go"
)

// done is what the platform holds of an action.
type done int

const (
	nothing     done = iota // never applied, or undone
	perhaps                 // Apply was started
	applied                 // in this round
	appliedOnce             // in a round that has since been overturned
)

type step string

const (
	rest        step = "rest"
	apply       step = "apply"
	acknowledge step = "acknowledge"
	undo        step = "undo"
	exempt      step = "exempt"
)

// table gives the next step from the server's state and what has been done. A
// state that it does not list is left alone.
var table = map[opennotes.ActionState][4]step{
	//                           nothing, perhaps, applied, appliedOnce
	opennotes.ActionProposed:    {apply, apply, acknowledge, undo},
	opennotes.ActionUnderReview: {rest, rest, rest, undo},
	opennotes.ActionApplied:     {apply, apply, rest, undo},
	opennotes.ActionRetroReview: {apply, apply, rest, undo},
	opennotes.ActionConfirmed:   {apply, apply, rest, undo},
	opennotes.ActionOverturned:  {exempt, undo, undo, undo},
	opennotes.ActionScanExempt:  {rest, undo, undo, undo},
	opennotes.ActionDismissed:   {rest, undo, undo, undo},
}

func doneAbout(a *opennotes.Action, r Record) done {
	switch {
	case r.Phase == PhaseStarted:
		return perhaps
	case r.Phase != PhaseApplied:
		return nothing
	case r.Round.Equal(a.OverturnedAt):
		return applied
	}
	return appliedOnce
}

// nextStep reads the table, and holds back an undo that would lift what another
// action on the request still imposes. The record goes on saying "applied", so
// the undo comes due once that other action ends.
func (w *Worker) nextStep(a *opennotes.Action) step {
	row, known := table[a.State]
	if !known {
		return rest
	}
	next := row[doneAbout(a, w.records[a.ID])]
	if next == undo && slices.ContainsFunc(w.view.siblings(a), func(other *opennotes.Action) bool {
		return overlap(a.Type, other.Type) && w.imposes(other)
	}) {
		return row[nothing]
	}
	return next
}

// imposes reports whether an action holds on the platform, or is about to.
func (w *Worker) imposes(a *opennotes.Action) bool {
	if a.State == opennotes.ActionUnderReview {
		d := doneAbout(a, w.records[a.ID])
		return d == applied || d == perhaps
	}
	return a.State == opennotes.ActionProposed || inForce(a.State)
}

func inForce(s opennotes.ActionState) bool {
	return s == opennotes.ActionApplied || s == opennotes.ActionRetroReview || s == opennotes.ActionConfirmed
}

// overlap reports whether undoing one type could undo the other.
func overlap(a, b opennotes.ActionType) bool {
	removes := func(t opennotes.ActionType) bool {
		return t == opennotes.ActionTypeHide || t == opennotes.ActionTypeDelete
	}
	return a == b || removes(a) && removes(b)
}
