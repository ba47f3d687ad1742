package opennotes

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"
)

// DefaultBaseURL is the hosted service.
const DefaultBaseURL = "https://api.opennotes.ai"

const publicAPI = "/api/public/v1"

// Transport is an [http.RoundTripper] that adds the API key and the identity from
// [ContextWithIdentity] to requests for the base URL's origin, and to no others.
// It drops any X-Adapter-*, X-Platform-* and X-Internal-Auth header that a request
// already has. Pass its responses to [CheckResponse].
type Transport struct {
	key  func() string // functions, so that no fmt verb reaches what they hold
	next func(*http.Request) (*http.Response, error)
	root *url.URL
}

// NewTransport returns a Transport for any [http.Client]. A nil base means [http.DefaultTransport].
func NewTransport(apiKey, baseURL string, base http.RoundTripper) (*Transport, error) {
	key, err := cleanKey(apiKey)
	if err != nil {
		return nil, err
	}
	root, err := parseBaseURL(baseURL)
	if err != nil {
		return nil, err
	}
	if base == nil {
		base = http.DefaultTransport
	}
	return &Transport{key: func() string { return key }, next: base.RoundTrip, root: root}, nil
}

// RoundTrip sends a copy of req. Without a valid identity it fails with [ErrInvalidArgument].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	out := req.WithContext(req.Context())
	out.Header = make(http.Header, len(req.Header)+8)
	for name, values := range req.Header {
		name = http.CanonicalHeaderKey(name)
		if !isReservedHeader(name) {
			out.Header[name] = append(out.Header[name], values...)
		}
	}
	if sameOrigin(req.URL, t.root) {
		as, err := actorFrom(req.Context())
		if err != nil {
			if req.Body != nil {
				_ = req.Body.Close()
			}
			return nil, err
		}
		as.setHeaders(out.Header)
		out.Header.Set("Authorization", "Bearer "+t.key())
	}
	resp, err := t.next(out)
	if resp != nil && resp.Request == nil {
		resp.Request = out // CheckResponse learns from it which key to hide
	}
	return resp, err
}

// isReservedHeader reports whether a header claims an identity, which only the Transport may do.
func isReservedHeader(name string) bool {
	return strings.HasPrefix(name, "X-Adapter-") || strings.HasPrefix(name, "X-Platform-") || name == "X-Internal-Auth"
}

// cleanKey drops what comes along with a copied key: a BOM, quotes, "Bearer".
func cleanKey(key string) (string, error) {
	const wrapping = " \t\r\n\u00a0\uFEFF\"'`“”‘’"
	key = strings.Trim(strings.TrimSpace(key), wrapping)
	if words := strings.Fields(key); len(words) > 0 && strings.EqualFold(words[0], "Bearer") {
		key = strings.Trim(strings.TrimPrefix(key, words[0]), wrapping)
	}
	switch {
	case key == "":
		return "", invalidf("the API key is empty; pass a key with the platform:adapter scope")
	case !utf8.ValidString(key) || strings.ContainsFunc(key, isInvisible):
		return "", invalidf("the API key holds a space or an invisible character; " +
			"pass the key alone, with no header name or comment")
	case startsWithName(key):
		return "", invalidf("the API key holds the name of a variable or a header; pass its value alone")
	}
	return key, nil
}

// startsWithName spots "$API_KEY", "API_KEY=opk_..." and "X-API-Key:opk_...".
func startsWithName(key string) bool {
	beforeKey, _, hasKey := strings.Cut(key, "opk_")
	hasLabel := hasKey && strings.ContainsAny(beforeKey, "=:")
	return hasLabel || strings.HasPrefix(key, "$")
}

func sameOrigin(a, b *url.URL) bool {
	if a == nil {
		return false
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

func isWebURL(u *url.URL) bool {
	return u.Hostname() != "" && (u.Scheme == "http" || u.Scheme == "https")
}

func port(u *url.URL) string {
	if u.Scheme == "https" {
		return cmp.Or(u.Port(), "443")
	}
	return cmp.Or(u.Port(), "80")
}

// parseBaseURL never quotes its input, which may hold a password or a misplaced key.
func parseBaseURL(raw string) (*url.URL, error) {
	raw = strings.TrimRight(strings.TrimSpace(raw), "/")
	u, err := url.Parse(strings.TrimSuffix(raw, publicAPI))
	isPlain := err == nil && u.User == nil && !strings.ContainsAny(raw, "?#")
	if !isPlain || !isWebURL(u) {
		return nil, invalidf("the base URL must be an http or https URL such as %s, "+
			"with no user, password, query or fragment", DefaultBaseURL)
	}
	if n, err := strconv.ParseUint(port(u), 10, 16); err != nil || n == 0 {
		return nil, invalidf("the base URL's port must be 1 to 65535")
	}
	return u, nil
}
