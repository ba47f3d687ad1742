package main

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// message is a post, or one of the bot's messages, with its edits.
type message struct {
	roomEvent
	edits []roomEvent // in the order in which clients apply them
}

// text returns what the message says now.
func (m *message) text() string {
	if len(m.edits) == 0 {
		return m.typed()
	}
	return wordsOf(m.edits[len(m.edits)-1].field("m.new_content"))
}

// errNoMessage matches mautrix.MNotFound, as the homeserver's own answer does.
var errNoMessage = mautrix.MNotFound.WithMessage("there is no such message")

// read fetches a message, redacted or not. Given the id of an edit, it fetches the message
// that was edited.
func (h homeserver) read(ctx context.Context, room id.RoomID, eventID id.EventID) (*message, error) {
	evt, err := h.event(ctx, room, eventID)
	if err != nil {
		return nil, err
	}
	if originalID := evt.related(event.RelReplace); originalID != "" {
		original, err := h.event(ctx, room, originalID)
		if err != nil && !errors.Is(err, mautrix.MNotFound) {
			return nil, err
		}
		if err == nil && evt.isEditOf(original) {
			evt = original
		}
	}
	if !evt.isPost() {
		return nil, errNoMessage
	}

	m := &message{roomEvent: evt}
	path := mautrix.ClientURLPath{"v1", "rooms", room, "relations", evt.ID, event.RelReplace}
	for edit, err := range h.pages(ctx, room, path, query{}, "next_batch") {
		if err != nil {
			return nil, err
		}
		if edit.isEditOf(evt) {
			m.edits = append(m.edits, edit)
		}
	}
	slices.SortFunc(m.edits, func(a, b roomEvent) int {
		return cmp.Or(a.SentAt.Compare(b.SentAt), cmp.Compare(a.ID, b.ID))
	})
	return m, nil
}

// readLive is read for a message that must not have been redacted.
func (h homeserver) readLive(ctx context.Context, room id.RoomID, eventID id.EventID) (*message, error) {
	m, err := h.read(ctx, room, eventID)
	if err == nil && m.redacted() {
		return nil, errNoMessage
	}
	return m, err
}

// rewrite edits one of the bot's messages, unless it already says the same.
func (h homeserver) rewrite(ctx context.Context, m *message, c content) error {
	if m.text() == c.Body {
		return nil
	}
	return h.send(ctx, m.RoomID, editOf(m.ID, c))
}

// redact removes a message for good, and is safe to repeat. Each edit holds a copy of the
// text, so the edits go too. They go last, since a rate limit can make each take seconds.
func (h homeserver) redact(ctx context.Context, m *message, reason string) error {
	events := append([]roomEvent{m.roomEvent}, m.edits...)
	if m.redacted() {
		// An earlier call may have been cut short. Synapse lists no edits of a redacted
		// message, so look for them in the timeline.
		events = nil
		for evt, err := range h.sentAfter(ctx, m.RoomID, m.ID, m.Sender) {
			if err != nil {
				return err
			}
			if evt.isEditOf(m.roomEvent) {
				events = append(events, evt)
			}
		}
	}
	for _, evt := range events {
		if _, err := h.RedactEvent(ctx, m.RoomID, evt.ID, mautrix.ReqRedact{Reason: reason}); err != nil {
			return err
		}
	}
	return nil
}

// findOwn returns the bot's first message after an event whose mark matches, or "".
// A redaction removes the mark, so it never returns a redacted message.
func (h homeserver) findOwn(ctx context.Context, room id.RoomID, after id.EventID, match func(mark) bool) (id.EventID, error) {
	for evt, err := range h.sentAfter(ctx, room, after, h.UserID) {
		if errors.Is(err, mautrix.MNotFound) {
			break
		}
		if err != nil {
			return "", err
		}
		if match(evt.mark()) {
			return evt.ID, nil
		}
	}
	return "", nil
}
