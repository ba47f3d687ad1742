package discord

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// A connection that lasted this long was a good one, and the next starts at once.
	stableAfter = time.Minute
	// The backoff doubles this many times: from a second to about two minutes.
	maxDoublings = 7
	// Discord keeps a session for "a few minutes". Only a resume brings the events that were
	// missed, so the bot tries for this long, with a backoff of at most 16 seconds.
	resumeFor            = 5 * time.Minute
	maxResumingDoublings = 4
	// Discord resets the token of a bot that uses up its 1,000 new sessions a day.
	spareSessions = 10
)

// fatalCloseCodes are those after which Discord forbids a reconnect, with their remedies.
var fatalCloseCodes = map[int]string{
	4004: "Discord refused the token; check DISCORD_TOKEN",
	4010: "Discord refused the shard; this bot does not shard",
	4011: "the bot is in too many guilds for one connection, and does not shard",
	4012: "Discord no longer serves this version of its API; upgrade the bot",
	4013: "Discord does not know one of the intents; upgrade the bot",
	4014: "an intent is privileged; remove it, or enable it in the Developer Portal",
}

// After these close codes the bot may reconnect, but only to start a new session.
const (
	closeNotAuthenticated = 4003
	closeInvalidSequence  = 4007
	closeSessionTimedOut  = 4009
)

// Gateway keeps the bot connected to Discord's stream of events. It stands in for
// discordgo's, which hides close codes, reconnects for ever after a fatal one, and
// deadlocks when Discord sends Reconnect in place of Hello.
type Gateway struct {
	Client *Client

	// These get the events, in order. They must be quick, since heartbeats wait for them.
	OnInteraction func(*Interaction)
	OnChange      func(guildID string, messageIDs []string) // they were edited or deleted

	dialer    *websocket.Dialer // nil for the default
	guilds    guilds
	connected atomic.Bool
	session   session // only Run's goroutine uses it
}

// Connected reports whether events are arriving.
func (g *Gateway) Connected() bool { return g.connected.Load() }

// session lets a new connection carry on where the last one ended. Its ID is "" when
// there is nothing to resume.
type session struct {
	ID        string `json:"session_id"`
	ResumeURL string `json:"resume_gateway_url"`
	sequence  *int64 // of the latest event; nil before the first
}

// Run reconnects until ctx ends, and then returns nil. It stops early, with the reason,
// when Discord will not have the bot back.
func (g *Gateway) Run(ctx context.Context) error {
	failures := 0
	var lostAt time.Time // when the last connection that brought an event ended
	for {
		started := time.Now()
		err := g.connect(ctx)
		wasConnected := g.connected.Swap(false)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the stop is what ended the connection
		}
		if reason := fatal(err); reason != nil {
			return reason
		}

		if wasConnected {
			lostAt = time.Now()
		}
		if endsSession(err) || time.Since(lostAt) >= resumeFor {
			g.session = session{}
		}

		var backoff time.Duration
		if time.Since(started) >= stableAfter {
			failures = 0
		} else {
			backoff = g.backoff(failures)
			failures++
		}
		log.Printf("gateway: %v; reconnecting in %v", err, backoff)
		if sleep(ctx, backoff) != nil {
			return nil //nolint:nilerr // likewise
		}
	}
}

// backoff is the wait after some short connections in a row.
func (g *Gateway) backoff(failures int) time.Duration {
	if g.session.ID != "" {
		return g.Client.Backoff << min(failures, maxResumingDoublings)
	}
	return g.Client.Backoff << min(failures, maxDoublings)
}

// connect serves one connection, and returns why it ended.
func (g *Gateway) connect(ctx context.Context) error {
	address := g.session.ResumeURL
	if g.session.ID == "" {
		var err error
		if address, err = g.addressForNewSession(ctx); err != nil {
			return err
		}
	}
	socket, err := g.dial(ctx, address)
	if err != nil {
		return err
	}
	return (&connection{gateway: g, socket: socket}).serve(ctx)
}

// addressForNewSession asks Discord where to connect. It fails while the day's sessions
// are nearly used up, so that no restart loop can cost the bot its token.
func (g *Gateway) addressForNewSession(ctx context.Context) (string, error) {
	var answer struct {
		URL   string `json:"url"`
		Limit *struct {
			Remaining    int   `json:"remaining"`
			ResetAfterMS int64 `json:"reset_after"`
		} `json:"session_start_limit"`
	}
	err := g.Client.do(ctx, call{method: http.MethodGet, path: "gateway/bot"}, &answer)
	if err != nil {
		return "", err
	}
	if limit := answer.Limit; limit != nil && limit.Remaining <= spareSessions {
		reset := time.Duration(limit.ResetAfterMS) * time.Millisecond
		return "", fmt.Errorf("only %d new sessions are left, and Discord grants more in %v",
			limit.Remaining, reset.Round(time.Second))
	}
	return answer.URL, nil
}

// fatal returns why the bot must not reconnect after err, or nil if it may.
func fatal(err error) error {
	if errors.Is(err, errBadToken) {
		return err
	}
	var closed *websocket.CloseError
	if errors.As(err, &closed) && fatalCloseCodes[closed.Code] != "" {
		return fmt.Errorf("the gateway closed with code %d: %s", closed.Code, fatalCloseCodes[closed.Code])
	}
	return nil
}

func endsSession(err error) bool {
	return errors.Is(err, errSessionEnded) ||
		websocket.IsCloseError(err, closeNotAuthenticated, closeInvalidSequence, closeSessionTimedOut)
}
