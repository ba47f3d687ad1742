package publish

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// facts is all that the plan for one note rests on.
type facts struct {
	note       *opennotes.Note // of a deleted note, only the ids
	deleted    bool
	record     Record // its Phase is "" if there is none
	ruling     Ruling // the newest in the store; its Verdict is "" if there is none
	beingRuled bool   // this publisher has sent a ruling, and has yet to store it

	lean      lean        // of its ratings
	skipped   loop.Answer // does Config.Skip leave it out?
	hidden    loop.Answer // does Config.Hidden say that its post is hidden?
	duplicate bool        // a twin speaks for it; see twins.go
}

// policy is the part of a [Config] that the plan needs.
type policy struct {
	minScore      int
	margin        int
	handledBefore time.Time
	since         time.Time
	announce      bool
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
	askHidden    step = "ask whether its post is hidden"

	adopt    step = "adopt" // record what an earlier adapter left
	announce step = "announce"
	show     step = "show"
	retract  step = "retract"
)

// message is what a note has under its post. It never has more than one.
type message int

const (
	noMessage message = iota
	anAnnouncement
	theReply
)

// plan returns the next step for a note. It is a pure function.
func plan(f facts, p policy, now time.Time) step {
	switch {
	case f.deleted && f.record.onPlatform():
		return retract
	case f.deleted || !f.hasPost():
		return rest
	case f.hasNewRuling() && f.beingRuled:
		return rest // its maker knows which way it went, and wakes the loop
	case f.hasNewRuling():
		return keepRuling
	case f.record.Phase == PhaseRetracting:
		return retract // it may have worked, so the message cannot be edited back
	case f.needsRatingsCounted(p):
		return countRatings
	}

	deserved := f.deserved(p, now)
	switch {
	case deserved != noMessage && f.skipped == loop.NotAsked:
		return askSkip
	case f.record.Phase == "" && f.note.CreatedAt.Before(p.handledBefore):
		return adopt
	case deserved != noMessage && f.hidden == loop.NotAsked:
		return askHidden
	}

	wanted := deserved
	if f.isWithheld() {
		wanted = noMessage
	}
	switch {
	case wanted == noMessage && f.record.onPlatform():
		return retract
	case wanted == noMessage || f.record.shows(f.note, wanted):
		return rest
	case wanted == anAnnouncement:
		return announce
	case f.record.mayBeMissing() && f.outcome(p) == OutcomeUnreadable:
		return rest // it may have been dismissed, and then Show would post it
	case f.isDamped(p, now):
		return rest
	}
	return show
}

// hasPost is false for a note without a request. Clearing a request takes the ids off its
// notes, but the record of a message still has them.
func (f facts) hasPost() bool { return f.note.RequestID != "" || f.record.onPlatform() }

// announceWithin is how long after it was written a note may get its first announcement.
// Without it, a first start would announce a community's whole backlog.
const announceWithin = 24 * time.Hour

// deserved returns the message that a note's age, ratings and ruling call for.
func (f facts) deserved(p policy, now time.Time) message {
	mayAnnounce := f.record.Announced || now.Sub(f.note.CreatedAt) < announceWithin
	switch {
	case f.isTooOld(p):
		return noMessage
	case f.deservesReply(p):
		return theReply
	case p.announce && mayAnnounce && f.outcome(p) == OutcomeNeedsRatings:
		return anAnnouncement
	}
	return noMessage
}

// isWithheld reports whether a note gets no message, whatever it deserves.
func (f facts) isWithheld() bool {
	hasNoPlace := f.record.PostGone || f.hidden == loop.Yes
	return hasNoPlace || f.skipped == loop.Yes || f.duplicate
}

// isTooOld reports whether [Config.Since] leaves a note alone. One that has had a message
// of its own accord is kept in step, so that moving Since takes nothing down.
func (f facts) isTooOld(p policy) bool {
	if !f.note.CreatedAt.Before(p.since) || f.record.Announced || f.wasHelpful() {
		return false
	}
	// An older ruling by another program was that program's to carry out.
	isForUs := f.ruling.By != "" || !f.ruling.At.Before(p.since) || f.record.onPlatform()
	return f.verdict() != VerdictPublished || !isForUs
}

// Verdicts flip on unchanged ratings, and each flip would be a post or a removal.
const (
	promptReturns = 2
	firstDamping  = 5 * time.Minute
	maxDamping    = 24 * time.Hour
)

// isDamped reports whether a reply that keeps flipping must wait before it returns.
func (f facts) isDamped(p policy, now time.Time) bool {
	lateReturns := f.record.flips() - promptReturns
	if !p.damping || lateReturns <= 0 {
		return false
	}
	if f.record.Phase != PhaseHidden || f.verdict() != "" {
		return false
	}
	return now.Before(f.record.RetractedAt.Add(loop.Doubled(firstDamping, lateReturns-1, maxDamping)))
}

// isFlip reports whether a retraction is of a reply that the raters, or Skip, have turned against.
func (f facts) isFlip(p policy) bool {
	if f.record.Announcement || f.verdict() != "" {
		return false
	}
	return !f.deservesReply(p) || f.skipped == loop.Yes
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
	putsUp := next == show || next == announce
	switch {
	case next == retract || next == reread || next == keepRuling:
		return takingDown // a note that must be read again may have been deleted or dismissed
	case next == adopt || f.verdict() == VerdictPublished:
		return ruled
	case !putsUp && f.record.onPlatform():
		return ruled // the answer may bring its message down
	}
	return puttingUp
}
