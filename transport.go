package opennotes

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// DefaultBaseURL is the hosted service.
const DefaultBaseURL = "https://api.opennotes.ai"

const publicAPI = "/api/public/v1"

// Transport is an [http.RoundTripper] that adds the API key and the identity
// from [ContextWithIdentity] to requests for the base URL's scheme, host and
// port. A request for any other origin, such as a redirect, goes out with
// neither. X-Adapter-*, X-Platform-* and X-Internal-Auth headers that are
// already on a request are always dropped.
type Transport struct {
	// Functions, so that no fmt verb reaches the key or what the base holds.
	key  func() string
	next func(*http.Request) (*http.Response, error)

	root         *url.URL
	legacyHeader bool
}

// NewTransport returns a Transport for use in any [http.Client]. A nil base
// means [http.DefaultTransport].
func NewTransport(apiKey, baseURL string, base http.RoundTripper) (*Transport, error) {
	apiKey = strings.TrimSpace(strings.TrimPrefix(apiKey, "\uFEFF")) // a file may start with a BOM
	if apiKey == "" {
		return nil, invalidf("the API key is empty; pass a key with the platform:adapter scope")
	}
	if !isHeaderText(apiKey) {
		return nil, invalidf("the API key holds a control character or is not UTF-8; copy it again")
	}
	root, err := parseBaseURL(baseURL)
	if err != nil {
		return nil, err
	}
	if base == nil {
		base = http.DefaultTransport
	}
	return &Transport{key: func() string { return apiKey }, next: base.RoundTrip, root: root}, nil
}

// RoundTrip sends a copy of req. A request for the base URL's origin without a
// valid identity fails with [ErrInvalidArgument].
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if !sameOrigin(req.URL, t.root) {
		return t.next(stripped(req.Context(), req))
	}
	who, found := req.Context().Value(identityKey{}).(Identity)
	who, err := who.normalize()
	if err == nil {
		return t.send(req.Context(), req, who)
	}
	if req.Body != nil {
		_ = req.Body.Close()
	}
	if !found {
		err = invalidf("the request has no identity; give ContextWithIdentity one with a Platform, UserID and Scope")
	}
	return nil, err
}

// send delivers a request for the base URL as a normalized identity.
func (t *Transport) send(ctx context.Context, req *http.Request, who Identity) (*http.Response, error) {
	req = stripped(ctx, req)
	req.Header["Authorization"] = []string{"Bearer " + t.key()}
	if t.legacyHeader {
		req.Header["X-Api-Key"] = []string{t.key()}
	}
	who.setHeaders(req.Header)
	return t.next(req)
}

// stripped copies req without the headers that claim an identity.
func stripped(ctx context.Context, req *http.Request) *http.Request {
	clone := req.WithContext(ctx)
	clone.Header = make(http.Header, len(req.Header)+9)
	for name, values := range req.Header {
		name = http.CanonicalHeaderKey(name)
		if !strings.HasPrefix(name, "X-Adapter-") && !strings.HasPrefix(name, "X-Platform-") && name != "X-Internal-Auth" {
			clone.Header[name] = append(clone.Header[name], values...)
		}
	}
	return clone
}

func sameOrigin(a, b *url.URL) bool {
	return a != nil && a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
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

// parseBaseURL returns the URL that "/api/..." is appended to. Its errors never
// quote the input, which may hold a password or a misplaced key.
func parseBaseURL(raw string) (*url.URL, error) {
	raw = strings.TrimRight(strings.TrimSpace(raw), "/")
	u, err := url.Parse(strings.TrimSuffix(raw, publicAPI))
	switch {
	case err != nil || !isWebURL(u):
		return nil, invalidf("the base URL must be an http or https URL such as %s", DefaultBaseURL)
	case u.User != nil:
		return nil, invalidf("the base URL must hold no user or password; the API key authenticates")
	case strings.ContainsAny(raw, "?#"):
		return nil, invalidf("the base URL must have no query or fragment")
	}
	if n, err := strconv.ParseUint(port(u), 10, 16); err != nil || n == 0 {
		return nil, invalidf("the base URL's port must be 1 to 65535")
	}
	return u, nil
}
