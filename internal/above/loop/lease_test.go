//go:build go1.25

package loop_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

var errOutage = fmt.Errorf("%w: connection refused", lease.ErrUnavailable)

// database is the lease and the wake-ups that a test's replicas share. Their records are
// in the rig's file.
type database struct {
	mu      sync.Mutex
	lose    context.CancelCauseFunc // nil while nobody holds the lease
	wakeUps []lease.WakeUp
}

// replica is one process's connection to a database.
type replica struct {
	*database
	leaseErr, saveErr atomic.Pointer[error]
	silent            atomic.Bool // Lease does not answer
}

func set(p *atomic.Pointer[error], err error) { p.Store(&err) }

func get(p *atomic.Pointer[error]) error {
	if err := p.Load(); err != nil {
		return *err
	}
	return nil
}

func (c *replica) Lease(ctx context.Context) (context.Context, func(), error) {
	for c.silent.Load() && ctx.Err() == nil {
		time.Sleep(time.Second)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := get(&c.leaseErr); err != nil {
		return nil, nil, err
	}
	if c.lose != nil {
		return nil, nil, lease.ErrStandby
	}
	term, lose := context.WithCancelCause(context.Background())
	c.lose = lose
	return term, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		lose(nil)
		c.lose = nil
	}, nil
}

// cut has the replica lose the lease, and refuses it another.
func (c *replica) cut() {
	set(&c.leaseErr, errOutage)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lose(errOutage)
}

func (c *replica) SendWakeUps(_ context.Context, wakeUps []lease.WakeUp) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wakeUps = append(c.wakeUps, wakeUps...)
	return nil
}

func (c *replica) TakeWakeUps(context.Context) (taken []lease.WakeUp, _ error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken, c.wakeUps = c.wakeUps, nil
	return taken, nil
}

type publishReplica struct {
	publish.Store
	*replica
}

func (s publishReplica) Save(ctx context.Context, r publish.Record) error {
	if err := get(&s.saveErr); err != nil {
		return err
	}
	return s.Store.Save(ctx, r)
}

type moderationReplica struct {
	moderation.Store
	*replica
}

func (s moderationReplica) Save(ctx context.Context, r moderation.Record) error {
	if err := get(&s.saveErr); err != nil {
		return err
	}
	return s.Store.Save(ctx, r)
}

// replicaOf builds a replica, and starts its Run.
func (r *rig) replicaOf(db *database) (runner, *replica) {
	c, file := &replica{database: db}, r.stores()
	it := r.buildOn(stores{publishReplica{file.publish, c}, moderationReplica{file.moderation, c}})
	r.run(it)
	return it, c
}

func TestALostLeaseEndsTheStepUnderWayAndBeginsNoOther(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.backlog(2)
		var begun, ended atomic.Int64
		r.during = func(ctx context.Context, _ string) error {
			begun.Add(1)
			<-ctx.Done()
			ended.Add(1)
			return ctx.Err()
		}
		it, connection := r.replicaOf(new(database))
		connection.cut()
		wait(time.Second)
		assert.EqualValues(t, 1, begun.Load())
		assert.EqualValues(t, 1, ended.Load())
		assert.False(t, it.Status().Acting)
		require.Len(t, r.reported(), 1)
		assert.ErrorIs(t, r.reported()[0], errOutage)
	})
}

func TestRecordsAreReadAgainInANewTerm(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		db := new(database)
		_, first := r.replicaOf(db)
		_, second := r.replicaOf(db)
		first.cut()
		r.work(bot, "p")
		wait(2 * time.Second)
		require.Len(t, r.timesDone("p"), 1)

		second.cut()
		set(&first.leaseErr, nil)
		r.work(bot, "q")
		wait(2 * time.Second)
		assert.Len(t, r.timesDone("p"), 1)
		assert.Len(t, r.timesDone("q"), 1)
	})
}

// sameContext is a lease that is always granted, with the same context.
type sameContext struct{}

func (sameContext) Lease(context.Context) (context.Context, func(), error) {
	return context.Background(), func() {}, nil
}

