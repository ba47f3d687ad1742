package opennotes

import (
	"net/http"
	"strings"
	"sync"
)

const userAgent = "opennotes-go/0.1.0"

// Client calls the Open Notes API. Make one with [NewClient] and share it: it is
// safe for concurrent use, and it remembers the server's ids for the users and
// communities that it has met.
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
	transport *Transport
	jar       http.CookieJar

	profileIDs   idCache[LookupProfileParams, ProfileID]
	communityIDs idCache[LookupCommunityParams, CommunityID]
}

// NewClient returns a client that authenticates with apiKey, which needs the
// platform:adapter scope. It does no I/O and reads no environment. An unusable
// key or option is an [ErrInvalidArgument].
func NewClient(apiKey string, opts ...Option) (*Client, error) {
	cfg, err := newConfig(opts)
	if err != nil {
		return nil, err
	}
	var hc http.Client
	if cfg.httpClient == nil {
		hc.Transport = defaultTransport()
	} else {
		hc, cfg.httpClient = *cfg.httpClient, nil
	}
	if hc.Timeout > 0 {
		cfg.attemptTimeout = min(cfg.attemptTimeout, hc.Timeout)
	}
	transport, err := NewTransport(apiKey, cfg.baseURL, hc.Transport)
	if err != nil {
		return nil, err
	}
	transport.legacyHeader = cfg.legacyKeyHeader

	c := &Client{
		config:    cfg,
		root:      transport.root.String(),
		userAgent: strings.TrimSpace(cfg.application + " " + userAgent),
		transport: transport,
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

// defaultTransport is net/http's with a pool for a busy bot: the stock one keeps
// two idle connections to a host. Clients share it, so none needs closing.
var defaultTransport = sync.OnceValue(func() http.RoundTripper {
	stock, ok := http.DefaultTransport.(*http.Transport)
	if !ok {
		return nil // the program has replaced it, and NewTransport uses the replacement
	}
	t := stock.Clone()
	t.MaxIdleConns, t.MaxIdleConnsPerHost = 256, 256
	return t
})

// Ptr returns a pointer to v, for the optional fields whose zero is a value.
func Ptr[T any](v T) *T { return &v }
