package main

import (
	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

const helpText = `I add community notes to posts. A post that you flag or write a note on is sent to Open Notes.

Reply to a post with:
!flag to ask for a note
!note TEXT to say why it is misleading
!defend TEXT to say why it is not
!notes to list its notes
!hide to redact it (moderators; a redaction cannot be undone)

Reply to my message about a note with:
!rate helpful, !rate somewhat or !rate unhelpful
!edit TEXT or !delete, if you wrote it
!publish, !dismiss, !reopen or !delete (moderators)

Anywhere: !needs-note, !needs-rating, !help`

const (
	encryptedRoom = "This room is encrypted, and I cannot read encrypted messages, so I am leaving."
	upgradedRoom  = "This room replaces an older one. The notes stay with their posts in the old room, and we start here with none."
	cannotFollow  = "I cannot join the room that replaces this one, so please invite me there. The notes stay here with their posts."
	dryRunWarning = "This is a dry run: until it ends, I post no notes and redact nothing."
	hideRefused   = "The homeserver did not let me redact this post. Raise my power level and send !hide again, or redact it yourself:"
)

// The reasons that the bot gives for a redaction.
const (
	noteRemoved = "The note is no longer shown."
	postHidden  = "Hidden by a moderator."
)

// noteMessage returns a note's announcement or its reply.
func noteMessage(m adapter.Message) content {
	note := join(quote(m.Note.Summary), editedWarning(m.PostEdited))
	if !m.Announcement {
		reply := join(say("Community note: %s.", verdict(m.Note)), note)
		return notice(reply, mark{Kind: kindReply, Note: m.Note.ID, Nonce: m.Nonce})
	}
	announcement := join(
		say("A member proposes a note, which says that %s. It has yet to be rated.", verdict(m.Note)),
		note,
		say("Reply to this message with !rate helpful, !rate somewhat or !rate unhelpful."),
	)
	return notice(announcement, mark{Kind: kindAnnouncement, Note: m.Note.ID, Nonce: m.Nonce})
}

func verdict(note *opennotes.Note) string {
	if note.Classification == opennotes.ClassificationNotMisleading {
		return "this post is not misleading"
	}
	return "this post may be misleading"
}

func editedWarning(postEdited bool) text {
	if !postEdited {
		return text{}
	}
	return say("The post has been edited since this note was written.")
}
