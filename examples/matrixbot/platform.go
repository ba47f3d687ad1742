package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// platform is Matrix, as the SDK sees it. It has no Unhide, since a redaction cannot be
// undone. So the SDK has it hide a post only on a moderator's !hide.
type platform struct {
	matrix homeserver
}

// Read implements [adapter.Platform].
func (p platform) Read(ctx context.Context, post adapter.Post) (adapter.Post, error) {
	m, err := p.matrix.readLive(ctx, roomOf(ctx), id.EventID(post.ID))
	if err != nil {
		return adapter.Post{}, forSDK(err)
	}
	return postOf(m), nil
}

// Put implements [adapter.Platform].
func (p platform) Put(ctx context.Context, m adapter.Message) (string, error) {
	wanted := noteMessage(m)
	var current *message
	var err error
	if m.ID == "" {
		current, err = p.post(ctx, m, wanted)
	} else {
		current, err = p.matrix.readLive(ctx, roomOf(ctx), id.EventID(m.ID))
	}
	if err != nil {
		return "", forSDK(err)
	}
	return current.ID.String(), forSDK(p.matrix.rewrite(ctx, current, wanted))
}

// post sends a new message, with its nonce as the transaction id, and returns what the
// homeserver holds. If an earlier attempt used that id, it holds that attempt's text.
func (p platform) post(ctx context.Context, m adapter.Message, c content) (*message, error) {
	post, err := p.matrix.readLive(ctx, roomOf(ctx), id.EventID(m.Post.ID))
	if err != nil {
		return nil, err
	}
	send := func(transaction string) (*message, error) {
		once := mautrix.ReqSendEvent{TransactionID: transaction}
		sent, err := p.matrix.SendMessageEvent(ctx, post.RoomID, event.EventMessage, replyTo(post.roomEvent, c), once)
		if err != nil {
			return nil, err
		}
		return p.matrix.read(ctx, post.RoomID, sent.EventID)
	}
	held, err := send(m.Nonce)
	if err == nil && held.redacted() { // someone has redacted the earlier attempt
		return send(rand.Text())
	}
	return held, err
}

// Find implements [adapter.Platform]. It searches the room, because Synapse forgets a
// transaction id after a day.
func (p platform) Find(ctx context.Context, m adapter.Message) (string, error) {
	if m.ID != "" {
		_, err := p.matrix.readLive(ctx, roomOf(ctx), id.EventID(m.ID))
		if errors.Is(err, mautrix.MNotFound) {
			return "", nil
		}
		return m.ID, forSDK(err)
	}

	var found id.EventID
	for evt, err := range p.matrix.sentAfter(ctx, roomOf(ctx), id.EventID(m.Post.ID), p.matrix.UserID) {
		switch {
		case err != nil:
			return "", forSDK(err)
		case evt.mark().Nonce == m.Nonce:
			return evt.ID.String(), nil
		case evt.mark().isLegacyOf(m.Note.ID):
			found = evt.ID // a reply comes after its announcement, and so wins
		}
	}
	return found.String(), nil
}

// Remove implements [adapter.Platform].
func (p platform) Remove(ctx context.Context, m adapter.Message) error {
	current, err := p.matrix.read(ctx, roomOf(ctx), id.EventID(m.ID))
	if err != nil {
		return forSDK(err)
	}
	if current.mark().Nonce == "" { // it may be a legacy reply, with an announcement before it
		first, err := p.matrix.firstLegacy(ctx, current.RoomID, id.EventID(m.Post.ID), m.Note.ID)
		if first != nil && first.ID != current.ID {
			err = p.matrix.redact(ctx, first, noteRemoved)
		}
		if err != nil {
			return forSDK(err)
		}
	}
	return forSDK(p.matrix.redact(ctx, current, noteRemoved))
}

// Hide implements [adapter.Hider].
func (p platform) Hide(ctx context.Context, post adapter.Post) error {
	m, err := p.matrix.read(ctx, roomOf(ctx), id.EventID(post.ID))
	if err != nil {
		return forSDK(err)
	}
	return forSDK(p.matrix.redact(ctx, m, postHidden))
}

// forSDK says in the SDK's terms that a message is gone, or that a refusal will last.
func forSDK(err error) error {
	switch {
	case errors.Is(err, mautrix.MNotFound):
		return fmt.Errorf("%w: %w", adapter.ErrGone, err)
	case isRefusal(err):
		return fmt.Errorf("%w: %w", publish.ErrPermanent, err)
	}
	return err
}

// identity names a user in a room. Each room is a community of its own, with no channels.
func identity(room id.RoomID, user id.UserID) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformMatrix, Scope: opennotes.PlatformCommunityID(room), UserID: user.String()}
}

// roomOf returns the room for which the SDK has called.
func roomOf(ctx context.Context) id.RoomID {
	who, _ := opennotes.IdentityFromContext(ctx)
	return id.RoomID(who.Scope)
}

// postOf describes a message, with the text that it has now.
func postOf(m *message) adapter.Post {
	return adapter.Post{ID: m.ID.String(), AuthorID: m.Sender.String(), Text: m.text(), PostedAt: m.SentAt}
}
