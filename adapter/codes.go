package adapter

// Code says why a call failed. Each sentence of [Explain] has its own, so that a bot can
// say it in another language. Later releases may add values: fall back on Explain.
type Code string

// The codes of Config.Allow's refusals.
const (
	CodeRefused  Code = "refused"   // by [Refuse], in the bot's own words
	CodeTooOften Code = "too_often" // by [LimitWrites]; [RetryAfter] gives the wait
)

// The codes of any call.
const (
	CodeNotAllowed     Code = "not_allowed"
	CodeNotFound       Code = "not_found"
	CodeInvalid        Code = "invalid"
	CodeConflict       Code = "conflict"
	CodeOutcomeUnknown Code = "outcome_unknown"
	CodeBusy           Code = "busy"
	CodeInternal       Code = "internal"
)

// The codes of flagging, writing and rating.
const (
	CodeNoPostID         Code = "no_post_id"
	CodeNoPostText       Code = "no_post_text"
	CodePostGone         Code = "post_gone"
	CodePostHidden       Code = "post_hidden"
	CodeBlankNote        Code = "blank_note"
	CodeNoClassification Code = "no_classification"
	CodeAlreadyWritten   Code = "already_written"
	CodeNoHelpfulness    Code = "no_helpfulness"
	CodeOwnNote          Code = "own_note"
	CodeOwnPost          Code = "own_post"
)

// The codes of editing and deleting.
const (
	CodeOnlyAuthorEdits   Code = "only_author_edits"
	CodeAlreadyJudged     Code = "already_judged"
	CodeOnlyAuthorDeletes Code = "only_author_deletes"
	CodeDeletingDismissed Code = "deleting_dismissed"
)

// The codes of moderators' commands.
const (
	CodeOnlyModeratorRules   Code = "only_moderator_rules"
	CodeOnlyModeratorReopens Code = "only_moderator_reopens"
	CodeOnlyModeratorHides   Code = "only_moderator_hides"
	CodeOnlyModeratorUnhides Code = "only_moderator_unhides"
	CodeNotServed            Code = "not_served"
	CodeNoteWithoutPost      Code = "note_without_post"
	CodeNoRuling             Code = "no_ruling"
	CodeCannotHide           Code = "cannot_hide"
	CodeHideByHand           Code = "hide_by_hand"
	CodeCannotUnhide         Code = "cannot_unhide"
	CodeNotHidden            Code = "not_hidden"
	CodeHideIsFinal          Code = "hide_is_final"
)

var sentences = map[Code]string{
	CodeNotAllowed:     "You are not allowed to do that here.",
	CodeNotFound:       "That could not be found here.",
	CodeInvalid:        "That was not accepted, because something in it is missing, too long or not valid.",
	CodeConflict:       "That clashes with something that was saved earlier.",
	CodeOutcomeUnknown: "That may or may not have been saved, so please check before you try again.",
	CodeBusy:           "The notes service is busy, so please try again in a minute.",
	CodeInternal:       "Something went wrong on our side, so please try again later.",

	CodeNoPostID:         "Say which post you mean.",
	CodeNoPostText:       "That post has no text to write a note about.",
	CodePostGone:         "That post no longer exists.",
	CodePostHidden:       "That post is hidden.",
	CodeBlankNote:        "A note needs some text.",
	CodeNoClassification: "Say whether the post is misleading or not.",
	CodeAlreadyWritten:   "You have already written a note on that post.",
	CodeNoHelpfulness:    "Say how helpful the note is.",
	CodeOwnNote:          "You cannot rate your own note.",
	CodeOwnPost:          "You cannot rate a note on your own post.",

	CodeOnlyAuthorEdits:   "Only its author can edit a note.",
	CodeAlreadyJudged:     "A note cannot be edited once it has been rated or ruled on.",
	CodeOnlyAuthorDeletes: "Only its author or a moderator can delete a note.",
	CodeDeletingDismissed: "Only a moderator can delete a dismissed note.",

	CodeOnlyModeratorRules:   "Only a moderator can publish or dismiss a note.",
	CodeOnlyModeratorReopens: "Only a moderator can reopen a note.",
	CodeOnlyModeratorHides:   "Only a moderator can hide a post.",
	CodeOnlyModeratorUnhides: "Only a moderator can bring back a hidden post.",
	CodeNotServed:            "Notes are not set up to be shown here.",
	CodeNoteWithoutPost:      "That note has no post to be shown under.",
	CodeNoRuling:             "That note has no ruling to take back.",
	CodeCannotHide:           "Posts cannot be hidden here.",
	CodeHideByHand:           "That post cannot be hidden from here, so please hide it by hand.",
	CodeCannotUnhide:         "Hidden posts cannot be brought back here.",
	CodeNotHidden:            "That post is not hidden.",
	CodeHideIsFinal:          "That post was hidden for good after a review, so it cannot be brought back from here.",
}
