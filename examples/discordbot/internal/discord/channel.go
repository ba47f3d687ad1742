package discord

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"strconv"
)

// History reads at most this much of a channel.
const (
	historyPages = 50
	pageSize     = 100
)

var errNoID = errors.New("discord: the answer to a new message has no id")

// IsID reports whether text is in the form of Discord's ids.
func IsID(text string) bool {
	_, err := strconv.ParseUint(text, 10, 64)
	return err == nil
}

// isNewer compares two ids, which are decimal numbers that grow with time.
func isNewer(id, than string) bool {
	if len(id) != len(than) {
		return len(id) > len(than)
	}
	return id > than
}

// messagesCall is a call on a channel's messages.
func messagesCall(method, channelID string) call {
	path := "channels/" + url.PathEscape(channelID) + "/messages"
	return call{method: method, path: path, bucket: bucket(method + " " + path)}
}

// messageCall is a call on one message. It shares its bucket with the channel's others.
func messageCall(method, channelID, messageID string) call {
	c := messagesCall(method, channelID)
	c.path += "/" + url.PathEscape(messageID)
	c.bucket += "/{id}"
	return c
}

// Message reads one message. Its text is empty unless the app has the Message Content intent.
func (d *Client) Message(ctx context.Context, channelID, messageID string) (Message, error) {
	var m Message
	err := d.do(ctx, messageCall(http.MethodGet, channelID, messageID), &m)
	return m, err
}

// History yields a channel's last 5,000 messages, newest first. It ends early at the message
// afterID, or the place where that was.
func (d *Client) History(ctx context.Context, channelID, afterID string) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		query := url.Values{"limit": {strconv.Itoa(pageSize)}}
		for range historyPages {
			c := messagesCall(http.MethodGet, channelID)
			c.path += "?" + query.Encode()
			var page []Message
			if err := d.do(ctx, c, &page); err != nil {
				yield(Message{}, err)
				return
			}
			for _, m := range page {
				if !isNewer(m.ID, afterID) || !yield(m, nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
			query.Set("before", page[len(page)-1].ID)
		}
	}
}

// newMessage is a Body with the fields that an edit does not have. discordgo's has no nonce.
type newMessage struct {
	Body
	Reference    *Reference `json:"message_reference,omitempty"`
	Nonce        string     `json:"nonce"`
	EnforceNonce bool       `json:"enforce_nonce"`
}

// Reply posts body under a message, and returns the reply's id. For a few minutes, Discord
// answers a repeat of the nonce with the first reply, and posts nothing.
func (d *Client) Reply(ctx context.Context, channelID, messageID string, body Body, nonce string) (string, error) {
	to := &Reference{ChannelID: channelID, MessageID: messageID}
	return d.post(ctx, channelID, newMessage{Body: body, Reference: to, Nonce: nonce, EnforceNonce: true})
}

// Tell sends a user a direct message, with a nonce as in Reply. A user can turn those off.
func (d *Client) Tell(ctx context.Context, userID string, body Body, nonce string) error {
	const path = "users/@me/channels"
	var direct struct {
		ID string `json:"id"`
	}
	open := call{method: http.MethodPost, path: path, body: map[string]string{"recipient_id": userID}, bucket: path}
	if err := d.do(ctx, open, &direct); err != nil {
		return err
	}
	_, err := d.post(ctx, direct.ID, newMessage{Body: body, Nonce: nonce, EnforceNonce: true})
	return err
}

func (d *Client) post(ctx context.Context, channelID string, m newMessage) (string, error) {
	c := messagesCall(http.MethodPost, channelID)
	c.body = m
	var posted Message
	if err := d.do(ctx, c, &posted); err != nil {
		return "", err
	}
	if posted.ID == "" {
		return "", errNoID
	}
	return posted.ID, nil
}

// Edit replaces the text and the buttons of one of the bot's messages.
func (d *Client) Edit(ctx context.Context, channelID, messageID string, body Body) error {
	c := messageCall(http.MethodPatch, channelID, messageID)
	c.body = body
	return d.do(ctx, c, nil)
}

// Delete deletes a message. It succeeds if the message is gone already.
func (d *Client) Delete(ctx context.Context, channelID, messageID string) error {
	err := d.do(ctx, messageCall(http.MethodDelete, channelID, messageID), nil)
	if IsGone(err) {
		return nil
	}
	return err
}
