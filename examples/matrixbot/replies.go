package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// show is the publisher's Show: it leaves one reply under the post, with the note's text.
func (b *bot) show(ctx context.Context, r *publish.Reply) (platformID string, err error) {
	err = finish(ctx, func(ctx context.Context) error {
		reply, err := b.putUp(ctx, r)
		platformID = reply.String()
		return err
	})
	return platformID, permanentIfRefused(err, publish.ErrPermanent)
}

// retract is the publisher's Retract.
func (b *bot) retract(ctx context.Context, r *publish.Reply) error {
	err := finish(ctx, func(ctx context.Context) error { return b.takeDown(ctx, r) })
	return permanentIfRefused(err, publish.ErrPermanent)
}

func (b *bot) putUp(ctx context.Context, r *publish.Reply) (id.EventID, error) {
	post, err := b.matrix.read(ctx, roomOf(ctx), eventOf(r.Request))
	if err != nil {
		return "", err
	}
	if post.redacted() { // the note has lost its place, and may repeat what the post said
		return "", b.takeDown(ctx, r)
	}
	wanted := replyText(r, post)
	reply, err := b.currentReply(ctx, r)
	if err == nil && reply == nil {
		reply, err = b.postReply(ctx, r, post, wanted)
	}
	if err != nil {
		return "", err
	}
	return reply.ID, b.matrix.rewrite(ctx, reply, wanted)
}

func (b *bot) takeDown(ctx context.Context, r *publish.Reply) error {
	reply, err := b.currentReply(ctx, r)
	if reply == nil || err != nil {
		return err
	}
	return b.matrix.redact(ctx, reply, "The note is no longer shown.")
}

// currentReply returns the note's reply if it is in the room, and otherwise nil.
//
// Without a recorded reply that still stands, it searches the room. That covers
// r.MaybeShown, which a transaction id does not: Synapse forgets one after a day.
func (b *bot) currentReply(ctx context.Context, r *publish.Reply) (*message, error) {
	if r.PlatformID != "" {
		recorded, err := b.matrix.read(ctx, roomOf(ctx), id.EventID(r.PlatformID))
		if err == nil && !recorded.redacted() {
			return recorded, nil
		}
		if err != nil && !errors.Is(err, mautrix.MNotFound) {
			return nil, err
		}
	}
	return b.matrix.findNote(ctx, roomOf(ctx), eventOf(r.Request), mark{Kind: kindReply, Note: r.Note.ID})
}

// postReply posts a reply, and returns what the homeserver holds. That can have an older
// text: if an earlier attempt was still under way, the homeserver keeps that one.
func (b *bot) postReply(ctx context.Context, r *publish.Reply, post *message, t text) (*message, error) {
	transaction := r.Nonce
	if r.PlatformID != "" { // someone has redacted the reply, and the nonce stands for that one
		transaction = fmt.Sprintf("%.12x", sha256.Sum256([]byte(r.Nonce+r.PlatformID)))
	}
	reply := replyTo(post.Event, t, mark{Kind: kindReply, Note: r.Note.ID})
	once := mautrix.ReqSendEvent{TransactionID: transaction}
	sent, err := b.matrix.SendMessageEvent(ctx, post.RoomID, event.EventMessage, reply, once)
	if err != nil {
		return nil, err
	}
	return b.matrix.read(ctx, post.RoomID, sent.EventID)
}

// roomOf returns the room for which the publisher or the worker has called.
func roomOf(ctx context.Context) id.RoomID {
	who, _ := opennotes.IdentityFromContext(ctx)
	return id.RoomID(who.Scope)
}

// permanentIfRefused stops the retries of a call that the homeserver will go on refusing.
func permanentIfRefused(err, permanent error) error {
	if isRefusal(err) {
		return fmt.Errorf("%w: %w", permanent, err)
	}
	return err
}

func replyText(r *publish.Reply, post *message) text {
	return join(
		say("Community note: %s.", verdict(r.Note)),
		quote(r.Note.Summary),
		editedWarning(r.Request, post),
	)
}

func announcementText(note *opennotes.Note) text {
	return join(
		say("A member proposes a note, which says that %s. It has yet to be rated.", verdict(note)),
		quote(note.Summary),
		say("Reply to this message with !rate helpful, !rate somewhat or !rate unhelpful."),
	)
}

func verdict(note *opennotes.Note) string {
	if note.Classification == opennotes.ClassificationNotMisleading {
		return "this post is not misleading"
	}
	return "this post may be misleading"
}

// editedWarning is empty while the post has the text that the note is about.
func editedWarning(request *opennotes.Request, post *message) text {
	if !adapter.Edited(request, post.text()) {
		return text{}
	}
	return say("The post has been edited since this note was written.")
}
