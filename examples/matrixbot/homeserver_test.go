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

func TestWhichFailuresAreRefusalsAndWhichMayPass(t *testing.T) {
	for _, tc := range []struct {
		name    string
		status  int
		code    string
		refusal bool
	}{
		{name: "a room that forbids it refuses", status: 403, code: "M_FORBIDDEN", refusal: true},
		{name: "an unknown event refuses", status: 404, code: "M_NOT_FOUND", refusal: true},
		{name: "an event that is too large is refused", status: 413, code: "M_TOO_LARGE", refusal: true},
		{name: "a bad relation is refused", status: 400, code: "M_UNKNOWN", refusal: true},
		{name: "a proxy's 403 may pass", status: 403},
		{name: "a proxy's 502 may pass", status: 502},
		{name: "a rate limit may pass", status: 429, code: "M_LIMIT_EXCEEDED"},
		{name: "a revoked token may pass", status: 401, code: "M_UNKNOWN_TOKEN"},
		{name: "an overloaded homeserver may pass", status: 503, code: "M_UNKNOWN"},
		{name: "a suspended account may pass", status: 403, code: "M_USER_SUSPENDED"},
		{name: "a crash on one call may pass", status: 500, code: "M_UNKNOWN"},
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
			assert.Equal(t, !tc.refusal, isHomeserverTrouble(err))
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
