package adapter

import "github.com/opennotes-ai/opennotes-go/publish"

// Reason says why a note is not shown, or why its reply is about to come down. Later
// releases may add values.
type Reason string

// The reasons. Where several hold, the first is given.
const (
	ReasonPostHidden       = Reason(publish.ReasonPostHidden)
	ReasonPostGone         = Reason(publish.ReasonPostGone)
	ReasonDismissed        = Reason(publish.ReasonDismissed)
	ReasonUnreadableRuling = Reason(publish.ReasonUnreadableRuling) // another program ruled on it
	ReasonTooOld           = Reason(publish.ReasonTooOld)           // see Options.Since
	ReasonSkipped          = Reason(publish.ReasonSkipped)          // by Options.Skip
	ReasonNeedsRatings     = Reason(publish.ReasonNeedsRatings)
	ReasonVotedDown        = Reason(publish.ReasonVotedDown)
	ReasonScoreTooLow      = Reason(publish.ReasonScoreTooLow) // below Options.MinScore, or too close to call
	ReasonDuplicate        = Reason(publish.ReasonDuplicate)   // the same note is on another revision
	ReasonFlipping         = Reason(publish.ReasonFlipping)    // it waits, after its verdict has flipped often
	ReasonRefused          = Reason(publish.ReasonRefused)     // by the platform
	ReasonNotPostedYet     = Reason(publish.ReasonNotPostedYet)
)

var reasonSentences = map[Reason]string{
	ReasonPostHidden:       "Its post is hidden.",
	ReasonPostGone:         "Its post no longer exists.",
	ReasonDismissed:        "A moderator has dismissed it.",
	ReasonUnreadableRuling: "A moderator has ruled on it elsewhere, and needs to do so again here.",
	ReasonTooOld:           "It was written before notes were shown here.",
	ReasonSkipped:          "Notes of its kind are not shown here.",
	ReasonNeedsRatings:     "It needs more ratings.",
	ReasonVotedDown:        "Raters did not find it helpful.",
	ReasonScoreTooLow:      "Its ratings are not clear enough in its favour.",
	ReasonDuplicate:        "It repeats another note on the same post.",
	ReasonFlipping:         "Its verdict keeps changing, so it waits for a while.",
	ReasonRefused:          "The bot was not allowed to post it.",
	ReasonNotPostedYet:     "It has not been posted yet.",
}

// Sentence returns the reason in plain English, for a member. It is "" for no reason.
func (r Reason) Sentence() string { return reasonSentences[r] }
