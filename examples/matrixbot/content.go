package main

import (
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
)

// content is an m.room.message that the bot sends.
type content struct {
	MsgType       event.MessageType `json:"msgtype"`
	Body          string            `json:"body"`
	Format        event.Format      `json:"format,omitempty"`
	FormattedBody string            `json:"formatted_body,omitempty"`
	RelatesTo     *event.RelatesTo  `json:"m.relates_to,omitempty"`
	NewContent    *content          `json:"m.new_content,omitempty"` // of an edit
	Mark          mark              `json:"org.opennotes.bot,omitzero"`

	// Mentions is sent even if it is empty. Without it, homeservers search the body for
	// names to notify.
	Mentions event.Mentions `json:"m.mentions"`
}

// mark says what one of the bot's messages is, so that the bot can find it again without
// keeping a record. Clients do not show it.
type mark struct {
	Kind    kind             `json:"kind,omitempty"`    // set if it is a note's message
	Note    opennotes.NoteID `json:"note,omitempty"`    // the note that a reply to it is about
	Nonce   string           `json:"nonce,omitempty"`   // of a note's message
	Command id.EventID       `json:"command,omitempty"` // the event that it answers
}

// kind is what a note's message does.
type kind string

const (
	kindAnnouncement kind = "announcement" // asks for ratings
	kindReply        kind = "reply"        // shows a helpful note
)

// notice returns t as an m.notice, the type of message that no bot answers.
func notice(t text, m mark) content {
	return content{MsgType: event.MsgNotice, Body: t.plain, Format: event.FormatHTML, FormattedBody: t.html, Mark: m}
}

// replyTo returns c as a reply to parent, in parent's thread if it has one.
func replyTo(parent roomEvent, c content) content {
	c.RelatesTo = &event.RelatesTo{InReplyTo: &event.InReplyTo{EventID: parent.ID}}
	if root := parent.related(event.RelThread); root != "" {
		c.RelatesTo.Type = event.RelThread
		c.RelatesTo.EventID = root
	}
	return c
}

// editOf returns an edit that replaces one of the bot's messages with c.
func editOf(original id.EventID, c content) content {
	return content{
		MsgType:    event.MsgNotice,
		Body:       "* " + c.Body, // for clients that do not apply edits
		RelatesTo:  &event.RelatesTo{Type: event.RelReplace, EventID: original},
		NewContent: &c,
	}
}
