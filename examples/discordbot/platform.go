package main

import (
	"context"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// The bot is the adapter's platform. It has no Unhide, since its Hide is a deletion.
var _ interface {
	adapter.Platform
	adapter.Hider
} = (*bot)(nil)

const (
	// probeTimeout bounds a read of Discord that a member's command can do without.
	probeTimeout = 2 * time.Second
	// maxClockSkew is how far Discord's clock may be behind that of the Open Notes server.
	maxClockSkew = 10 * time.Minute
)

// errNoMessage is for a request that another program made.
var errNoMessage = fmt.Errorf("%w: the ids name no message on Discord", adapter.ErrGone)

// Read mostly returns no text: Discord gives that only with the Message Content intent.
func (b *bot) Read(ctx context.Context, post adapter.Post) (adapter.Post, error) {
	if !discord.IsID(post.ChannelID) || !discord.IsID(post.ID) {
		return adapter.Post{}, errNoMessage
	}
	if i, ok := interactionFrom(ctx); ok {
		return b.readForMember(ctx, i, post)
	}
	m, err := b.discord.Message(ctx, post.ChannelID, post.ID)
	return postOf(m), classify(err)
}

// readForMember keeps a member from waiting for Discord. A message never changes its
// channel, so the post as it was given is enough to tell who may see it.
func (b *bot) readForMember(ctx context.Context, i interaction, post adapter.Post) (adapter.Post, error) {
	if post.ChannelID != i.ChannelID {
		return post, nil // CanSee is about to refuse it
	}
	if post.ID == i.Target().ID {
		return postOf(i.Target()), nil // a command brings its message along, with the text
	}
	m, err := b.probe(ctx, i, post.ID)
	switch {
	case discord.IsGone(err):
		return adapter.Post{}, classify(err)
	case err != nil:
		i.report(err)
		return adapter.Post{ID: post.ID, ChannelID: post.ChannelID}, nil
	}
	return postOf(m), nil
}

// probe reads a message of the member's channel, and gives up soon.
func (b *bot) probe(ctx context.Context, i interaction, messageID string) (discord.Message, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return b.discord.Message(ctx, i.ChannelID, messageID)
}

func postOf(m discord.Message) adapter.Post {
	return adapter.Post{
		ID:        m.ID,
		ChannelID: m.ChannelID,
		AuthorID:  m.Author.ID,
		Text:      m.Text(),
		PostedAt:  m.PostedAt,
		EditedAt:  m.EditedAt,
	}
}

// Put posts or edits a note's message, as a reply to its post.
func (b *bot) Put(ctx context.Context, m adapter.Message) (string, error) {
	if m.ID != "" {
		return m.ID, classify(b.discord.Edit(ctx, m.Post.ChannelID, m.ID, publicMessage(m)))
	}
	id, err := b.discord.Reply(ctx, m.Post.ChannelID, m.Post.ID, publicMessage(m), m.Nonce)
	if discord.IsLasting(err) {
		// A reply to a deleted message has no error code of its own.
		if _, readErr := b.discord.Message(ctx, m.Post.ChannelID, m.Post.ID); discord.IsGone(readErr) {
			err = readErr
		}
	}
	return id, classify(err)
}

// Find goes by the note's id in a message's buttons, since Discord forgets a nonce within
// minutes. A note has one message at a time, and no note's text can imitate a button.
func (b *bot) Find(ctx context.Context, m adapter.Message) (string, error) {
	id, err := b.find(ctx, m)
	if discord.IsGone(err) {
		return "", nil
	}
	return id, classify(err)
}

func (b *bot) find(ctx context.Context, m adapter.Message) (string, error) {
	if m.ID != "" {
		found, err := b.discord.Message(ctx, m.Post.ChannelID, m.ID)
		return found.ID, err
	}
	earliest := m.Note.CreatedAt.Add(-maxClockSkew) // a message is newer than its note
	for found, err := range b.discord.History(ctx, m.Post.ChannelID, m.Post.ID) {
		if err != nil || found.PostedAt.Before(earliest) {
			return "", err
		}
		isAnnouncement := found.HasButton(readID(m.Note.ID).String())
		isReply := found.HasButton(rateID(m.Note.ID, opennotes.Helpful).String())
		if found.Author.ID == b.userID && (isAnnouncement || isReply) {
			return found.ID, nil
		}
	}
	return "", nil
}

// Remove deletes a note's message.
func (b *bot) Remove(ctx context.Context, m adapter.Message) error {
	return classify(b.discord.Delete(ctx, m.Post.ChannelID, m.ID))
}

// Hide deletes a member's message, which is all that Discord offers.
func (b *bot) Hide(ctx context.Context, post adapter.Post) error {
	return classify(b.discord.Delete(ctx, post.ChannelID, post.ID))
}

// classify tells the adapter which calls not to repeat. Discord bans an address that is
// refused too often.
func classify(err error) error {
	switch {
	case discord.IsGone(err):
		return fmt.Errorf("%w: %w", adapter.ErrGone, err)
	case discord.IsLasting(err):
		return fmt.Errorf("%w: %w", publish.ErrPermanent, err)
	}
	return err
}
