//go:build go1.25

package loop_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

func TestOneCommunityIsSyncedEveryInterval(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		r.run(r.build())
		r.stub.ClearCalls()
		wait(2 * time.Hour)
		assert.Equal(t, 240, r.stub.CallCount(""))
	})
}

func TestCommunitiesComeAndGo(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		a, b := guild("a"), guild("b")
		var set atomic.Pointer[[]opennotes.Identity]
		set.Store(&[]opennotes.Identity{a, a})
		r.communities = func() []opennotes.Identity { return *set.Load() }
		r.work(a, "a1")
		r.work(b, "b1")
		r.stub.ClearCalls()
		r.run(r.build())
		wait(time.Minute)
		assert.Len(t, r.timesDone("a1"), 1)
		for _, call := range r.stub.Calls() {
			assert.Equal(t, a.Scope, call.Identity.Scope)
		}

		set.Store(&[]opennotes.Identity{b})
		wait(6 * time.Second)
		assert.Len(t, r.timesDone("b1"), 1)
		r.work(a, "a2")
		wait(time.Hour)
		assert.Empty(t, r.timesDone("a2"))

		set.Store(nil) // which makes Communities panic
		r.work(b, "b2")
		wait(time.Minute)
		assert.Len(t, r.timesDone("b2"), 1, "the last set still counts")
		assert.Len(t, r.reported(), 1)
	})
}

func TestOneCommunitysTroubleDelaysNoOther(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		set := []opennotes.Identity{{Platform: opennotes.PlatformDiscourse, Scope: "unregistered", UserID: "bot"}, {Scope: "incomplete"}, guild("broken")}
		for i := range 50 {
			set = append(set, guild(fmt.Sprint("slow", i)))
			r.work(set[len(set)-1], fmt.Sprint("slow", i))
		}
		r.communities = func() []opennotes.Identity { return append(slices.Clone(set), bot) }
		r.inject(serverstub.Fault{Scope: "broken", Status: 500})
		r.during = func(ctx context.Context, post string) error {
			if post != "p" {
				<-ctx.Done()
			}
			return ctx.Err()
		}
		it := r.build()
		r.run(it)
		wait(10 * time.Second)
		r.work(bot, "p")
		it.WakeFor(bot)
		wait(3 * time.Second)
		assert.Len(t, r.timesDone("p"), 1)
		for _, name := range []string{"unregistered", "incomplete", "broken"} {
			assert.Contains(t, fmt.Sprint(r.reported()), fmt.Sprintf("community %q", name))
		}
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
		assert.Equal(t, map[bool]int{false: 1, true: 2}[r.publishes], r.stub.CallCount(r.list()), "the publisher follows up for slow scoring")

		if worker, ok := it.(*moderation.Worker); ok {
			r.work(bot, "p")
			r.stub.ClearCalls()
			require.NoError(t, worker.HandleEvent(t.Context(), &webhook.Event{CommunityID: r.stub.AddCommunity(bot.Platform, bot.Scope, "")}))
			wait(2 * time.Second)
			assert.Len(t, r.timesDone("p"), 1)
			assert.Equal(t, 1, r.stub.CallCount(r.list()))
		}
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
		assert.Less(t, heap, float64(len(set))*0.02, "20 kB for each community")
		assert.Empty(t, r.reported())
	})
}
