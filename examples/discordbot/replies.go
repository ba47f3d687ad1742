package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// hasNoMessage leaves out a note whose request, made by another program, names no message.
func hasNoMessage(_ context.Context, note *opennotes.Note) bool {
	return note.PlatformChannelID == "" || note.PlatformMessageID == ""
}

// show is the publisher's Show.
func (b *bot) show(ctx context.Context, r *publish.Reply) (string, error) {
	defer b.inFlight.begin()()
	post := adapter.PostOf(r.Request)
	m, err := b.discord.message(ctx, post.ChannelID, post.ID)
	if hasCode(err, discordgo.ErrCodeUnknownMessage) {
		return "", b.retract(ctx, r) // with its message deleted, the note has no place
	}
	if err != nil {
		return "", permanentIfLasting(err)
	}
	body := say(noteText(r.Note, m.editedSince(r.Request)), ratingButtons(r.Note.ID), rulingButtons(r.Note.ID))
	id, err := b.editOrPost(ctx, r, post, body)
	return id, permanentIfLasting(err)
}

// editOrPost edits the note's reply if there is one, and posts it if not.
func (b *bot) editOrPost(ctx context.Context, r *publish.Reply, post adapter.Post, body outgoing) (string, error) {
	nonce := r.Nonce
	if r.PlatformID != "" {
		err := b.discord.edit(ctx, post.ChannelID, r.PlatformID, body)
		if !isGone(err) {
			return r.PlatformID, err
		}
		// Someone deleted the reply, and its nonce would make the next one count as a repeat.
		nonce = nonceOf(r.Nonce + r.PlatformID)
	}
	if mayBeUnrecorded(r) {
		found, err := b.findOwn(ctx, post, isReplyWith(r.Note.ID))
		if err != nil {
			return "", err
		}
		if len(found) > 0 {
			return found[0], b.discord.edit(ctx, post.ChannelID, found[0], body)
		}
	}
	return b.discord.reply(ctx, post, body, nonce)
}

// retract is the publisher's Retract.
func (b *bot) retract(ctx context.Context, r *publish.Reply) error {
	defer b.inFlight.begin()()
	post := adapter.PostOf(r.Request)
	if r.PlatformID != "" {
		err := b.discord.do(ctx, messageCall(http.MethodDelete, post.ChannelID, r.PlatformID), nil)
		if !isGone(err) {
			return permanentIfLasting(err)
		}
	}
	if mayBeUnrecorded(r) {
		return permanentIfLasting(b.removeOwn(ctx, post, isReplyWith(r.Note.ID)))
	}
	return nil
}

// mayBeUnrecorded is asked when there is no reply under r.PlatformID. A first post may have
// lost its answer, and so may one that replaced a deleted reply. The nonce is not enough,
// since Discord remembers it for only a few minutes.
func mayBeUnrecorded(r *publish.Reply) bool { return r.MaybeShown || r.PlatformID != "" }

func isReplyWith(id opennotes.NoteID) func(message) bool {
	return func(m message) bool { return m.hasButton(rateID(id, opennotes.Helpful)) }
}

// permanentIfLasting keeps the publisher from repeating a call that cannot succeed.
// Discord bans an address that is refused too often.
func permanentIfLasting(err error) error {
	if isLasting(err) {
		return fmt.Errorf("%w: %w", publish.ErrPermanent, err)
	}
	return err
}
