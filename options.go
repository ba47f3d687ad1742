package opennotes

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

// Option configures a [Client]. [NewClient] reports an unusable value.
type Option func(*config)

type config struct {
	baseURL         string
	httpClient      *http.Client
	key             func(context.Context) (string, error)
	application     string
	legacyKeyHeader bool
	scopedProfiles  bool
	logger          *slog.Logger
	retry           retry.Policy
	searchLimit     int
}

func newConfig(opts []Option) (config, error) {
	c := config{
		baseURL: DefaultBaseURL,
		retry: retry.Policy{
			MaxRetries:     3,
			MinWait:        500 * time.Millisecond,
			MaxWait:        30 * time.Second,
			AttemptTimeout: 35 * time.Second,
		},
		searchLimit: 2000,
	}
	for _, opt := range opts {
		if opt != nil {
			opt(&c)
		}
	}
	switch {
	case c.retry.MaxRetries < 0:
		return c, invalidf("WithMaxRetries needs 0 or more")
	case c.retry.MinWait < 0 || c.retry.MaxWait < c.retry.MinWait:
		return c, invalidf("WithRetryWait needs 0 <= min <= max")
	case c.retry.AttemptTimeout <= 0:
		return c, invalidf("WithAttemptTimeout needs a positive duration")
	case c.searchLimit <= 0:
		return c, invalidf("WithSearchLimit needs 1 or more")
	case !isHeaderText(c.application):
		return c, invalidf("WithUserAgent needs UTF-8 without control characters")
	}
	return c, nil
}

// WithBaseURL sets the server, in place of [DefaultBaseURL]. The URL may have a
// path prefix or a final slash, and may already end in /api/public/v1.
func WithBaseURL(url string) Option {
	return func(c *config) { c.baseURL = url }
}

// WithHTTPClient sends calls through hc's transport and cookie jar, which is how
// to add a proxy, a private CA or tracing. hc is copied, never changed. Its
// Timeout bounds each attempt, and its redirect policy is not used. Its
// Transport is used as it is, without the default's pool and health pings.
func WithHTTPClient(hc *http.Client) Option {
	return func(c *config) { c.httpClient = hc }
}

// WithKeyFunc has key asked for the API key before each attempt, so that the key
// can be rotated; the one given to [NewClient] is then not used, and may be "".
// key must be quick and safe for concurrent use. Its keys are cleaned and kept
// secret like any other. If it fails, the call ends without sending that attempt.
func WithKeyFunc(key func(context.Context) (string, error)) Option {
	return func(c *config) { c.key = key }
}

// WithScopedProfiles gives profiles to the users of platforms that the server has
// none for, such as Slack, Matrix and Reddit, so that they can write and rate. Such
// a user is looked up under [PlatformEmail], by their UserID, in the scope
// "platform:community", as in "slack:T024BE7LD". The platform is in lower case and
// query-escaped, and the whole scope holds at most 255 characters.
//
// This fixes who is who for good: a user has one profile in each community, and
// every adapter that shares the server must use the same form.
func WithScopedProfiles() Option {
	return func(c *config) { c.scopedProfiles = true }
}

// WithUserAgent puts the application's name, such as "mybot/1.2", before the
// SDK's own in the User-Agent header.
func WithUserAgent(application string) Option {
	return func(c *config) { c.application = strings.TrimSpace(application) }
}

// WithLegacyKeyHeader sends the key in X-API-Key as well as Authorization, so
// that a gateway's transport may overwrite Authorization with its own token.
func WithLegacyKeyHeader() Option {
	return func(c *config) { c.legacyKeyHeader = true }
}

// WithLogger logs one line per attempt, at level Info: method, route, status,
// duration, attempt and request_id, and a failure where no whole answer came.
// Lines hold no secret, query or content. The default is silence.
func WithLogger(l *slog.Logger) Option {
	return func(c *config) { c.logger = l }
}

// WithMaxRetries sets how many attempts may follow the first. The default is 3.
func WithMaxRetries(n int) Option {
	return func(c *config) { c.retry.MaxRetries = n }
}

// WithRetryWait sets the first wait between attempts, which then doubles, and
// the longest. The defaults are 0.5 s and 30 s. A Retry-After beyond the longest
// ends the call at once, with the delay in [APIError.RetryAfter].
func WithRetryWait(minWait, maxWait time.Duration) Option {
	return func(c *config) {
		c.retry.MinWait = minWait
		c.retry.MaxWait = maxWait
	}
}

// WithAttemptTimeout bounds one attempt, its answer's body included; the context
// bounds the whole call. The default, 35 s, outlasts the server's own 30 s, so
// that a retry does not race the attempt before it.
func WithAttemptTimeout(d time.Duration) Option {
	return func(c *config) { c.retry.AttemptTimeout = d }
}

// WithSearchLimit sets how many of a community's newest requests are read to
// find one by its ExternalID after a 409. The default is 2,000; each hundred
// cost a call.
func WithSearchLimit(rows int) Option {
	return func(c *config) { c.searchLimit = rows }
}
