//go:build go1.25

package loop_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// sizes lie on both sides of a page of notes, and of the worker's short history.
var sizes = []int{60, 120, 260}

// underRunAndPoll gives a test a way to start the work, and has it use both.
func underRunAndPoll(t *testing.T, test func(t *testing.T, r *rig, start func(runner))) {
	t.Run("Run", func(t *testing.T) {
		forBoth(t, func(t *testing.T, r *rig) { test(t, r, func(it runner) { r.run(it) }) })
	})
	t.Run("Poll", func(t *testing.T) {
		forBoth(t, func(t *testing.T, r *rig) {
			test(t, r, func(it runner) { go func() { assert.NoError(t, it.Poll(t.Context())) }() })
		})
	})
}

func taking(d time.Duration) func(context.Context, string) error {
	return func(context.Context, string) error {
		time.Sleep(d)
		return nil
	}
}

func TestQueuedWorkThatIsWithdrawnIsNotDone(t *testing.T) {
	for _, size := range sizes {
		underRunAndPoll(t, func(t *testing.T, r *rig, start func(runner)) {
			r.backlog(size)
			r.during = taking(2 * time.Second)
			start(r.build())
			wait(19 * time.Second) // the tenth is under way, so the next was read a moment ago
			for i := 10; i < size; i++ {
				r.withdraw(fmt.Sprint(i))
			}
			wait(time.Minute)
			done, undone := r.counts()
			assert.Equal(t, 10, done, size)
			assert.Zero(t, undone, size)
		})
	}
}

func TestWorkThatIsWithdrawnWhileItsRequestIsReadIsNotDone(t *testing.T) {
	underRunAndPoll(t, func(t *testing.T, r *rig, start func(runner)) {
		r.backlog(1)
		start(r.build(r.slowly(func(req *http.Request) time.Duration {
			if strings.Contains(req.URL.Path, "/requests/") {
				return 20 * time.Second
			}
			return 0
		})))
		wait(time.Second)
		r.withdraw("0")
		wait(time.Minute)
		done, undone := r.counts()
		assert.Zero(t, done+undone)
	})
}

func TestTakingDownGoesAheadOfABacklog(t *testing.T) {
	for _, size := range sizes {
		underRunAndPoll(t, func(t *testing.T, r *rig, start func(runner)) {
			r.backlog(size)
			hurryFrom := time.Now().Add(time.Minute)
			r.during = func(context.Context, string) error {
				if time.Now().Before(hurryFrom) {
					time.Sleep(5 * time.Second)
				}
				return nil
			}
			start(r.build())
			wait(16 * time.Second)
			r.withdraw("1")
			wait(5 * time.Second)
			_, undone := r.counts()
			assert.Equal(t, 1, undone, size)

			wait(time.Minute)
			done, _ := r.counts()
			assert.Equal(t, size, done)
		})
	}
}

func TestTheNewestPostsTakedownGoesAheadOfOlderWork(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "new")
		it := r.build()
		require.NoError(t, it.Poll(t.Context()))
		r.stub.SetTime(time.Now().Add(-time.Hour))
		r.backlog(5)
		r.stub.SetTime(time.Time{})
		r.withdraw("new")
		r.during = func(context.Context, string) error {
			_, undone := r.counts()
			assert.Equal(t, 1, undone)
			return nil
		}
		require.NoError(t, it.Poll(t.Context()))
		assert.Len(t, r.done, 6)
	})
}

func TestAServerSlowerThanTheWindowStillGetsItsWorkDone(t *testing.T) {
	underRunAndPoll(t, func(t *testing.T, r *rig, start func(runner)) {
		r.backlog(3)
		start(r.build(r.slowly(func(*http.Request) time.Duration { return 8 * time.Second })))
		wait(4 * time.Minute)
		done, _ := r.counts()
		assert.Equal(t, 3, done)
		assert.Empty(t, r.reported())
	})
}

func TestSlowFailuresDoNotStarveTheWorkBehindThem(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.backlog(10)
		r.during = func(ctx context.Context, post string) error {
			if post != "late" {
				<-ctx.Done() // five minutes each, so that some are always due again
			}
			return ctx.Err()
		}
		r.run(r.build())
		wait(6 * time.Hour)
		r.work(bot, "late")
		wait(11 * time.Minute)
		assert.Len(t, r.timesDone("late"), 1)
	})
}

func TestPollTriesAFailingItemOnceHoweverLongItRuns(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.backlog(30)
		var tries atomic.Int64
		r.during = func(_ context.Context, post string) error {
			time.Sleep(5 * time.Second)
			if post == "0" {
				tries.Add(1)
				return errDown
			}
			return nil
		}
		require.ErrorIs(t, r.build().Poll(t.Context()), errDown)
		assert.EqualValues(t, 1, tries.Load())
		assert.Len(t, r.done, 29)
	})
}

func TestAPermanentFailureIsTriedAgainOnlyAfterAChangeOrARestart(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		var tries atomic.Int64
		r.during = func(context.Context, string) error {
			tries.Add(1)
			return fmt.Errorf("the thread is locked: %w", publish.ErrPermanent)
		}
		it := r.build()
		stop := r.run(it)
		wait(time.Hour)
		assert.EqualValues(t, 1, tries.Load())
		assert.Len(t, r.reported(), 1)
		assert.Equal(t, 1, it.Status().Failing)
		assert.ErrorIs(t, it.Poll(t.Context()), publish.ErrPermanent)
		assert.EqualValues(t, 1, tries.Load())

		stop()
		it = r.build()
		r.run(it)
		assert.EqualValues(t, 2, tries.Load())

		r.withdraw("p")
		wait(31 * time.Second)
		_, undone := r.counts()
		assert.Equal(t, 1, undone)
		assert.Zero(t, it.Status().Failing)
	})
}

func TestAPlatformIDThatNoStoreCouldKeepIsRefused(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		r.platformID = "\xff"
		r.run(r.build())
		wait(time.Hour)
		assert.Len(t, r.timesDone("p"), 1)
		require.Len(t, r.reported(), 1)
		assert.ErrorContains(t, r.reported()[0], "not UTF-8")
	})
}

func TestRealWorkIsNotChargedToTheBudget(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{bot} }
		r.budget = 2
		r.run(r.build())
		r.backlog(50)
		wait(time.Minute)
		r.work(bot, "next")
		wait(time.Minute)
		assert.Len(t, r.timesDone("next"), 1)
	})
}
