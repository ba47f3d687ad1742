package main

import (
	"context"

	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// A legacy message is one that the bot's first release posted. A new bot needs none of this.
//
// That release used no nonce, left a note's announcement in place beside its reply, and kept
// no record of announcements. The SDK takes one over through Find, but only when it would post
// a message for the note. Until then, !edit, !delete and !dismiss must see to it themselves.

func (m mark) isLegacyOf(note opennotes.NoteID) bool {
	return m.Kind != "" && m.Nonce == "" && m.Note == note
}

// firstLegacy returns a note's oldest legacy message that is not redacted, or nil.
func (h homeserver) firstLegacy(ctx context.Context, room id.RoomID, post id.EventID, note opennotes.NoteID) (*message, error) {
	first, err := h.findOwn(ctx, room, post, func(m mark) bool { return m.isLegacyOf(note) })
	if isRefusal(err) { // the bot cannot see the post, so it has announced nothing there
		return nil, nil
	}
	if first == "" || err != nil {
		return nil, err
	}
	return h.read(ctx, room, first)
}

// legacyOf returns the legacy announcement that a command must keep in step, or nil.
func (b *bot) legacyOf(ctx context.Context, c *command) (*message, error) {
	if b.dryRun {
		return nil, nil
	}
	state, err := b.notes.Note(ctx, c.who, c.note)
	if err != nil {
		return nil, err
	}
	return b.matrix.firstLegacy(ctx, c.RoomID, id.EventID(adapter.PostOf(state.Request).ID), state.Note.ID)
}

// takeDown deletes or dismisses the command's note, and then redacts its legacy announcement.
func (b *bot) takeDown(ctx context.Context, c *command, act func(context.Context, opennotes.Identity, opennotes.NoteID) error) error {
	legacy, err := b.legacyOf(ctx, c)
	if err != nil {
		return err
	}
	err = act(ctx, c.who, c.note)
	if legacy == nil || err != nil {
		return err
	}
	return b.matrix.redact(ctx, legacy, noteRemoved)
}

// reword edits the command's note, and then its legacy announcement.
func (b *bot) reword(ctx context.Context, c *command) error {
	legacy, err := b.legacyOf(ctx, c)
	if err != nil {
		return err
	}
	note, err := b.notes.Edit(ctx, c.who, c.note, c.args)
	if legacy == nil || err != nil {
		return err
	}
	return b.matrix.rewrite(ctx, legacy, noteMessage(adapter.Message{Note: note, Announcement: true}))
}
