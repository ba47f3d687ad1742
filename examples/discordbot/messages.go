package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

var errNoID = errors.New("discord: the answer to a new message has no id")

// isID reports whether text is in the form of Discord's ids.
func isID(text string) bool {
	_, err := strconv.ParseUint(text, 10, 64)
	return err == nil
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

// message reads one message. Its text is empty unless the app has the Message Content intent.
func (d *discordAPI) message(ctx context.Context, channelID, messageID string) (message, error) {
	var m message
	err := d.do(ctx, messageCall(http.MethodGet, channelID, messageID), &m)
	return m, err
}

// reply posts body under a message, and returns the reply's id. For a few minutes, Discord
// answers a repeat of the nonce with the first reply, and posts nothing.
func (d *discordAPI) reply(ctx context.Context, to adapter.Post, body outgoing, nonce string) (string, error) {
	body.Reference = &reference{ChannelID: to.ChannelID, MessageID: to.ID}
	body.Nonce = nonce
	body.EnforceNonce = true
	c := messagesCall(http.MethodPost, to.ChannelID)
	c.body = body

	var posted message
	if err := d.do(ctx, c, &posted); err != nil {
		return "", err
	}
	if posted.ID == "" {
		return "", errNoID
	}
	return posted.ID, nil
}

func (d *discordAPI) edit(ctx context.Context, channelID, messageID string, body outgoing) error {
	c := messageCall(http.MethodPatch, channelID, messageID)
	c.body = body
	return d.do(ctx, c, nil)
}

// remove deletes a message. It succeeds if the message is gone already.
func (d *discordAPI) remove(ctx context.Context, channelID, messageID string) error {
	err := d.do(ctx, messageCall(http.MethodDelete, channelID, messageID), nil)
	if isGone(err) {
		return nil
	}
	return err
}
