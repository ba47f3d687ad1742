package opennotes

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go/internal/below/cache"
	"github.com/opennotes-ai/opennotes-go/internal/below/keylock"
	"github.com/opennotes-ai/opennotes-go/internal/below/pool"
	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

const userAgent = "opennotes-go/0.3.0"

// Client calls the Open Notes API. Make one with [NewClient] and share it: it is
// safe for concurrent use, and for an hour it remembers the server's ids for the
// users and communities that it has met.
type Client struct {
	Requests    *RequestService
	Notes       *NoteService
	Ratings     *RatingService
	Actions     *ActionService
	Profiles    *ProfileService
	Communities *CommunityService
	Webhooks    *WebhookService

	config    config
	root      string // the base URL, without a final slash
	userAgent string
	transport Transport // each attempt copies it, and adds the key of the moment
	jar       http.CookieJar

	profileIDs   cache.Cache[LookupProfileParams, ProfileID]
	communityIDs cache.Cache[LookupCommunityParams, CommunityID]
	creating     keylock.Locks[string]         // what is being created
	created      cache.Cache[string, struct{}] // the ids that creates have returned as their own
}

// NewClient returns a client that authenticates with apiKey, which needs the
// platform:adapter scope. Quotes or "Bearer " around the key are dropped. It does
// no I/O and reads no environment. An unusable key or option is an
// [ErrInvalidArgument].
func NewClient(apiKey string, opts ...Option) (*Client, error) {
	cfg, err := newConfig(opts)
	if err != nil {
		return nil, err
	}
	if cfg.key == nil {
		if apiKey, err = cleanKey(apiKey); err != nil {
			return nil, err
		}
		cfg.key = func(context.Context) (string, error) { return apiKey, nil }
	}
	root, err := parseBaseURL(cfg.baseURL)
	if err != nil {
		return nil, err
	}
	var hc http.Client
	if cfg.httpClient != nil {
		hc = *cfg.httpClient
		cfg.httpClient = nil // the Client keeps only what it copied
	}
	if hc.Transport == nil {
		hc.Transport = pool.Default()
	}
	if hc.Timeout > 0 {
		cfg.retry.AttemptTimeout = min(cfg.retry.AttemptTimeout, hc.Timeout)
	}
	c := &Client{
		config:    cfg,
		root:      root.String(),
		userAgent: strings.TrimSpace(cfg.application + " " + userAgent),
		transport: Transport{next: hc.Transport.RoundTrip, root: root},
		jar:       hc.Jar,
	}
	c.Requests = &RequestService{c}
	c.Notes = &NoteService{c}
	c.Ratings = &RatingService{c}
	c.Actions = &ActionService{c}
	c.Profiles = &ProfileService{c}
	c.Communities = &CommunityService{c}
	c.Webhooks = &WebhookService{c}
	return c, nil
}

// do is the one path that every call takes: encode, try until done, explain.
func (c *Client) do(ctx context.Context, as actor, op call) error {
	callID, err := callIDFrom(ctx)
	if err != nil {
		return err
	}
	target, err := op.target(c.root)
	if err != nil {
		return err
	}
	body, err := op.encodeBody()
	if err != nil {
		return err
	}
	header := http.Header{
		"Accept":       {"application/vnd.api+json, application/json"},
		"User-Agent":   {c.userAgent},
		"X-Request-Id": {callID},
	}
	if body != nil {
		header.Set("Content-Type", "application/json")
	}
	x := &exchange{client: c, call: op, callID: callID, header: header}
	result, err := c.config.retry.Do(context.WithValue(ctx, identityKey{}, as), retry.Call{
		Method:     op.method,
		URL:        target,
		Header:     header,
		Body:       body,
		Jar:        c.jar,
		Repeatable: op.repeatable,
		Transport:  x.transport,
		Read:       x.read,
		Observe:    func(a retry.Attempt) { x.log(ctx, a) },
	})
	if err != nil {
		return invalidf("the method or the path is not valid in HTTP")
	}
	if result.Err == nil {
		return nil
	}
	err = x.explain(result)
	if result.Stopped != nil {
		err = fmt.Errorf("%w; %w", err, result.Stopped)
	}
	if result.MayHaveHappened {
		return &unknownOutcome{err}
	}
	return err
}

// isCallersOwn reports whether a look-up failed for a reason that would not hold
// for another caller who waits on it.
func isCallersOwn(err error) bool {
	return errors.Is(err, retry.ErrNoTime) || errors.Is(err, ErrInvalidArgument)
}
