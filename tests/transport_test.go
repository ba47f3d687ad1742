package tests

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
)

// sentBy returns the headers that a Transport for base passes on.
func sentBy(t *testing.T, base string, req *http.Request) (sent http.Header) {
	transport, err := opennotes.NewTransport(testKey, base, roundTripper(func(r *http.Request) (*http.Response, error) {
		sent = r.Header
		return &http.Response{Body: http.NoBody}, nil
	}))
	require.NoError(t, err)
	resp, err := transport.RoundTrip(req)
	require.NoError(t, err)
	require.NoError(t, resp.Body.Close())
	return sent
}

func asAlice(t *testing.T, url string) *http.Request {
	req, err := http.NewRequestWithContext(opennotes.ContextWithIdentity(t.Context(), alice), http.MethodGet, url, nil)
	require.NoError(t, err)
	return req
}

func TestTransportReplacesClaimsAndLeavesTheRequestAlone(t *testing.T) {
	req := asAlice(t, "https://notes.test/x")
	req.Header = http.Header{
		"X-Adapter-Admin": {"true"}, "x-adapter-user-id": {"1"}, "X-Adapter-Future": {"x"}, "authorization": {"Basic old"},
		"X-Platform-Type": {"discord"}, "x-internal-auth": {"guess"}, "Accept-Language": {"fr"},
	}
	before := req.Header.Clone()
	assert.Equal(t, http.Header{
		"Authorization": {"Bearer " + testKey}, "Accept-Language": {"fr"},
		"X-Adapter-Platform": {"discourse"}, "X-Adapter-User-Id": {"42"}, "X-Adapter-Scope": {"my-discourse-forum"}, "X-Adapter-Username": {"alice"},
		"X-Adapter-Trust-Level": {"2"}, "X-Adapter-Admin": {"false"}, "X-Adapter-Moderator": {"false"},
	}, sentBy(t, "https://notes.test", req))
	assert.Equal(t, before, req.Header)
}

func TestOnlyTheBaseURLsOriginGetsTheKeyAndTheIdentity(t *testing.T) {
	for url, trusted := range map[string]bool{
		"https://notes.test/a": true, "https://NOTES.test:443/a": true,
		"http://notes.test/a": false, "http://notes.test:443/a": false, "https://notes.test:8443/a": false,
		"https://a.notes.test/a": false, "https://notes.test.other.test/a": false, "https://notes.test@other.test/a": false,
	} {
		req := asAlice(t, url)
		req.Header.Set("X-Adapter-User-Id", "42")
		assert.Equal(t, trusted, len(sentBy(t, "https://notes.test/prefix", req)) > 0, url)
	}
}

func TestTransportInAClientThatFollowsRedirectsLeaksNothing(t *testing.T) {
	seen := make(chan http.Header, 1)
	elsewhere := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { seen <- r.Header }))
	defer elsewhere.Close()
	home := httptest.NewServer(http.RedirectHandler(elsewhere.URL, http.StatusFound))
	defer home.Close()
	transport, err := opennotes.NewTransport(testKey, home.URL, nil)
	require.NoError(t, err)
	resp, err := (&http.Client{Transport: transport}).Do(asAlice(t, home.URL))
	require.NoError(t, err)
	require.NoError(t, resp.Body.Close())
	header := <-seen
	assert.Empty(t, header.Get("Authorization"))
	assert.Empty(t, adapterHeaders(header))
}

type closeSpy struct {
	io.Reader
	closed bool
}

func (c *closeSpy) Close() error { c.closed = true; return nil }

func TestTransportWithoutAnIdentityClosesTheBody(t *testing.T) {
	transport, err := opennotes.NewTransport(testKey, "https://notes.test", roundTripper(func(*http.Request) (*http.Response, error) {
		t.Error("the request was sent")
		return nil, io.EOF
	}))
	require.NoError(t, err)
	body := &closeSpy{Reader: strings.NewReader("x")}
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "https://notes.test/x", body)
	require.NoError(t, err)
	_, err = transport.RoundTrip(req) //nolint:bodyclose // there is no response
	require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	assert.ErrorContains(t, err, "ContextWithIdentity")
	assert.True(t, body.closed)
}
