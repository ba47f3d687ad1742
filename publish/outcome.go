package publish

import (
	"github.com/opennotes-ai/opennotes-go"
)

// Outcome is what raters and moderators have made of a note. Unlike the server's status,
// it holds a ruling that scoring has overwritten.
type Outcome string

// The outcomes of a note.
const (
	OutcomeNeedsRatings Outcome = "needs_ratings"
	OutcomeHelpful      Outcome = "helpful"
	OutcomeNotHelpful   Outcome = "not_helpful" // also a note that Config.MinScore or Margin keeps off
	OutcomePublished    Outcome = "published"   // by a moderator
	OutcomeDismissed    Outcome = "dismissed"   // by a moderator
	OutcomeUnreadable   Outcome = "unreadable"  // see [ErrUnreadableRuling]
)

// helpfulFrom is the score from which the server calls a note helpful. Matrix factorisation
// gives just this score to a note that it cannot score, whatever its ratings.
const helpfulFrom = 50

// outcome puts the moderators' word above the raters'.
func (f facts) outcome(p policy) Outcome {
	switch f.verdict() {
	case VerdictPublished:
		return OutcomePublished
	case VerdictDismissed:
		return OutcomeDismissed
	case VerdictUnreadable:
		return OutcomeUnreadable
	}
	switch {
	case !isVerdict(f.status()):
		return OutcomeNeedsRatings
	case f.note.HelpfulnessScore < p.minScore || f.lean == leansDown:
		return OutcomeNotHelpful
	case f.isCloseCall(p):
		return helpfulIf(f.wasHelpful())
	}
	return helpfulIf(f.status() == opennotes.NoteRatedHelpful)
}

func helpfulIf(helpful bool) Outcome {
	if helpful {
		return OutcomeHelpful
	}
	return OutcomeNotHelpful
}

// deservesReply reports whether the raters or a moderator want the note under its post.
func (f facts) deservesReply(p policy) bool {
	switch f.outcome(p) {
	case OutcomeHelpful, OutcomePublished:
		return true
	case OutcomeUnreadable:
		return f.record.mayHaveReply() // it stays as it is
	}
	return false
}

// verdict returns the ruling that is in force, or "".
func (f facts) verdict() Verdict {
	if f.ruling.Reopened {
		return ""
	}
	return f.ruling.Verdict
}

// hasNewRuling reports whether the server has a ruling that the store lacks.
func (f facts) hasNewRuling() bool { return f.note.ForcePublishedAt.After(f.ruling.At) }

// awaitsRescoring reports whether the server's status is still that of a reopened ruling.
func (f facts) awaitsRescoring() bool {
	return f.ruling.Reopened && !f.note.UpdatedAt.After(f.note.ForcePublishedAt)
}

// status returns the raters' verdict. A ruling leaves a note's score and ratings alone, so
// they tell what the next run will make of a reopened note.
func (f facts) status() opennotes.NoteStatus {
	switch {
	case !f.awaitsRescoring():
		return f.note.Status
	case f.note.RatingsCount < usualRatingsNeeded:
		return opennotes.NoteNeedsMoreRatings
	case f.note.HelpfulnessScore >= helpfulFrom:
		return opennotes.NoteRatedHelpful
	}
	return opennotes.NoteRatedNotHelpful
}

func isVerdict(status opennotes.NoteStatus) bool {
	return status == opennotes.NoteRatedHelpful || status == opennotes.NoteRatedNotHelpful
}

// isCloseCall reports whether a scored note lies within [Config.Margin], so that it keeps
// the outcome that it had.
func (f facts) isCloseCall(p policy) bool {
	score := f.note.HelpfulnessScore
	withinMargin := score >= helpfulFrom-p.margin && score < helpfulFrom+p.margin
	return withinMargin && f.lean != leansUp
}

// wasHelpful reports whether the raters' last clear verdict was for the note.
func (f facts) wasHelpful() bool {
	unruledReply := f.record.mayHaveReply() && f.ruling.Verdict == "" // earlier releases did not set Earned
	return f.record.Earned || unruledReply
}

// needsRatingsCounted is true of a note whose score may mean nothing.
func (f facts) needsRatingsCounted(p policy) bool {
	suspect := f.status() == opennotes.NoteRatedHelpful && f.note.HelpfulnessScore == helpfulFrom
	matters := f.verdict() == "" && !f.isTooOld(p)
	return suspect && matters && f.lean == notCounted
}
