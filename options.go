package opennotes

import (
	"log/slog"
	"net/http"
	"strings"
	"time"
)

// Option configures a [Client]. [NewClient] reports an unusable value.
type Option func(*config)

type config struct {
	baseURL          string
	httpClient       *http.Client
	application      string
	legacyKeyHeader  bool
	logger           *slog.Logger
	maxRetries       int
	minWait, maxWait time.Duration
	attemptTimeout   time.Duration
	searchLimit      int
}

func newConfig(opts []Option) (config, error) {
	c := config{
		baseURL:        DefaultBaseURL,
		maxRetries:     3,
		minWait:        500 * time.Millisecond,
		maxWait:        30 * time.Second,
		attemptTimeout: 35 * time.Second,
		searchLimit:    2000,
	}
	for _, opt := range opts {
		if opt != nil {
			opt(&c)
		}
	}
	switch {
	case c.maxRetries < 0:
		return c, invalidf("WithMaxRetries needs 0 or more")
	case c.minWait < 0 || c.maxWait < c.minWait:
		return c, invalidf("WithRetryWait needs 0 <= min <= max")
	case c.attemptTimeout <= 0:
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
// Timeout bounds each attempt, and its redirect policy is not used.
func WithHTTPClient(hc *http.Client) Option {
	return func(c *config) { c.httpClient = hc }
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
	return func(c *config) { c.maxRetries = n }
}

// WithRetryWait sets the first wait between attempts, which then doubles, and
// the longest. The defaults are 0.5 s and 30 s. A Retry-After beyond the longest
// ends the call at once, with the delay in [APIError.RetryAfter].
func WithRetryWait(minWait, maxWait time.Duration) Option {
	return func(c *config) { c.minWait, c.maxWait = minWait, maxWait }
}

// WithAttemptTimeout bounds one attempt, its answer's body included; the context
// bounds the whole call. The default, 35 s, outlasts the server's own 30 s, so
// that a retry does not race the attempt before it.
func WithAttemptTimeout(d time.Duration) Option {
	return func(c *config) { c.attemptTimeout = d }
}

// WithSearchLimit sets how many of a community's newest requests are read to
// find one by its ExternalID after a 409. The default is 2,000; each hundred
// cost a call.
func WithSearchLimit(rows int) Option {
	return func(c *config) { c.searchLimit = rows }
}
