//go:build go1.25

package loop_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var errDown = errors.New("the forum is down")

func TestOnlyTheServersOwnRefusalOfTheKeyEndsRun(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		faults := []serverstub.Fault{
			{Status: 403, Body: "<html>Blocked</html>"}, {Status: 401, Body: `{"message":"Jwt is expired"}`},
			{Status: 403, Body: `{"detail":"Forbidden"}`}, {Status: 404, Body: "<html>Not Found</html>"}, {Status: 200, Body: "<html>Log in</html>"},
		}
		for _, f := range faults {
			f.Times = 1
			r.inject(f)
		}
		it := r.build(opennotes.WithMaxRetries(0))
		stop := r.run(it)
		wait(5 * time.Minute)
		assert.Len(t, r.reported(), len(faults))
		assert.Len(t, r.timesDone("p"), 1)
		stop()

		r.stub.AddKey(serverstub.KeyAdapter, "notes:read")
		assert.ErrorAs(t, it.Run(t.Context()), new(*opennotes.PermissionError))
		require.NoError(t, r.stub.RevokeKey(serverstub.KeyAdapter))
		assert.ErrorAs(t, it.Run(t.Context()), new(*opennotes.AuthError))
	})
}

func TestAStepThatGoesWrongFailsAlone(t *testing.T) {
	for name, tc := range map[string]struct {
		step func(context.Context) error
		want string
	}{
		"it panics":             {func(context.Context) error { panic("boom") }, "(?s)panic: boom.*mishaps_test.go"},
		"it ends its goroutine": {func(context.Context) error { runtime.Goexit(); return nil }, "ended its goroutine"},
		"it waits on its context": {func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}, "StepTimeout is 5m"},
		"it ignores its context": {func(context.Context) error { time.Sleep(10 * time.Minute); return errDown }, "must stop when its context ends"},
		"another key is refused": {func(context.Context) error {
			return opennotes.CheckResponse(&http.Response{StatusCode: 401, Body: io.NopCloser(strings.NewReader(`{"detail":"Invalid authentication credentials"}`))})
		}, "401"},
	} {
		t.Run(name, func(t *testing.T) {
			forBoth(t, func(t *testing.T, r *rig) {
				r.work(bot, "bad")
				wait(time.Second)
				r.work(bot, "good")
				r.during = func(ctx context.Context, post string) error {
					if post == "bad" {
						return tc.step(ctx)
					}
					return nil
				}
				stop := r.run(r.build())
				wait(5*time.Minute + 2*time.Second)
				assert.Len(t, r.timesDone("good"), 1)
				require.NotEmpty(t, r.reported())
				assert.Regexp(t, `community "guild".*`+tc.want, r.reported()[0].Error())
				stop()
				wait(time.Hour) // for a step that was left running
			})
		})
	}
}

func TestRetryAfterIsWaitedOut(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{bot, guild("other")} }
		r.work(bot, "p")
		r.inject(serverstub.Fault{Times: 1, Status: 429, Header: http.Header{"Retry-After": {"3600"}}})
		it := r.build()
		r.run(it)
		r.stub.ClearCalls()
		it.WakeFor(bot)
		wait(59 * time.Minute)
		assert.ErrorContains(t, it.Poll(t.Context()), "as the server asked")
		assert.Empty(t, r.stub.Calls())
		assert.Len(t, r.reported(), 1)
		wait(2 * time.Minute)
		assert.Len(t, r.timesDone("p"), 1)
	})
}

func TestAFailureBacksOffAndStandsMeanwhile(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		tries := 0
		r.during = func(context.Context, string) error { tries++; return errDown }
		it := r.build()
		require.ErrorIs(t, it.Poll(t.Context()), errDown)
		for i, intervals := range []int{1, 2, 4, 8, 16, 32, 32} {
			wait(time.Duration(intervals)*30*time.Second - time.Second)
			require.ErrorIs(t, it.Poll(t.Context()), errDown)
			require.Equal(t, i+1, tries)
			wait(time.Second)
			require.ErrorIs(t, it.Poll(t.Context()), errDown)
			require.Equal(t, i+2, tries)
		}
		r.during = nil
		wait(time.Hour)
		assert.NoError(t, it.Poll(t.Context()))
		assert.Empty(t, r.reported())
	})
}

func TestASecondRunOnAFileStandsByAndSaysSoOnce(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		second := r.build() // opened before the first has recorded anything
		r.work(bot, "p")
		stop := r.run(r.build())
		r.run(second)
		wait(time.Hour)
		require.Len(t, r.reported(), 1)
		assert.ErrorIs(t, r.reported()[0], publish.ErrStandby)
		assert.ErrorIs(t, second.Poll(t.Context()), publish.ErrStandby)

		stop()
		r.work(bot, "q")
		wait(3 * time.Second)
		assert.Len(t, r.timesDone("p"), 1)
		assert.Len(t, r.timesDone("q"), 1)
	})
}

func TestTheCommunitysIDExpiresWithinAnHour(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		// Before its rebuilding, the server gave the guild the id that the stub gives to "old".
		before, after := r.stub.AddCommunity(bot.Platform, "old", ""), r.stub.AddCommunity(bot.Platform, bot.Scope, "")
		var rebuilt atomic.Bool
		r.run(r.build(through(func(req *http.Request) (*http.Response, error) {
			answer := httptest.NewRecorder()
			r.stub.ServeHTTP(answer, req)
			if !rebuilt.Load() {
				answer.Body = bytes.NewBufferString(strings.ReplaceAll(answer.Body.String(), string(after), string(before)))
			}
			return answer.Result(), nil
		})))
		rebuilt.Store(true)
		r.work(bot, "p")
		wait(10 * time.Minute)
		require.Empty(t, r.timesDone("p"))
		wait(50 * time.Minute)
		assert.Len(t, r.timesDone("p"), 1)
	})
}
