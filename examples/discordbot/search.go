package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// A search reads at most this much of a channel.
const (
	searchPages = 50
	pageSize    = 100
)

// findOwn returns the ids of the bot's messages that match, newest first. It reads a
// post's channel backwards, as far as the post or the place where it was.
func (b *bot) findOwn(ctx context.Context, post adapter.Post, matches func(message) bool) ([]string, error) {
	var found []string
	query := url.Values{"limit": {strconv.Itoa(pageSize)}}
	for range searchPages {
		c := messagesCall(http.MethodGet, post.ChannelID)
		c.path += "?" + query.Encode()
		var page []message
		err := b.discord.do(ctx, c, &page)
		if isGone(err) {
			return nil, nil
		}
		if err != nil {
			return nil, fmt.Errorf("searching the channel: %w", err)
		}

		for _, m := range page {
			if !isNewer(m.ID, post.ID) {
				return found, nil
			}
			if m.Author.ID == b.userID && matches(m) {
				found = append(found, m.ID)
			}
		}
		if len(page) < pageSize {
			break
		}
		query.Set("before", page[len(page)-1].ID)
	}
	return found, nil
}

// removeOwn deletes what findOwn finds.
func (b *bot) removeOwn(ctx context.Context, post adapter.Post, matches func(message) bool) error {
	found, err := b.findOwn(ctx, post, matches)
	if err != nil {
		return err
	}
	for _, id := range found {
		if err := b.discord.remove(ctx, post.ChannelID, id); err != nil {
			return err
		}
	}
	return nil
}

// isNewer compares two ids, which are decimal numbers that grow with time.
func isNewer(id, than string) bool {
	if len(id) != len(than) {
		return len(id) > len(than)
	}
	return id > than
}
