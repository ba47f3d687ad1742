package adapter

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// bridge joins the publisher and the worker to a [Platform]. Only [Open] makes one. This
// file has the publisher's side, and bridgehides.go the worker's.
//
// Each ctx that its methods get holds the bot's identity in the community.
type bridge struct {
	adapter *Adapter
	options Options
	gone    gonePosts
}

func botOf(ctx context.Context) opennotes.Identity {
	bot, _ := opennotes.IdentityFromContext(ctx)
	return bot
}

// read returns a post as it is now. With an error, it returns the post as it was flagged.
func (b *bridge) read(ctx context.Context, flagged Post) (Post, error) {
	if flagged.ID == "" { // another program's request may name no post
		return flagged, ErrGone
	}
	now, err := b.options.Platform.Read(ctx, flagged)
	if err != nil {
		return flagged, fmt.Errorf("reading the post: %w", err)
	}
	now.ID = flagged.ID
	now.ChannelID = cmp.Or(trim(now.ChannelID), flagged.ChannelID)
	now.AuthorID = cmp.Or(trim(now.AuthorID), flagged.AuthorID)
	return now, nil
}

// locate is read for a step that must go on although the post cannot be read any more.
func (b *bridge) locate(ctx context.Context, flagged Post) (Post, error) {
	post, err := b.read(ctx, flagged)
	if isOutOfReach(err) {
		return post, nil
	}
	return post, err
}

// isOutOfReach reports whether Read failed for good: the post is gone, or is closed to the bot.
func isOutOfReach(err error) bool {
	return errors.Is(err, ErrGone) || errors.Is(err, publish.ErrPermanent)
}

// report tells OnEvent of a step.
func (b *bridge) report(ctx context.Context, event Event, post Post) {
	event.Who = botOf(ctx)
	event.PostID = post.ID
	event.ChannelID = post.ChannelID
	event.DryRun = b.options.DryRun
	b.options.OnEvent(event)
}

func messageOf(r *publish.Reply) Message {
	return Message{ID: r.PlatformID, Nonce: r.Nonce, Post: PostOf(r.Request), Note: r.Note, Announcement: r.Announcement}
}

// show is the publisher's Show.
func (b *bridge) show(ctx context.Context, r *publish.Reply) (string, error) {
	m := messageOf(r)
	event := Event{Op: OpStepReply, NoteID: r.Note.ID}
	if m.Announcement {
		event.Op = OpStepAnnounce
	}
	due, err := b.prepare(ctx, r, &m)
	if due && !b.options.DryRun {
		err = b.put(ctx, r, &m)
	}
	foundGone := errors.Is(err, publish.ErrPostGone) || errors.Is(err, publish.ErrReplyGone)
	if !foundGone && (due || err != nil) {
		event.MessageID, event.Err = m.ID, err
		b.report(ctx, event, m.Post)
	}
	return m.ID, err
}

// prepare completes a message with what the platform says, and reports whether it must be put.
func (b *bridge) prepare(ctx context.Context, r *publish.Reply, m *Message) (due bool, err error) {
	idsLost := r.Request.ExternalID == "" && (isShortened(m.Post.ID) || isShortened(m.Post.ChannelID))
	if !idsLost { // or else its request was cleared, and only the message's own id is of use
		m.Post, err = b.read(ctx, m.Post)
	}
	if errors.Is(err, ErrGone) {
		return false, publish.ErrPostGone
	}
	if err != nil {
		return false, err
	}
	m.PostEdited = m.Post.EditedSince(r.Request)

	switch {
	case m.ID == "":
		m.ID, err = b.find(ctx, *m)
		return err == nil, err
	case r.Unchanged:
		// If Find misses it, an edit settles the question, and posts no double.
		found, err := b.find(ctx, *m)
		return err == nil && found == "", err
	}
	return true, nil
}

func (b *bridge) find(ctx context.Context, m Message) (string, error) {
	id, err := b.options.Platform.Find(ctx, m)
	switch {
	case errors.Is(err, ErrGone):
		return "", nil
	case err != nil:
		return "", fmt.Errorf("finding the message: %w", err)
	}
	return id, nil
}

func (b *bridge) put(ctx context.Context, r *publish.Reply, m *Message) error {
	id, err := b.options.Platform.Put(ctx, *m)
	switch {
	case errors.Is(err, ErrGone) && m.ID == "":
		return publish.ErrPostGone
	case errors.Is(err, ErrGone):
		return publish.ErrReplyGone // its post was there a moment ago
	case errors.Is(err, publish.ErrPermanent) && r.Unchanged:
		return publish.ErrReplyGone // Find has missed it, and no edit can say otherwise
	case err != nil:
		return err
	}
	m.ID = cmp.Or(id, m.ID)
	return nil
}

// retract is the publisher's Retract.
func (b *bridge) retract(ctx context.Context, r *publish.Reply) (err error) {
	m := messageOf(r)
	m.Post, err = b.locate(ctx, m.Post)
	if err == nil && m.ID == "" && !b.options.DryRun {
		m.ID, err = b.find(ctx, m)
		if err == nil && m.ID == "" {
			return nil // it was never posted
		}
	}
	if err == nil && !b.options.DryRun {
		err = unlessGone(b.options.Platform.Remove(ctx, m))
	}
	b.report(ctx, Event{Op: OpStepRemove, NoteID: r.Note.ID, MessageID: m.ID, Err: err}, m.Post)
	return err
}

func unlessGone(err error) error {
	if errors.Is(err, ErrGone) {
		return nil
	}
	return err
}
