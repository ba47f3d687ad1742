package publish

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// facts is all that the plan for one note rests on.
type facts struct {
	note    *opennotes.Note // of a deleted note, only the ids
	deleted bool
	record  Record // its Phase is "" if there is none
	ruling  Ruling // the newest in the store; its Verdict is "" if there is none

	ratedDown loop.Answer // do its ratings average below a half?
	skipped   loop.Answer // does Config.Skip leave it out?
}

// policy is the part of a [Config] that the plan needs.
type policy struct {
	minScore      int
	handledBefore time.Time
	damping       bool
}

type step string

const (
	rest step = "rest"

	// These find out a missing fact.
	reread       step = "read"
	keepRuling   step = "read the ruling"
	countRatings step = "count the ratings"
	askSkip      step = "skip"

	adopt   step = "adopt" // record what an earlier adapter left
	show    step = "show"
	retract step = "retract"
)

// plan returns the next step for a note. It is a pure function.
func plan(f facts, p policy, now time.Time) step {
	switch {
	case f.deleted && f.record.onPlatform():
		return retract
	case f.deleted || !f.hasPost():
		return rest
	case f.hasNewRuling():
		return keepRuling
	case f.record.Phase == PhaseRetracting:
		return retract // it may have worked, so the reply cannot be edited back
	case f.needsRatingsCounted():
		return countRatings
	}

	deserved := f.deservesReply(p)
	switch {
	case deserved && f.skipped == loop.NotAsked:
		return askSkip
	case f.record.Phase == "" && f.note.CreatedAt.Before(p.handledBefore):
		return adopt
	}

	wanted := deserved && f.skipped == loop.No
	switch {
	case !wanted && f.record.onPlatform():
		return retract
	case !wanted || f.record.shows(f.note):
		return rest
	case f.record.mayBeMissing() && f.outcome(p) == OutcomeUnreadable:
		return rest // it may have been dismissed, and then Show would post it
	case p.damping && now.Before(f.mayReturnAt()):
		return rest
	}
	return show
}

// hasPost is false for a note without a request. Clearing a request takes the ids off its
// notes, but the record of a reply still has them.
func (f facts) hasPost() bool { return f.note.RequestID != "" || f.record.onPlatform() }

// hasNewRuling reports whether the server has a ruling that the store lacks.
func (f facts) hasNewRuling() bool { return f.note.ForcePublishedAt.After(f.ruling.At) }

// unscorable is the score that matrix factorisation gives a note that it cannot score.
// The server calls such a note helpful, whatever its ratings.
const unscorable = 50

func (f facts) needsRatingsCounted() bool {
	suspect := f.note.Status == opennotes.NoteRatedHelpful && f.note.HelpfulnessScore == unscorable
	return suspect && f.ruling.Verdict == "" && f.ratedDown == loop.NotAsked
}

// outcome puts the moderators' word above the raters'.
func (f facts) outcome(p policy) Outcome {
	switch f.ruling.Verdict {
	case VerdictPublished:
		return OutcomePublished
	case VerdictDismissed:
		return OutcomeDismissed
	case VerdictUnreadable:
		return OutcomeUnreadable
	}
	switch f.note.Status {
	case opennotes.NoteRatedHelpful:
		if f.note.HelpfulnessScore < p.minScore || f.ratedDown == loop.Yes {
			return OutcomeNotHelpful
		}
		return OutcomeHelpful
	case opennotes.NoteRatedNotHelpful:
		return OutcomeNotHelpful
	}
	return OutcomeNeedsRatings
}

// deservesReply reports whether the note belongs under its post, Skip aside.
func (f facts) deservesReply(p policy) bool {
	switch f.outcome(p) {
	case OutcomeHelpful, OutcomePublished:
		return true
	case OutcomeUnreadable:
		return f.record.onPlatform() // it stays as it is
	}
	return false
}

// Verdicts flip on unchanged ratings, and each flip would be a post or a removal.
const (
	promptReturns = 2
	firstDamping  = 5 * time.Minute
	maxDamping    = 24 * time.Hour
)

// mayReturnAt returns the earliest time to show a retracted note again.
func (f facts) mayReturnAt() time.Time {
	lateReturns := f.record.Round - promptReturns
	if f.record.Phase != PhaseHidden || f.ruling.Verdict != "" || lateReturns <= 0 {
		return time.Time{}
	}
	return f.record.RetractedAt.Add(loop.Doubled(firstDamping, lateReturns-1, maxDamping))
}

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

// urgency orders the work of a sync: lower goes first.
type urgency int

const (
	takingDown urgency = iota
	ruled
	puttingUp
	rechecking
)

func urgencyOf(next step, f facts) urgency {
	switch {
	case next == retract || next == reread || next == keepRuling:
		return takingDown // a note that must be read again may have been deleted or dismissed
	case next == adopt || f.ruling.Verdict == VerdictPublished:
		return ruled
	case next != show && f.record.onPlatform():
		return ruled // the answer may bring its reply down
	}
	return puttingUp
}