func TestALeaseMayReturnTheSameContextTwice(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		build := func() runner {
			file := r.stores()
			return r.buildOn(stores{
				struct {
					publish.Store
					sameContext
				}{Store: file.publish},
				struct {
					moderation.Store
					sameContext
				}{Store: file.moderation},
			})
		}
		first, second := build(), build()
		require.NoError(t, first.Poll(t.Context()))
		r.work(bot, "p")
		require.NoError(t, second.Poll(t.Context()))
		require.NoError(t, first.Poll(t.Context()))
		assert.Len(t, r.timesDone("p"), 1)
	})
}

func TestOfTwoOnOneOpenStoreOneActsInEachCommunity(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		shared := r.stores()
		r.during = taking(time.Second)
		r.work(bot, "p")
		r.work(guild("b"), "b")
		first := r.buildOn(shared)
		r.communities = func() []opennotes.Identity { return []opennotes.Identity{bot, guild("b")} }
		second := r.buildOn(shared)
		stopFirst := r.run(first)
		r.run(second)
		wait(time.Minute)
		r.work(bot, "q") // which the second's copy of the records will lack
		wait(time.Minute)
		require.Len(t, r.reported(), 1)
		assert.ErrorIs(t, r.reported()[0], publish.ErrStandby)
		assert.ErrorIs(t, second.Poll(t.Context()), publish.ErrStandby)
		r.work(bot, "r")
		wait(time.Minute)

		stopFirst()
		r.work(bot, "s")
		wait(5 * time.Second)
		for _, post := range []string{"p", "b", "q", "r", "s"} {
			assert.Len(t, r.timesDone(post), 1, post)
		}
	})
}

func TestALeaderThatCannotSaveGivesWay(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		db := new(database)
		first, connection := r.replicaOf(db)
		second, _ := r.replicaOf(db)
		set(&connection.saveErr, errOutage)
		r.work(bot, "p")
		first.WakeFor(bot)
		wait(6 * time.Second)
		assert.Len(t, r.timesDone("p"), 1)
		assert.True(t, second.Status().Acting)
	})
}

func TestABlipOfTheStoreDoesNotEndTheTerm(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it, connection := r.replicaOf(new(database))
		r.during = func(context.Context, string) error {
			set(&connection.saveErr, errOutage)
			time.AfterFunc(1500*time.Millisecond, func() { set(&connection.saveErr, nil) })
			return nil
		}
		r.work(bot, "p")
		it.WakeFor(bot)
		wait(time.Minute)
		assert.Len(t, r.timesDone("p"), 1)
		assert.Empty(t, r.reported())
	})
}

func TestNoStepIsTakenWhileItCannotBeRecorded(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "old")
		it, connection := r.replicaOf(new(database))
		r.during = func(context.Context, string) error {
			set(&connection.saveErr, errOutage)
			return nil
		}
		r.work(bot, "p")
		it.WakeFor(bot)
		wait(5 * time.Minute)
		assert.Len(t, r.timesDone("p"), 1)
		r.withdraw("old")
		wait(5 * time.Minute)
		_, undone := r.counts()
		assert.Zero(t, undone)

		r.during = nil
		set(&connection.saveErr, nil)
		wait(time.Minute)
		_, undone = r.counts()
		assert.Equal(t, 1, undone)
		assert.Len(t, r.timesDone("p"), 2, "once more, since the first was never recorded")
	})
}

func TestAnOutageIsReportedAgainAsItLasts(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it, connection := r.replicaOf(new(database))
		connection.cut()
		wait(time.Hour)
		assert.Len(t, r.reported(), 16, "after 0, 10, 30, 70, 150 and 310 s, and then every 5 minutes")
		assert.ErrorIs(t, it.Status().StoreErr, errOutage)
		assert.False(t, it.Status().Healthy())

		set(&connection.leaseErr, nil)
		wait(time.Second)
		assert.True(t, it.Status().Healthy())
	})
}

func TestWhatWaitingCannotCureEndsRun(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		refused := errors.New("password authentication failed")
		c, file := &replica{database: new(database)}, r.stores()
		set(&c.leaseErr, refused)
		it := r.buildOn(stores{publishReplica{file.publish, c}, moderationReplica{file.moderation, c}})
		assert.ErrorIs(t, it.Run(t.Context()), refused)
		assert.False(t, it.Status().Healthy())
	})
}

