package moderation

import (
	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// These steps find out a fact that the plan lacks.
const (
	reread      step = "read"
	askSkip     step = "skip"
	askHold     step = "hold"
	findSubject step = "find the subject"
	findOthers  step = "find what other actions act on"
)

// facts is all that the plan for one action rests on.
type facts struct {
	action  *opennotes.Action
	record  Record // its Phase is "" if there is none
	dryRun  bool
	skipped loop.Answer // is it to be left alone?
	held    loop.Answer // does Config.Hold keep it waiting?
	subject string      // "" until it has been found
	// covered asks: does another action impose the same effect on the same subject?
	covered loop.Answer
}

// plan returns the table's step, unless the adapter or another action holds it back. It
// is a pure function.
func plan(f facts) step {
	switch f.skipped {
	case loop.NotAsked:
		return askSkip
	case loop.Yes:
		return rest
	}
	next := nextStep(f.action, f.record)
	if next == undo {
		switch {
		case f.subject == "":
			return findSubject
		case f.covered == loop.NotAsked:
			return findOthers
		case f.covered == loop.No:
			return undo
		}
		// The undo would lift what the other imposes, so go on as if it were done. The record
		// still says "applied", and so the undo comes due once the other ends.
		next = table[f.action.State][nothing]
	}
	movesIt := next == acknowledge || next == exempt
	switch {
	case movesIt && f.dryRun:
		return rest
	case next != apply:
		return next
	case f.held == loop.NotAsked:
		return askHold
	case f.held == loop.Yes:
		return rest
	case f.subject == "":
		return findSubject
	}
	return apply
}

// mayBeHeld reports whether Hold has a say: the action is a proposal, and has not been
// carried out in this round.
func mayBeHeld(a *opennotes.Action, r Record) bool {
	return a.State == opennotes.ActionProposed && doneAbout(a, r) != applied
}

// effect is shared by the types of which undoing one could undo the other.
type effect opennotes.ActionType

func effectOf(a *opennotes.Action) effect {
	if a.Type == opennotes.ActionTypeDelete {
		return effect(opennotes.ActionTypeHide)
	}
	return effect(a.Type)
}

// aspect is what an action changes about its subject. Actions on one aspect of one subject
// conflict, and so are applied in order. Others do not wait for each other.
type aspect effect

func aspectOf(a *opennotes.Action) aspect {
	if a.Type == opennotes.ActionTypeUnhide {
		return aspect(opennotes.ActionTypeHide)
	}
	return aspect(effectOf(a))
}
