package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// pageSize is how many events one call asks for.
const pageSize = 100

// message is a Matrix message with its edits.
type message struct {
	*event.Event
	edits []*event.Event // oldest first
}

func (m *message) redacted() bool {
	return m.Unsigned.RedactedBecause != nil
}

// text returns what the message says now.
func (m *message) text() string {
	if len(m.edits) == 0 {
		return contentOf(m.Event).typed()
	}
	return contentOf(m.edits[len(m.edits)-1]).NewContent.Body
}

// read fetches a message. Given the id of an edit, it fetches the message that was edited.
func (h homeserver) read(ctx context.Context, room id.RoomID, eventID id.EventID) (*message, error) {
	if err := checkEventID(eventID); err != nil {
		return nil, err
	}
	evt, err := h.GetEvent(ctx, room, eventID)
	if err != nil {
		return nil, err
	}
	if originalID := contentOf(evt).RelatesTo.GetReplaceID(); originalID != "" {
		original, err := h.GetEvent(ctx, room, originalID)
		if err != nil {
			return nil, err
		}
		if isEditOf(original, evt) {
			evt = original
		}
	}
	edits, err := h.editsOf(ctx, evt)
	if err != nil {
		return nil, err
	}
	return &message{Event: evt, edits: edits}, nil
}

// checkEventID keeps what is no event id out of a URL's path. Members choose the ids in
// their replies, and another program's request may name no post.
func checkEventID(eventID id.EventID) error {
	if !strings.HasPrefix(eventID.String(), "$") {
		return mautrix.MNotFound.WithMessage("that is no event id")
	}
	return nil
}

// isEditOf reports whether clients apply an m.replace. Anyone can send one for any
// message, but only the author's counts.
func isEditOf(original, edit *event.Event) bool {
	return edit.Sender == original.Sender && contentOf(edit).NewContent != nil
}

// editsOf returns a message's edits, in the order in which clients apply them.
func (h homeserver) editsOf(ctx context.Context, original *event.Event) ([]*event.Event, error) {
	var edits []*event.Event
	query := mautrix.ReqGetRelations{RelationType: event.RelReplace, Limit: pageSize}
	for {
		page, err := h.GetRelations(ctx, original.RoomID, original.ID, &query)
		if err != nil {
			return nil, err
		}
		for _, edit := range page.Chunk {
			if isEditOf(original, edit) {
				edits = append(edits, edit)
			}
		}
		if page.NextBatch == "" {
			break
		}
		query.From = page.NextBatch
	}
	slices.SortFunc(edits, func(a, b *event.Event) int {
		return cmp.Or(cmp.Compare(a.Timestamp, b.Timestamp), cmp.Compare(a.ID, b.ID))
	})
	return edits, nil
}

// rewrite edits one of the bot's messages, unless it already says t.
func (h homeserver) rewrite(ctx context.Context, m *message, t text) error {
	if m.redacted() || m.text() == t.plain {
		return nil
	}
	return h.send(ctx, m.RoomID, editOf(m.ID, t))
}

// redact removes a message for good, and is safe to repeat. Each edit holds a copy of the
// text, so the edits go too. They go first, because a homeserver need not list the edits
// of a redacted message.
func (h homeserver) redact(ctx context.Context, m *message, reason string) error {
	for _, evt := range append(slices.Clone(m.edits), m.Event) {
		if evt.Unsigned.RedactedBecause != nil {
			continue
		}
		if _, err := h.RedactEvent(ctx, m.RoomID, evt.ID, mautrix.ReqRedact{Reason: reason}); err != nil {
			return err
		}
	}
	return nil
}

// findOwn returns the bot's first message after the given one whose mark matches, or nil.
// A redaction removes the mark, so it never returns a redacted message.
func (h homeserver) findOwn(ctx context.Context, room id.RoomID, after id.EventID, match func(mark) bool) (*message, error) {
	own := mautrix.FilterPart{
		Senders:         []id.UserID{h.UserID},
		Types:           []event.Type{event.EventMessage},
		LazyLoadMembers: true,
	}
	start, err := h.contextOf(ctx, room, after, own)
	if errors.Is(err, mautrix.MNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	for from := start.End; from != ""; {
		page, err := h.Messages(ctx, room, from, "", mautrix.DirectionForward, &own, pageSize)
		if err != nil {
			return nil, err
		}
		for _, evt := range page.Chunk {
			if evt.Sender == h.UserID && match(contentOf(evt).Mark) {
				return h.read(ctx, room, evt.ID)
			}
		}
		from = page.End
	}
	return nil, nil
}

// findNote returns a note's announcement or its reply, or nil.
func (h homeserver) findNote(ctx context.Context, room id.RoomID, post id.EventID, wanted mark) (*message, error) {
	return h.findOwn(ctx, room, post, func(m mark) bool {
		return m.Kind == wanted.Kind && m.Note == wanted.Note
	})
}
