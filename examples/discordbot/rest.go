package main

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
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	botName   = "discordbot-example"
	userAgent = "DiscordBot (https://github.com/opennotes-ai/opennotes-go, 1)" // the form is Discord's

	maxAttempts    = 4
	attemptTimeout = 20 * time.Second
)

var errBadToken = errors.New("the token was refused; check DISCORD_TOKEN")

// discordAPI calls Discord's REST API. It stands in for discordgo's client, which sleeps
// through a stop when it is rate limited, and keeps a bucket for every URL that it has seen.
type discordAPI struct {
	baseURL string // ends in a slash
	token   string
	client  *http.Client
	backoff time.Duration // the first wait after a failure
	limits  rateLimits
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
func (d *discordAPI) do(ctx context.Context, c call, result any) error {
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
func (d *discordAPI) attempt(ctx context.Context, c call, result any) (time.Duration, error) {
	if err := waitFor(ctx, d.limits.delay(c.bucket)); err != nil {
		return 0, err
	}
	status, header, body, err := d.exchange(ctx, c)
	if err != nil {
		return d.backoff, err
	}
	d.limits.update(c.bucket, status, header, body)

	switch {
	case status == http.StatusTooManyRequests:
		return cmp.Or(retryAfter(header, body), d.backoff), newRefusal(status, body)
	case status >= 500:
		return d.backoff, newRefusal(status, body)
	case status >= 300:
		return 0, newRefusal(status, body)
	case result != nil:
		return 0, decode(body, result)
	}
	return 0, nil
}

func (d *discordAPI) exchange(ctx context.Context, c call) (int, http.Header, []byte, error) {
	var body bytes.Buffer
	if c.body != nil {
		if err := json.NewEncoder(&body).Encode(c.body); err != nil {
			return 0, nil, nil, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, c.method, d.baseURL+c.path, &body)
	if err != nil {
		return 0, nil, nil, withoutURL(err)
	}
	req.Header.Set("Authorization", "Bot "+d.token)
	req.Header.Set("User-Agent", userAgent)
	if c.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}

	resp, err := d.client.Do(req)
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

// refusal is an answer that is no success. One from a proxy has only its status.
type refusal struct {
	status  int
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func newRefusal(status int, body []byte) *refusal {
	r := &refusal{status: status}
	_ = json.Unmarshal(body, r) // a proxy's page is no JSON
	return r
}

func (r *refusal) Error() string {
	text := fmt.Sprintf("status %d, code %d, %q", r.status, r.Code, r.Message)
	if errors.Is(r, errBadToken) {
		return text + ": " + errBadToken.Error()
	}
	return text
}

func (r *refusal) Is(target error) bool {
	return target == errBadToken && r.status == http.StatusUnauthorized
}

// hasCode reports whether Discord refused a call with one of these error codes.
func hasCode(err error, codes ...int) bool {
	var r *refusal
	return errors.As(err, &r) && slices.Contains(codes, r.Code)
}

// isGone takes only Discord's own word for it: a bare 404 may be a proxy's.
func isGone(err error) bool {
	return hasCode(err, discordgo.ErrCodeUnknownMessage, discordgo.ErrCodeUnknownChannel)
}

// temporaryCodes are refusals that end by themselves, whatever their status.
var temporaryCodes = []int{
	20016,  // slow mode
	20028,  // the channel's write limit
	20029,  // the guild's write limit
	30046,  // too many edits of old messages
	40004,  // sending is disabled for now
	40333,  // Cloudflare is blocking the bot
	160006, // too many active threads to unarchive one
}

// isLasting reports whether Discord will refuse the same call until someone changes
// something: a missing permission, a locked or archived thread, a system message, a
// blocked text, a deleted channel.
func isLasting(err error) bool {
	var r *refusal
	if !errors.As(err, &r) || hasCode(err, temporaryCodes...) {
		return false
	}
	switch r.status {
	case http.StatusBadRequest, http.StatusForbidden:
		return r.Message != "" // or else it is a proxy's
	case http.StatusNotFound:
		return r.Code != 0
	}
	return false
}
