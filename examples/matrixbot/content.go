package main

import (
	"encoding/json"

	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
)

// content is the part of an m.room.message that the bot reads and writes.
type content struct {
	MsgType       event.MessageType `json:"msgtype"`
	Body          string            `json:"body"`
	Format        event.Format      `json:"format,omitempty"`
	FormattedBody string            `json:"formatted_body,omitempty"`
	RelatesTo     *event.RelatesTo  `json:"m.relates_to,omitempty"`
	NewContent    *content          `json:"m.new_content,omitempty"` // of an edit
	Mark          mark              `json:"org.opennotes.bot,omitzero"`

	// Mentions is always sent, and always empty. Without it, homeservers search the body
	// for names to notify.
	Mentions struct{} `json:"m.mentions"`
}

// mark says what one of the bot's messages is, so that the bot can find it again without
// keeping a record. Clients do not show it. Anyone can send one, so a mark counts only
// on a message that the bot sent.
type mark struct {
	Kind    kind             `json:"kind,omitempty"`
	Note    opennotes.NoteID `json:"note,omitempty"`    // the note that it shows
	Command id.EventID       `json:"command,omitempty"` // the command that it answers
}

// kind tells the two messages apart that can show a note.
type kind string

const (
	kindAnnouncement kind = "announcement" // asks for ratings of a new note
	kindReply        kind = "reply"        // shows a helpful note
)

// contentOf reads a message. It is empty for a redacted one, and for any other event.
func contentOf(evt *event.Event) content {
	var c content
	if evt.Type == event.EventMessage {
		// A sender can put anything in a field. One of the wrong type stays zero, and
		// the others are still read, so a post cannot escape a flag by being malformed.
		_ = json.Unmarshal(evt.Content.VeryRaw, &c)
	}
	return c
}

// typed returns what the sender wrote, without the copy of the replied-to message that
// older clients put before it.
func (c content) typed() string {
	if c.RelatesTo.GetReplyTo() == "" {
		return c.Body
	}
	return event.TrimReplyFallbackText(c.Body)
}

// notice returns t as an m.notice, the type of message that no bot answers.
func notice(t text) content {
	return content{MsgType: event.MsgNotice, Body: t.plain, Format: event.FormatHTML, FormattedBody: t.html}
}

// replyTo returns t as a reply to parent, in parent's thread if it has one.
func replyTo(parent *event.Event, t text, m mark) content {
	c := notice(t)
	c.Mark = m
	c.RelatesTo = &event.RelatesTo{InReplyTo: &event.InReplyTo{EventID: parent.ID}}
	if root := contentOf(parent).RelatesTo.GetThreadParent(); root != "" {
		c.RelatesTo.Type = event.RelThread
		c.RelatesTo.EventID = root
	}
	return c
}

// editOf returns an edit that gives one of the bot's messages the text t.
func editOf(original id.EventID, t text) content {
	replacement := notice(t)
	return content{
		MsgType:    event.MsgNotice,
		Body:       "* " + t.plain, // for clients that do not apply edits
		RelatesTo:  &event.RelatesTo{Type: event.RelReplace, EventID: original},
		NewContent: &replacement,
	}
}
