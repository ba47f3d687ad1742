package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// The search for a reply whose id was lost reads at most this much of a channel.
const (
	searchPages = 50
	pageSize    = 100
)

// hasNoMessage leaves out a note whose request, made by another program, names no message.
func hasNoMessage(_ context.Context, note *opennotes.Note) bool {
	return note.PlatformChannelID == "" || note.PlatformMessageID == ""
}

// show edits the note's reply if there is one, and posts it if not.
func (b *bot) show(ctx context.Context, r *publish.Reply) (string, error) {
	body := say(noteText(r.Note), ratingButtons(r.Note.ID), rulingButtons(r.Note.ID))
	id, err := b.callReply(ctx, r, http.MethodPatch, body)
	if id == "" && err == nil {
		id, err = b.post(ctx, r, body)
	}
	if isGone(err) {
		return "", nil // with its message or channel deleted, the note has no place
	}
	return id, err
}

func (b *bot) retract(ctx context.Context, r *publish.Reply) error {
	if _, err := b.callReply(ctx, r, http.MethodDelete, nil); !isGone(err) {
		return err
	}
	return nil
}

func (b *bot) post(ctx context.Context, r *publish.Reply, body outgoing) (string, error) {
	channelID, messageID := r.Request.PlatformChannelID, r.Request.PlatformMessageID
	// Discord refuses a reply to a deleted message, but only this call has a code that says so.
	if _, err := b.call(ctx, http.MethodGet, discordgo.EndpointChannelMessage(channelID, messageID), nil); err != nil {
		return "", err
	}
	body.Reference = &discordgo.MessageReference{ChannelID: channelID, MessageID: messageID}
	body.Nonce, body.EnforceNonce = r.Nonce, true
	if r.PlatformID != "" { // someone deleted the reply, and its nonce would pass this one off as a repeat
		body.Nonce = fmt.Sprintf("%.12x", sha256.Sum256([]byte(r.Nonce+r.PlatformID)))
	}
	data, err := b.call(ctx, http.MethodPost, discordgo.EndpointChannelMessages(channelID), body)
	if err != nil {
		return "", err
	}
	var posted message
	err = decode(data, &posted)
	return posted.ID, err
}

// callReply edits or deletes the note's reply, and returns its id, or "" if there is none.
func (b *bot) callReply(ctx context.Context, r *publish.Reply, method string, body any) (string, error) {
	if r.PlatformID != "" {
		_, err := b.call(ctx, method, discordgo.EndpointChannelMessage(r.Request.PlatformChannelID, r.PlatformID), body)
		if !isGone(err) {
			return r.PlatformID, err
		}
	} else if !r.MaybeShown {
		return "", nil
	}
	// A post, or a repost, may have gone through unrecorded. Discord remembers its
	// nonce for only a few minutes.
	id, err := b.findReply(ctx, r)
	if id == "" || err != nil {
		return "", err
	}
	_, err = b.call(ctx, method, discordgo.EndpointChannelMessage(r.Request.PlatformChannelID, id), body)
	return id, err
}

// findReply reads the channel backwards, as far as the message that the note is about.
func (b *bot) findReply(ctx context.Context, r *publish.Reply) (string, error) {
	query := url.Values{"limit": {strconv.Itoa(pageSize)}}
	for range searchPages {
		data, err := b.call(ctx, http.MethodGet, discordgo.EndpointChannelMessages(r.Request.PlatformChannelID)+"?"+query.Encode(), nil)
		if err != nil {
			return "", err
		}
		var page []message
		if err := decode(data, &page); err != nil {
			return "", err
		}
		for _, m := range page {
			if m.ID == r.Request.PlatformMessageID {
				return "", nil
			}
			if m.Author.ID == b.userID && hasButtonFor(m, r.Note.ID) {
				return m.ID, nil
			}
		}
		if len(page) < pageSize {
			break
		}
		query.Set("before", page[len(page)-1].ID)
	}
	return "", nil
}

// hasButtonFor knows a reply by its buttons, which no note's text can imitate.
func hasButtonFor(m message, id opennotes.NoteID) bool {
	return slices.ContainsFunc(m.Components.ofType(discordgo.ButtonComponent), func(c component) bool {
		return parseCustomID(c.CustomID).subject == string(id)
	})
}

// call goes through discordgo's rate limiter, but not its decoder.
func (b *bot) call(ctx context.Context, method, endpoint string, body any) ([]byte, error) {
	return b.discord.Request(method, endpoint, body, discordgo.WithContext(ctx))
}

// isGone takes only Discord's own word for it: a bare 404 may be a proxy's.
func isGone(err error) bool {
	var refusal *discordgo.RESTError
	return errors.As(err, &refusal) && refusal.Message != nil &&
		(refusal.Message.Code == discordgo.ErrCodeUnknownMessage || refusal.Message.Code == discordgo.ErrCodeUnknownChannel)
}
