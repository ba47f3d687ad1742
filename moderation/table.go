package moderation

import "github.com/opennotes-ai/opennotes-go"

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

func nextStep(a *opennotes.Action, r Record) step {
	if row, known := table[a.State]; known {
		return row[doneAbout(a, r)]
	}
	return rest
}

// imposes reports whether an action holds on the platform, or is about to.
func imposes(a *opennotes.Action, r Record) bool {
	if a.State == opennotes.ActionUnderReview {
		return doneAbout(a, r) == applied || doneAbout(a, r) == perhaps
	}
	return a.State == opennotes.ActionProposed || inForce(a.State)
}

func inForce(s opennotes.ActionState) bool {
	return s == opennotes.ActionApplied || s == opennotes.ActionRetroReview || s == opennotes.ActionConfirmed
}
