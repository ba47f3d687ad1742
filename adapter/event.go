package adapter

import (
	"context"
	"log/slog"

	"github.com/opennotes-ai/opennotes-go"
)

// The steps that Run takes on the platform.
const (
	OpStepAnnounce Op = "step_announce" // an announcement is posted or edited
	OpStepReply    Op = "step_reply"    // a reply is posted or edited
	OpStepRemove   Op = "step_remove"   // a message is removed
	OpStepHide     Op = "step_hide"
	OpStepUnhide   Op = "step_unhide"
)

// Event is a command that took effect, or a step on the platform. It holds no member's
// text. Fields that do not apply are zero.
type Event struct {
	Op     Op
	Who    opennotes.Identity // for a step, the bot's own
	NoteID opennotes.NoteID
	PostID string

	ChannelID string
	MessageID string // of a step on a message
	Moderator string // of OpStepHide: the user id of the moderator who asked for it
	Reason    Reason // of OpPublish: why the note stays off its post all the same
	DryRun    bool   // the step was only reported
	// Err is a step's failure. The step is tried again unless it wraps publish.ErrPermanent.
	Err error
}

// LogEvent writes an event to [slog.Default], as a warning if it is a failure. It is the
// default for [Options.OnEvent].
func LogEvent(e Event) {
	var attrs []slog.Attr
	add := func(key, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(key, value))
		}
	}
	add("op", string(e.Op))
	add("community", string(e.Who.Scope))
	add("user", e.Who.UserID)
	add("note", string(e.NoteID))
	add("post", e.PostID)
	add("channel", e.ChannelID)
	add("message", e.MessageID)
	add("moderator", e.Moderator)
	add("reason", string(e.Reason))
	if e.DryRun {
		attrs = append(attrs, slog.Bool("dry_run", true))
	}
	level := slog.LevelInfo
	if e.Err != nil {
		level = slog.LevelWarn
		add("error", e.Err.Error())
	}
	slog.LogAttrs(context.Background(), level, "opennotes", attrs...)
}

// did notes that the member's command has taken effect.
func (m *member) did(op Op, post Post, note opennotes.NoteID) *Event {
	event := &Event{Op: op, Who: m.who, NoteID: note, PostID: post.ID, ChannelID: post.ChannelID}
	m.events = append(m.events, event)
	return event
}

// report sends the call's events. A command defers it first, so that it holds no lock by then.
func (m *member) report() {
	for _, event := range m.events {
		m.adapter.onEvent(*event)
	}
}
