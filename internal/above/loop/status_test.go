//go:build go1.25

package loop_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestStatusTellsOfEachCommunityAndMakesNoCall(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{guild("b"), guild("a")} }
		r.work(guild("a"), "p")
		r.during = func(context.Context, string) error { return errDown }
		it := r.build()
		assert.False(t, it.Status().Healthy(), "before Run")
		stop := r.run(it)
		wait(time.Second)
		lastGood := time.Now()
		r.inject(serverstub.Fault{Scope: "b", Status: 500})
		wait(time.Hour)

		r.stub.ClearCalls()
		status := it.Status()
		assert.Zero(t, r.stub.CallCount(""))
		assert.True(t, status.Acting)
		assert.True(t, status.Healthy(), "one community's trouble is not the loop's")
		assert.Equal(t, 1, status.Failing, "though it waits for its next try")
		assert.WithinDuration(t, lastGood, status.OldestSync, time.Second)
		require.Len(t, status.Communities, 2)
		a, b := status.Communities[0], status.Communities[1]
		assert.EqualValues(t, "a", a.Scope)
		assert.Equal(t, 1, a.Failing)
		assert.WithinDuration(t, time.Now(), a.LastSync, time.Minute)
		assert.NoError(t, a.Err)
		assert.ErrorContains(t, b.Err, "500")

		stop()
		assert.False(t, it.Status().Acting)
		assert.False(t, it.Status().Healthy())
	})
}

func TestAStandbyIsHealthy(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		shared := r.stores()
		r.run(r.buildOn(shared))
		for _, standby := range []runner{r.build(), r.buildOn(shared)} {
			r.run(standby)
			wait(time.Hour)
			assert.False(t, standby.Status().Acting)
			assert.True(t, standby.Status().Healthy())
		}
	})
}

func TestAStandbyWhoseStoreDoesNotAnswerIsUnhealthyUntilItDoes(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		db := new(database)
		leader, _ := r.replicaOf(db)
		standby, connection := r.replicaOf(db)
		connection.silent.Store(true)
		wait(50 * time.Second)
		assert.True(t, standby.Status().Healthy())
		wait(20 * time.Second)
		assert.False(t, standby.Status().Healthy())
		assert.ErrorContains(t, standby.Status().StoreErr, "Lease")
		assert.True(t, leader.Status().Healthy())

		connection.silent.Store(false)
		wait(2 * time.Second)
		assert.True(t, standby.Status().Healthy())
	})
}

func TestALoopThatCannotReadIsStuckUntilItCan(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it := r.build()
		r.run(it)
		r.inject(serverstub.Fault{Status: 503})
		wait(6 * time.Minute)
		assert.True(t, it.Status().Healthy())
		wait(2 * time.Minute)
		assert.True(t, it.Status().Stuck)
		assert.False(t, it.Status().Healthy())
		r.stub.ClearFaults()
		wait(time.Minute)
		assert.True(t, it.Status().Healthy())
	})
}

func TestAWaitThatTheServerAsksForIsHealthy(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it := r.build(r.slowly(func(*http.Request) time.Duration { return 300 * time.Millisecond }))
		r.run(it)
		wait(time.Second)
		assert.Zero(t, it.Status().PausedUntil)
		r.inject(serverstub.Fault{Status: 429, Header: http.Header{"Retry-After": {"900"}}, Times: 2})
		wait(time.Minute)
		assert.WithinDuration(t, time.Now().Add(14*time.Minute+30*time.Second), it.Status().PausedUntil, 2*time.Second)

		for end := time.Now().Add(31 * time.Minute); time.Now().Before(end); wait(200 * time.Millisecond) {
			require.True(t, it.Status().Healthy(), "in both waits, and in the syncs that follow them")
		}
		assert.Zero(t, it.Status().PausedUntil)

		r.inject(serverstub.Fault{Status: 503})
		wait(8 * time.Minute)
		assert.True(t, it.Status().Stuck, "past waits excuse no later outage")
	})
}

func TestAnOutageWithShortWaitsIsStillStuck(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it := r.build()
		r.run(it)
		r.inject(serverstub.Fault{Status: 503, Header: http.Header{"Retry-After": {"2"}}})
		wait(10 * time.Minute)
		assert.True(t, it.Status().Stuck)
	})
}

func TestOneSyncThatHangsIsStuck(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{bot, guild("other")} }
		r.stepTimeout = 24 * time.Hour
		r.work(bot, "p")
		r.during = func(ctx context.Context, _ string) error {
			<-ctx.Done()
			return ctx.Err()
		}
		it := r.build()
		r.run(it)
		wait(5 * time.Minute)
		assert.False(t, it.Status().Stuck)
		wait(2 * time.Minute)
		assert.True(t, it.Status().Stuck)
	})
}

func TestServesAsksForTheSetOfThisMoment(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		assert.True(t, r.build().Serves(opennotes.Identity{Platform: "Discord", Scope: " guild ", UserID: "a member"}))
		assert.False(t, r.build().Serves(guild("other")))

		var set []opennotes.Identity
		r.communities = func() []opennotes.Identity { return set }
		it := r.build()
		assert.False(t, it.Serves(bot))
		set = append(set, bot)
		assert.True(t, it.Serves(bot))
	})
}