func TestAStandbysWakeUpReachesTheLeader(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		odd := guild("a & b=ü")
		set := []opennotes.Identity{odd}
		for i := range 199 {
			set = append(set, guild(fmt.Sprint(i)))
		}
		r.communities = func() []opennotes.Identity { return set }
		db := new(database)
		r.replicaOf(db)
		standby, _ := r.replicaOf(db)
		wait(time.Minute + 10*time.Millisecond)

		r.work(odd, "p")
		standby.WakeFor(odd)
		wait(2 * time.Second)
		assert.Len(t, r.timesDone("p"), 1)

		wait(time.Minute)
		switch standby := standby.(type) {
		case *moderation.Worker:
			r.work(odd, "q")
			require.NoError(t, standby.HandleEvent(t.Context(), &webhook.Event{CommunityID: r.stub.AddCommunity(odd.Platform, odd.Scope, "")}))
			wait(2 * time.Second)
			assert.Len(t, r.timesDone("q"), 1)
		case *publish.Publisher:
			require.NoError(t, standby.Refresh(t.Context(), odd, "p"))
			wait(time.Second)
			assert.Len(t, r.timesDone("p"), 2)

			odd.Moderator = true
			_, err := standby.Dismiss(t.Context(), odd, opennotes.NoteID(r.ids["p"]))
			require.NoError(t, err)
			wait(time.Second)
			_, undone := r.counts()
			assert.Equal(t, 1, undone)
		}
	})
}

// unleased is a store that no other process uses, and whose saves can be made to fail.
func (r *rig) unleased() (stores, *replica) {
	c, file := new(replica), r.stores()
	type publishOnly struct{ publish.Store }
	type moderationOnly struct{ moderation.Store }
	return stores{publishOnly{publishReplica{file.publish, c}}, moderationOnly{moderationReplica{file.moderation, c}}}, c
}

func TestAStoreWithoutALeaseIsProvedAfterItHasFailed(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		store, connection := r.unleased()
		r.during = func(context.Context, string) error {
			set(&connection.saveErr, errOutage)
			return nil
		}
		r.work(bot, "p")
		r.run(r.buildOn(store))
		wait(5 * time.Minute)
		assert.Len(t, r.timesDone("p"), 1)
		assert.Less(t, len(r.reported()), 100, "it stays away for some seconds each time")
	})
}

func TestASharedStoreIsProvedBeforeEveryStep(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		var tries atomic.Int64
		r.during = func(context.Context, string) error {
			tries.Add(1)
			return errDown
		}
		_, connection := r.replicaOf(new(database))
		set(&connection.saveErr, errOutage)
		wait(5 * time.Minute)
		assert.EqualValues(t, 1, tries.Load())
	})
}

func TestATermThatEndsWithoutACauseCountsAsLost(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		it, connection := r.replicaOf(new(database))
		connection.mu.Lock()
		connection.lose(nil)
		connection.mu.Unlock()
		wait(2 * time.Second)
		assert.True(t, it.Status().Acting)
	})
}

func TestAReplicaThatNoLongerLeadsCountsNoFailures(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		r.work(bot, "p")
		r.during = func(context.Context, string) error { return errDown }
		it, connection := r.replicaOf(new(database))
		require.Equal(t, 1, it.Status().Failing)
		connection.cut()
		wait(time.Second)
		assert.Zero(t, it.Status().Failing)
	})
}

// sharedReplica is a replica whose lease several loops in its process share.
type sharedReplica struct {
	*replica
	shared lease.Func
}

func (s sharedReplica) Lease(ctx context.Context) (context.Context, func(), error) {
	return s.shared(ctx)
}

func TestARelayedWakeUpReachesTheLoopThatHasItsCommunity(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		db, file := new(database), r.stores()
		c := sharedReplica{replica: &replica{database: db}}
		c.shared = lease.Share(c.replica.Lease)
		shared := stores{
			struct {
				publish.Store
				sharedReplica
			}{file.publish, c},
			struct {
				moderation.Store
				sharedReplica
			}{file.moderation, c},
		}
		for _, scope := range []string{"a", "b"} {
			r.communities = func() []opennotes.Identity { return []opennotes.Identity{guild(scope)} }
			r.run(r.buildOn(shared))
			wait(100 * time.Millisecond)
		}
		standby, _ := r.replicaOf(db)
		for _, scope := range []string{"a", "b"} { // which one loop takes from the store together
			r.work(guild(scope), scope)
			standby.WakeFor(guild(scope))
		}
		wait(3 * time.Second)
		done, _ := r.counts()
		assert.Equal(t, 2, done)
	})
}
