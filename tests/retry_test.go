package tests

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// counting counts attempts on fresh connections: on a reused one, net/http
// replays a dropped GET by itself.
func counting(attempts *int) opennotes.Option {
	fresh := &http.Transport{DisableKeepAlives: true}
	return through(roundTripper(func(r *http.Request) (*http.Response, error) {
		*attempts++
		return fresh.RoundTrip(r)
	}))
}

func TestWhatIsRetriedAndWhatIsLeftUnknown(t *testing.T) {
	type faultCase struct {
		fault                 serverstub.Fault
		serverIsDown          bool
		transient, mayArrived bool
	}
	cases := map[string]faultCase{
		"a failed dial":                       {serverstub.Fault{Drop: true}, true, true, false},
		"a reset":                             {serverstub.Fault{Drop: true}, false, true, true},
		"a cut body":                          {serverstub.Fault{Status: 200, Body: someRequest, Truncate: true}, false, true, true},
		"a cut body that looks whole to HTTP": {serverstub.Fault{Status: 200, Body: someRequest[:20]}, false, true, true},
	}
	for _, status := range []int{400, 401, 404, 409, 422, 429, 500, 501, 502, 503, 504, 520, 522, 524, 525} {
		cases[fmt.Sprint(status)] = faultCase{serverstub.Fault{Status: status}, false, status >= 429 && status != 501 && status != 525, status >= 500}
	}
	for name, tc := range cases {
		t.Run(name, func(t *testing.T) {
			var attempts int
			w := newWorld(t, serverstub.Deployed, counting(&attempts))
			learnCommunity(t, w.Client)
			w.inject(tc.fault)
			if tc.serverIsDown {
				w.stub.Close()
			}
			for opName, op := range operations {
				attempts = 0
				err := op.call(t.Context(), w.Client, dana)
				want := 1
				if tc.transient && (!tc.mayArrived || op.safety != sentOnce) {
					want = 4
				}
				if looksFurther := map[string]int{"Communities.Register": 409, "Actions.Create": 500}; looksFurther[opName] == tc.fault.Status && tc.fault.Status != 0 {
					attempts /= 2 // the read that follows fails in the same way
				}
				assert.Equal(t, want, attempts, opName)
				assert.ErrorContains(t, err, fmt.Sprintf("(%d attempt", want), opName)
				assert.Equal(t, tc.mayArrived && op.safety != read, errors.Is(err, opennotes.ErrOutcomeUnknown), opName)
				if tc.fault.Status >= 400 {
					e := as[*opennotes.APIError](t, err)
					assert.Equal(t, []int{tc.fault.Status, want}, []int{e.StatusCode, e.Attempts}, opName)
				}
			}
		})
	}
}

func TestAnAttemptsTimeout(t *testing.T) {
	hang := func(w http.ResponseWriter, r *http.Request) {
		answer(200, `{"data":`)(w, r)
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	}
	client, _ := serve(t, hang, opennotes.WithAttemptTimeout(5*time.Millisecond))
	err := operations["Requests.Get"].call(t.Context(), client, alice)
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.ErrorContains(t, err, "4 attempts", "it covers the body, and is retried")

	release := make(chan struct{})
	defer close(release)
	neverConnects := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		<-release
		return nil, net.ErrClosed
	}}
	client, _ = serve(t, hang, through(neverConnects), opennotes.WithAttemptTimeout(100*time.Millisecond), opennotes.WithMaxRetries(1))
	err = operations["Requests.GenerateNote"].call(t.Context(), client, alice)
	assert.ErrorContains(t, err, "2 attempts", "before a connection exists, any write can be retried")
	assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
}

func TestEveryAttemptIsTheSameCall(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		w.inject(serverstub.Fault{Times: 3, Status: 502})
		calls := w.callsDuring(func() { w.submit(alice, "p") })
		require.Len(t, calls, 4)
		for _, call := range calls {
			assert.Equal(t, calls[3].Header, call.Header)
			assert.Equal(t, calls[3].Body, call.Body)
		}
		err := errOf(w.Requests.Get(t.Context(), alice, noID))
		assert.Regexp(t, "^[0-9a-f]{32}$", as[*opennotes.APIError](t, err).CallID)
		assert.ErrorContains(t, err, w.lastCall().Header.Get("X-Request-Id"))
		assert.NotContains(t, err.Error(), calls[0].Header.Get("X-Request-Id"))
	})
}

