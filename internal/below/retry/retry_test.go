package retry_test

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

func TestOnlyWhatIsHarmlessIsRepeated(t *testing.T) {
	errRefused := errors.New("refused")
	for name, tc := range map[string]struct {
		method          string
		repeatable      bool
		outcome         retry.Outcome
		attempts        int
		mayHaveHappened bool
	}{
		"a success":                       {"POST", false, retry.Outcome{}, 1, false},
		"a final refusal":                 {"GET", false, retry.Outcome{Err: errRefused}, 1, false},
		"a read":                          {"GET", false, retry.Outcome{Err: errRefused, Transient: true, Processed: true}, 3, false},
		"a write that was not processed":  {"POST", false, retry.Outcome{Err: errRefused, Transient: true}, 3, false},
		"a write that may have been":      {"POST", false, retry.Outcome{Err: errRefused, Transient: true, Processed: true}, 1, true},
		"a repeatable write":              {"POST", true, retry.Outcome{Err: errRefused, Transient: true, Processed: true}, 3, true},
		"a wait past the longest ends it": {"GET", false, retry.Outcome{Err: errRefused, Transient: true, AskedWait: true, RetryAfter: time.Hour}, 1, false},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				assert.Equal(t, "whole", string(body))
			}))
			defer server.Close()
			var counted atomic.Int64
			result, err := retry.Policy{MaxRetries: 2, AttemptTimeout: time.Minute}.Do(retry.CountAttempts(t.Context(), &counted), retry.Call{
				Method: tc.method, URL: server.URL, Body: []byte("whole"), Repeatable: tc.repeatable,
				Transport: func(context.Context) (http.RoundTripper, error) { return server.Client().Transport, nil },
				Read:      func(*http.Response) (retry.Outcome, error) { return tc.outcome, nil },
			})
			require.NoError(t, err)
			assert.Equal(t, retry.Result{Err: tc.outcome.Err, Attempts: tc.attempts, MayHaveHappened: tc.mayHaveHappened}, result)
			assert.EqualValues(t, tc.attempts, counted.Load())
		})
	}
}

func TestBackoffDoublesWithJitterInsideItsBounds(t *testing.T) {
	const first, longest = 500 * time.Millisecond, 30 * time.Second
	for attempt, want := range map[int][2]time.Duration{
		1: {first, 625 * time.Millisecond}, 2: {time.Second, 1250 * time.Millisecond}, 3: {2 * time.Second, 2500 * time.Millisecond},
		7: {24 * time.Second, longest}, 5000: {24 * time.Second, longest},
	} {
		distinct := map[time.Duration]bool{}
		for range 100 {
			wait := retry.Policy{MinWait: first, MaxWait: longest}.Backoff(attempt)
			require.True(t, want[0] <= wait && wait <= want[1], "attempt %d waits %v", attempt, wait)
			distinct[wait] = true
		}
		assert.Greater(t, len(distinct), 50)
	}
	assert.Positive(t, retry.Policy{MinWait: time.Hour, MaxWait: math.MaxInt64}.Backoff(100))
	assert.Zero(t, retry.Policy{MaxWait: time.Second}.Backoff(2000))
}

func TestReadBodyKeepsToItsLimit(t *testing.T) {
	for limit, want := range map[int64]error{4: retry.ErrTooLarge, 5: nil} {
		for _, declared := range []int64{-1, 5} {
			_, err := retry.ReadBody(&http.Response{ContentLength: declared, Body: io.NopCloser(strings.NewReader("12345"))}, limit)
			assert.ErrorIs(t, err, want)
		}
	}
}
