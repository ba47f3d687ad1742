package tests

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
)

// getFrom feeds an answer to a client without a socket, which keeps fuzzing fast.
func getFrom(t *testing.T, status int, body string) (*opennotes.Request, error) {
	return clientFor(t, "http://notes.invalid", opennotes.WithMaxRetries(0), through(roundTripper(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: status, Header: http.Header{"Location": {body}}, Body: io.NopCloser(strings.NewReader(body))}, nil
	}))).Requests.Get(t.Context(), alice, noID)
}

func FuzzErrorBody(f *testing.F) {
	for _, body := range []string{
		`{"detail":"x\n` + testKey + `"}`, `{"detail":[{"loc":["a",0],"msg":"m"}]}`, `{"errors":[{"title":"t"}]}`, `{"error":"e","message":"m"}`, "<p>a&#10;b</p>",
	} {
		f.Add(uint16(122), body)
	}
	f.Fuzz(func(t *testing.T, n uint16, body string) {
		status := 300 + int(n%300)
		_, err := getFrom(t, status, body)
		e := as[*opennotes.APIError](t, err)
		require.Equal(t, status, e.StatusCode)
		require.NotEmpty(t, e.Message)
		text := err.Error()
		require.True(t, utf8.ValidString(text))
		require.Less(t, utf8.RuneCountInString(text), 900)
		require.False(t, strings.ContainsFunc(text, unicode.IsControl))
		require.NotContains(t, text, testKey)
	})
}

func FuzzTime(f *testing.F) {
	for _, text := range []string{"2026-12-21T12:14:51.205610", "2026-12-21T12:14:51Z", "2026-12-21T12:14:51.5-03:30", "2026-12-21", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quoted, err := json.Marshal(text)
		require.NoError(t, err)
		req, err := getFrom(t, 200, `{"data":{"type":"requests","id":"r","attributes":{"requested_at":`+string(quoted)+`}}}`)
		want, unreadable := time.Parse(time.RFC3339, text)
		if unreadable != nil {
			want, unreadable = time.Parse("2006-01-02T15:04:05", text)
		}
		if err != nil {
			require.True(t, unreadable != nil || !strings.HasPrefix(text, want.Format("2006-01-02T15:04:05")), "%q was refused", text)
			return
		}
		require.NoError(t, unreadable)
		require.Equal(t, want.UTC(), req.RequestedAt)
	})
}

func FuzzRetryAfter(f *testing.F) {
	for _, value := range []string{"1", " 120 ", "9223372036", "9223372037", "-1", "Fri, 31 Dec 9999 23:59:59 GMT", "Sun Nov  6 08:49:37 1994"} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		err := opennotes.CheckResponse(&http.Response{StatusCode: 429, Header: http.Header{"Retry-After": {value}}})
		wait := as[*opennotes.APIError](t, err).RetryAfter
		require.GreaterOrEqual(t, wait, time.Duration(0))
		if digits := strings.TrimSpace(value); digits != "" && strings.Trim(digits, "0123456789") == "" {
			want, _ := time.ParseDuration(digits + "s") // 0 if it overflows
			require.Equal(t, want, wait)
		}
	})
}
