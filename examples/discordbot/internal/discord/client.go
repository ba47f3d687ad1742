// Package discord is as much of Discord's REST API and gateway as the bot needs. It knows
// nothing of Open Notes.
//
// It takes its constants and components from discordgo v0.28.1, but not its connections or
// the types that it reads. [Client], [Gateway] and [Message] each say why.
package discord

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/bwmarrin/discordgo"
)

// BotName is what the bot calls itself to a server.
const BotName = "discordbot-example"

const (
	userAgent = "DiscordBot (https://github.com/opennotes-ai/opennotes-go, 1)" // the form is Discord's

	maxAttempts    = 4
	attemptTimeout = 20 * time.Second
)

// Client calls Discord's REST API. It stands in for discordgo's client, which sleeps
// through a stop when it is rate limited, and keeps a bucket for every URL that it has seen.
type Client struct {
	BaseURL string // ends in a slash
	Token   string
	HTTP    *http.Client
	Backoff time.Duration // the first wait after a failure

	limits rateLimits
}

// call is one request. It must be safe to repeat.
type call struct {
	method string
	path   string
	body   any
	bucket bucket
	name   string // stands for a path that holds a secret, in errors
}

// do makes a call, and decodes the answer into result unless that is nil. It tries again
// after a 429, a 5xx or a lost connection.
func (d *Client) do(ctx context.Context, c call, result any) error {
	var err error
	for attempt := 1; ; attempt++ {
		var wait time.Duration
		wait, err = d.attempt(ctx, c, result)
		if attempt > 1 && hasCode(err, discordgo.ErrCodeInteractionHasAlreadyBeenAcknowledged) {
			return nil // an earlier attempt arrived, and only its answer was lost
		}
		if wait == 0 || attempt == maxAttempts {
			break
		}
		if stopped := waitFor(ctx, wait); stopped != nil {
			err = fmt.Errorf("%w; %w", err, stopped)
			break
		}
	}
	if err != nil {
		return fmt.Errorf("discord: %s %s: %w", c.method, cmp.Or(c.name, c.path), err)
	}
	return nil
}

// attempt returns how long to wait before another attempt, or 0 if there should be none.
func (d *Client) attempt(ctx context.Context, c call, result any) (time.Duration, error) {
	if err := waitFor(ctx, d.limits.delay(c.bucket)); err != nil {
		return 0, err
	}
	status, header, body, err := d.exchange(ctx, c)
	if err != nil {
		return d.Backoff, err
	}
	d.limits.update(c.bucket, status, header, body)

	switch {
	case status == http.StatusTooManyRequests:
		return cmp.Or(retryAfter(header, body), d.Backoff), newRefusal(status, body)
	case status >= 500:
		return d.Backoff, newRefusal(status, body)
	case status >= 300:
		return 0, newRefusal(status, body)
	case result != nil:
		return 0, decode(body, result)
	}
	return 0, nil
}

func (d *Client) exchange(ctx context.Context, c call) (int, http.Header, []byte, error) {
	var body bytes.Buffer
	if c.body != nil {
		if err := json.NewEncoder(&body).Encode(c.body); err != nil {
			return 0, nil, nil, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, c.method, d.BaseURL+c.path, &body)
	if err != nil {
		return 0, nil, nil, withoutURL(err)
	}
	req.Header.Set("Authorization", "Bot "+d.Token)
	req.Header.Set("User-Agent", userAgent)
	if c.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}

	resp, err := d.HTTP.Do(req)
	if err != nil {
		return 0, nil, nil, withoutURL(err)
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	return resp.StatusCode, resp.Header, answer, err
}

// withoutURL drops the URL that net/http puts in an error: it may hold an interaction's token.
func withoutURL(err error) error {
	var withURL *url.Error
	if errors.As(err, &withURL) {
		return withURL.Err
	}
	return err
}
