//go:build go1.25

package loop_test

// Counts of calls to the server are ceilings, and all of them stand in this file.

import (
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

func TestOneCommunityIsSyncedEveryInterval(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		it := r.build()
		r.run(it)
		r.stub.ClearCalls()
		for range 240 {
			wait(30 * time.Second)
			require.WithinDuration(t, time.Now(), it.Status().OldestSync, time.Second)
		}
		assert.LessOrEqual(t, r.stub.CallCount(""), 240)
	})
}

func TestABurstOfWakeUpsCostsWhatOneDoes(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{guild("other"), bot} }
		it := r.build()
		r.run(it)
		wait(time.Second)
		r.stub.ClearCalls()
		for range 500 {
			it.WakeFor(opennotes.Identity{Platform: "Discord", Scope: " guild", UserID: "a member"})
			wait(time.Millisecond)
		}
		wait(10 * time.Second)
		ceiling := map[bool]int{false: 1, true: 2}[r.publishes] // the publisher follows up for slow scoring
		assert.LessOrEqual(t, r.stub.CallCount(r.list()), ceiling)
		assert.Positive(t, r.stub.CallCount(r.list()))

		if worker, ok := it.(*moderation.Worker); ok {
			r.work(bot, "p")
			r.stub.ClearCalls()
			require.NoError(t, worker.HandleEvent(t.Context(), &webhook.Event{CommunityID: r.stub.AddCommunity(bot.Platform, bot.Scope, "")}))
			wait(2 * time.Second)
			assert.Len(t, r.timesDone("p"), 1)
			assert.LessOrEqual(t, r.stub.CallCount(r.list()), 1)
		}
	})
}

func TestAnIdleSyncsEveryCallIsChargedToTheBudget(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.budget = 2
		r.backlog(260) // so that the publisher's idle sync takes more than one call
		it := r.build()
		r.run(it)
		wait(10 * time.Minute)
		r.stub.ClearCalls()
		wait(50 * time.Minute)
		assert.LessOrEqual(t, r.stub.CallCount(""), 100)
		assert.WithinDuration(t, time.Now(), it.Status().OldestSync, 3*time.Minute)
	})
}

var communities = flag.Int("communities", 200, "how many TestManyCommunities has")

func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// TestManyCommunities is also the benchmark of docs/performance.md. Each community has
// ten records, and each call takes 0.3 s.
func TestManyCommunities(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		var set []opennotes.Identity
		for i := range *communities {
			set = append(set, guild(fmt.Sprint("guild", i)))
			for n := range 10 {
				r.work(set[i], fmt.Sprint(i, "-", n))
			}
		}
		r.communities = func() []opennotes.Identity { return set }
		var calls atomic.Int64
		slow := through(func(req *http.Request) (*http.Response, error) {
			calls.Add(1)
			time.Sleep(300 * time.Millisecond)
			answer := httptest.NewRecorder()
			r.stub.ServeHTTP(answer, req)
			return answer.Result(), nil
		})
		require.NoError(t, r.build(slow).Poll(t.Context()))
		clear(r.done)
		cycle := time.Duration(len(set)) * 63 * time.Second / 60

		stop := r.run(r.build(slow))
		wait(cycle)
		heap := liveHeap()
		stop()
		wait(time.Hour) // until then, stopped timers keep it alive
		heap -= liveHeap()

		it := r.build(slow)
		r.run(it)
		wait(cycle)
		var busiestSecond, busiestMinute int64
		for range 10 {
			var minute int64
			for range 60 {
				calls.Store(0)
				wait(time.Second)
				minute, busiestSecond = minute+calls.Load(), max(busiestSecond, calls.Load())
			}
			busiestMinute = max(busiestMinute, minute)
		}
		assert.Empty(t, r.done, "a restart repeats nothing")

		delay := func(name string, wake func(opennotes.Identity)) (longest time.Duration) {
			start := time.Now()
			for _, who := range set {
				r.work(who, name+string(who.Scope))
				wake(who)
			}
			wait(2 * cycle)
			for _, who := range set {
				times := r.timesDone(name + string(who.Scope))
				require.Len(t, times, 1)
				longest = max(longest, times[0].Sub(start))
			}
			return longest
		}
		woken, unwoken := delay("woken", it.WakeFor), delay("unwoken", func(opennotes.Identity) {})
		t.Logf("%d communities: %d idle calls in the busiest minute, %d in the busiest second; longest delay %v woken, %v otherwise; live heap %.1f MB",
			len(set), busiestMinute, busiestSecond, woken, unwoken, heap)
		assert.LessOrEqual(t, busiestMinute, int64(60))
		assert.LessOrEqual(t, busiestSecond, int64(2))
		assert.Less(t, woken, 10*time.Second)
		assert.Less(t, unwoken, time.Duration(len(set))*5*time.Minute/200)
		assert.Less(t, heap, float64(len(set))*0.025, "25 kB for each community")
		assert.Empty(t, r.reported())
	})
}
