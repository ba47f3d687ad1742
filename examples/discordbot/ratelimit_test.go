package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// handlerTransport answers in process, so that a test can afford many calls.
type handlerTransport http.HandlerFunc

func (h handlerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	h(recorder, r)
	return recorder.Result(), nil
}

func apiServedBy(handler http.HandlerFunc) *discordAPI {
	client := &http.Client{Transport: handlerTransport(handler)}
	return &discordAPI{baseURL: "http://127.0.0.1/", client: client, backoff: time.Millisecond}
}

func emptyBucket(w http.ResponseWriter, resetAfter string) {
	w.Header().Set("X-RateLimit-Remaining", "0")
	w.Header().Set("X-RateLimit-Reset-After", resetAfter)
}

func TestInteractionsLeaveNoBuckets(t *testing.T) {
	t.Parallel()
	calls := 0
	b := &bot{discord: apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
		calls++
		emptyBucket(w, "3600")
	})}
	for n := range 20000 {
		i := &interaction{ID: strconv.Itoa(n), Token: strconv.Itoa(n), Type: discordgo.InteractionApplicationCommand}
		i.Data.Name = commandView
		require.NoError(t, b.dispatch(t.Context(), i))
	}
	assert.Equal(t, 40000, calls)
	assert.Empty(t, b.discord.limits.resets)
}

func TestABucketIsForgottenOnceItHasReset(t *testing.T) {
	t.Parallel()
	d := apiServedBy(func(w http.ResponseWriter, _ *http.Request) { emptyBucket(w, "0.000000001") })
	for n := range 1000 {
		require.NoError(t, d.remove(t.Context(), strconv.Itoa(n), "1"))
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
			_ = d.remove(t.Context(), channel, "1")
			err := d.remove(t.Context(), channel, "2")
			require.ErrorContains(t, err, "rate limited for another")
			assert.False(t, isLasting(err))
			assert.Equal(t, 1, calls)

			assert.Equal(t, tc.global, d.remove(t.Context(), otherChannel, "3") != nil, "another channel")
			assert.Equal(t, tc.global, d.edit(t.Context(), channel, "3", say("")) != nil, "another route")
			b := &bot{discord: d}
			assert.NoError(t, b.respond(t.Context(), new(interaction), discordgo.InteractionResponse{}), "an interaction")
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
	require.NoError(t, d.remove(t.Context(), channel, "1"))
	require.Len(t, times, 2)
	assert.GreaterOrEqual(t, times[1].Sub(times[0]), 50*time.Millisecond)

	ctx, cancel := context.WithCancel(t.Context())
	d = apiServedBy(func(w http.ResponseWriter, _ *http.Request) {
		cancel()
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"retry_after":16}`)
	})
	assert.ErrorIs(t, d.remove(ctx, channel, "1"), context.Canceled)
}
