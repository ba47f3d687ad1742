package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
)

func TestWhichFailuresAreRefusalsAndWhichOutages(t *testing.T) {
	for _, tc := range []struct {
		name            string
		status          int
		code            string
		refusal, outage bool
	}{
		{name: "a room that forbids it refuses", status: 403, code: "M_FORBIDDEN", refusal: true},
		{name: "an unknown event refuses", status: 404, code: "M_NOT_FOUND", refusal: true},
		{name: "an event that is too large is refused", status: 413, code: "M_TOO_LARGE", refusal: true},
		{name: "a bad relation is refused", status: 400, code: "M_UNKNOWN", refusal: true},
		{name: "a proxy's 403 is an outage", status: 403, outage: true},
		{name: "a proxy's 502 is an outage", status: 502, outage: true},
		{name: "a rate limit is an outage", status: 429, code: "M_LIMIT_EXCEEDED", outage: true},
		{name: "a revoked token is an outage", status: 401, code: "M_UNKNOWN_TOKEN", outage: true},
		{name: "an overloaded homeserver is an outage", status: 503, code: "M_UNKNOWN", outage: true},
		{name: "a suspended account is neither", status: 403, code: "M_USER_SUSPENDED"},
		{name: "a crash on one call is neither", status: 500, code: "M_UNKNOWN"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.WriteHeader(tc.status)
				fmt.Fprintf(w, `{"errcode": %q}`, tc.code)
			}))
			defer server.Close()

			_, err := connect(mautrix.WithMaxRetries(t.Context(), 0), server.URL, "token")

			require.Error(t, err)
			assert.Equal(t, tc.refusal, isRefusal(err))
			assert.Equal(t, tc.outage, isOutage(err))
		})
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("the bot called a server that it was not given")
	}))
	defer other.Close()
	given := httptest.NewServer(http.RedirectHandler(other.URL, http.StatusTemporaryRedirect))
	defer given.Close()

	_, err := connect(t.Context(), given.URL, "token")

	assert.ErrorContains(t, err, "MATRIX_HOMESERVER")
}
