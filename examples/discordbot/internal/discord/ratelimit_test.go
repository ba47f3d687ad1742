package discord

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	channel      = "7"
	otherChannel = "8"
)

// handlerTransport answers in process, so that a test can afford many calls.
type handlerTransport http.HandlerFunc

func (h handlerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	h(recorder, r)
	return recorder.Result(), nil
}

func apiServedBy(handler http.HandlerFunc) *Client {
	client := &http.Client{Transport: handlerTransport(handler)}
	return &Client{BaseURL: "http://127.0.0.1/", HTTP: client, Backoff: time.Millisecond}
}

func emptyBucket(w http.ResponseWriter, resetAfter string) {
	w.Header().Set("X-RateLimit-Remaining", "0")
	w.Header().Set("X-RateLimit-Reset-After", resetAfter)
}

func TestInteractionsLeaveNoBuckets(t *testing.T) {
	t.Parallel()
	calls := 0
	d := apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
		calls++
		emptyBucket(w, "3600")
	})
	for n := range 100 {
		i := &Interaction{ID: strconv.Itoa(n), Token: strconv.Itoa(n)}
		require.NoError(t, d.Acknowledge(t.Context(), i))
		require.NoError(t, d.Answer(t.Context(), i, Say("An answer.")))
	}
	assert.Equal(t, 200, calls)
	assert.Empty(t, d.limits.resets)
}

func TestABucketIsForgottenOnceItHasReset(t *testing.T) {
	t.Parallel()
	d := apiServedBy(func(w http.ResponseWriter, _ *http.Request) { emptyBucket(w, "0.000000001") })
	for n := range 1000 {
		require.NoError(t, d.Delete(t.Context(), strconv.Itoa(n), "1"))
	}
	assert.Less(t, len(d.limits.resets), 10)
}

func TestALimitHoldsBackOnlyTheCallsThatItCovers(t *testing.T) {
	t.Parallel()
	tooMany := func(w http.ResponseWriter, body string) {
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, body)
	}
	for _, tc := range []struct {
		name   string
		answer func(http.ResponseWriter)
		global bool
	}{
		{"an empty bucket", func(w http.ResponseWriter) { emptyBucket(w, "3600.5") }, false},
		{"a 429", func(w http.ResponseWriter) { tooMany(w, `{"retry_after":3600.5}`) }, false},
		{"a proxy's 429", func(w http.ResponseWriter) {
			w.Header().Set("Retry-After", "1e300")
			tooMany(w, "<html>")
		}, false},
		{"the global limit", func(w http.ResponseWriter) {
			w.Header().Set("X-RateLimit-Global", "true")
			tooMany(w, `{"retry_after":3600,"global":true}`)
		}, true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			calls := 0
			d := apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
				calls++
				if calls == 1 {
					tc.answer(w)
				}
			})
			_ = d.Delete(t.Context(), channel, "1")
			err := d.Delete(t.Context(), channel, "2")
			require.ErrorContains(t, err, "rate limited for another")
			assert.False(t, IsLasting(err))
			assert.Equal(t, 1, calls)

			assert.Equal(t, tc.global, d.Delete(t.Context(), otherChannel, "3") != nil, "another channel")
			assert.Equal(t, tc.global, d.Edit(t.Context(), channel, "3", Say("")) != nil, "another route")
			assert.NoError(t, d.Acknowledge(t.Context(), new(Interaction)), "an interaction")
		})
	}
}

func TestAShortLimitIsWaitedOutUnlessTheCallIsCancelled(t *testing.T) {
	t.Parallel()
	var times []time.Time
	d := apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
		times = append(times, time.Now())
		if len(times) == 1 {
			w.WriteHeader(http.StatusTooManyRequests)
			fmt.Fprint(w, `{"retry_after":0.05}`)
		}
	})
	require.NoError(t, d.Delete(t.Context(), channel, "1"))
	require.Len(t, times, 2)
	assert.GreaterOrEqual(t, times[1].Sub(times[0]), 50*time.Millisecond)

	ctx, cancel := context.WithCancel(t.Context())
	d = apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
		cancel()
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"retry_after":16}`)
	})
	assert.ErrorIs(t, d.Delete(ctx, channel, "1"), context.Canceled)
}