func TestRetryAfter(t *testing.T) {
	inADay := time.Now().Add(24 * time.Hour).UTC()
	for value, want := range map[string]time.Duration{
		"86400": 24 * time.Hour, inADay.Format(http.TimeFormat): 24 * time.Hour, inADay.Format(time.ANSIC): 24 * time.Hour,
		inADay.Format("Monday, 02-Jan-06 15:04:05 GMT"): 24 * time.Hour,
		"soon": 0, "-5": 0, "1.5": 0, "9223372037": 0, "99999999999999999999999": 0, "": 0,
	} {
		for _, status := range []int{429, 502} {
			client, calls := serve(t, answer(status, "", "Retry-After", value))
			e := as[*opennotes.APIError](t, errOf(client.Requests.Get(t.Context(), alice, noID)))
			assert.InDelta(t, want, e.RetryAfter, float64(time.Hour), value)
			assert.Equal(t, want == 0, calls.Load() == 4, "%q: junk falls back to backoff, and a wait past the maximum is not started", value)
		}
	}
	for _, now := range []string{"0", epoch.Format(http.TimeFormat)} {
		client, calls := serve(t, answer(503, "", "Retry-After", now), opennotes.WithRetryWait(time.Hour, time.Hour))
		require.Error(t, errOf(client.Requests.Get(t.Context(), alice, noID)))
		assert.EqualValues(t, 4, calls.Load(), "the server's delay replaces backoff")
	}
}

func TestAWaitPastTheDeadlineIsNotStarted(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
	defer cancel()
	client, _ := serve(t, answer(429, "", "Retry-After", "7200"), opennotes.WithRetryWait(0, 24*time.Hour))
	err := errOf(client.Requests.Create(ctx, alice, post("p")))
	assert.ErrorIs(t, err, opennotes.ErrRateLimited)
	assert.Equal(t, 2*time.Hour, as[*opennotes.APIError](t, err).RetryAfter)
}

// afterAttempt runs f once an attempt has ended.
func afterAttempt(f func()) opennotes.Option {
	return opennotes.WithLogger(slog.New(slog.NewTextHandler(writerFunc(f), nil)))
}

type writerFunc func()

func (f writerFunc) Write(p []byte) (int, error) { f(); return len(p), nil }

func TestCancelling(t *testing.T) {
	create := operations["Requests.Create"].call
	t.Run("ends a wait, and keeps the last answer", func(t *testing.T) {
		for status, unknown := range map[int]bool{429: false, 503: true} {
			ctx, cancel := context.WithCancel(t.Context())
			client, _ := serve(t, answer(status, ""), opennotes.WithRetryWait(time.Hour, time.Hour), afterAttempt(func() { time.AfterFunc(time.Millisecond, cancel) }))
			err := create(ctx, client, alice)
			assert.ErrorIs(t, err, context.Canceled)
			assert.Equal(t, status, as[*opennotes.APIError](t, err).StatusCode)
			assert.Equal(t, unknown, errors.Is(err, opennotes.ErrOutcomeUnknown))
		}
	})
	t.Run("in flight leaves the outcome unknown", func(t *testing.T) {
		ctx, cancel := context.WithCancelCause(t.Context())
		returned := make(chan struct{})
		client, _ := serve(t, func(http.ResponseWriter, *http.Request) { cancel(errors.New("shutting down")); <-returned })
		err := create(ctx, client, alice)
		close(returned)
		assert.ErrorIs(t, err, context.Canceled)
		assert.ErrorIs(t, err, opennotes.ErrOutcomeUnknown)
	})
	t.Run("beforehand sends nothing", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		client, calls := serve(t, answer(201, someRequest))
		err := create(ctx, client, alice)
		assert.ErrorIs(t, err, context.Canceled)
		assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
		assert.Zero(t, calls.Load())
	})
	t.Run("just after a success keeps the success", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		client, _ := serve(t, answer(201, someRequest), afterAttempt(cancel))
		assert.NoError(t, create(ctx, client, alice))
	})
}
