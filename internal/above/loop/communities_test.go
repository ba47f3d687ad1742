//go:build go1.25

package loop_test

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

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
