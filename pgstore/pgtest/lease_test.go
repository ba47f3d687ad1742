//go:build unix

package pgtest

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
)

func TestALeaseOutlastsItsConnectionsAndAReleaseFreesItAtOnce(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		a := r.to(t, d.address)
		leader, standby := a.open(t), a.open(t)
		term, release := mustLease(t, leader.Moderation)
		assertStandby(t, leaseError(t, standby.Moderation))
		assertStandby(t, standby.Moderation.Save(t.Context(), action))
		assert.NoError(t, leaseError(t, standby.Publish), "the publishers have a lease of their own")

		d.disconnectAll()
		d.awaitRenewals(2)
		require.NoError(t, term.Err())

		await(t, "a new connection", func() bool { return leaseError(t, standby.Publish) == nil })
		release()
		assert.Equal(t, context.Canceled, context.Cause(term))
		assert.NoError(t, leaseError(t, standby.Moderation))
		assert.Equal(t, "2", d.value(`SELECT record::json->>'term' FROM `+workerLease))
	})
}

func TestAnOldLeaderCannotSaveOverItsSuccessor(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		a := r.to(t, d.address)
		old, successor := a.open(t), a.open(t)
		term, release := mustLease(t, old.Moderation)
		d.exec(expireLeases)
		next, _ := mustLease(t, successor.Moderation)
		saveSamples(t, successor.Moderation, successor.Publish)

		assertStandby(t, old.Moderation.Save(t.Context(), staleAction))
		assertStandby(t, context.Cause(term))
		release()
		assertStandby(t, old.Moderation.Save(t.Context(), staleAction))
		assert.Equal(t, samples, contentsOf(t, old))
		assert.NoError(t, next.Err())
	})
}

func TestALeaderWhoseRowHasChangedEndsItsTerm(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]string{
		"it has expired":           expireLeases,
		"it is gone":               `DELETE FROM ` + workerLease,
		"it names another holder":  `UPDATE opennotes_records SET record = (record::jsonb || '{"holder": "x"}')::text`,
		"it names an earlier term": `UPDATE opennotes_records SET record = (record::jsonb || '{"term": 0}')::text`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := shared.newDatabase(t)
			term, _ := mustLease(t, d.open(t).Moderation)
			d.exec(change)
			assertStandby(t, awaitEnd(t, term))
		})
	}
}

func TestASaveUnderWayLandsBeforeTheNextTermBegins(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		old, successor := r.to(t, d.address).open(t), r.to(t, d.address).open(t)
		mustLease(t, old.Moderation)
		require.NoError(t, old.Moderation.Save(t.Context(), staleAction))
		obstacle := d.hold(`SELECT FROM opennotes_records WHERE kind = 'action' FOR UPDATE`)
		saved := together(1, func(int) { assert.NoError(t, old.Moderation.Save(t.Context(), action)) })
		d.awaitBlocked(1) // the save is past its fence
		d.exec(expireLeases)

		var loaded []moderation.Record
		tookOver := together(1, func(int) {
			_, release, err := successor.Moderation.Lease(t.Context())
			if assert.NoError(t, err) {
				defer release()
				loaded, _ = successor.Moderation.Load(t.Context())
			}
		})
		d.awaitBlocked(2)
		require.NoError(t, obstacle.Rollback())
		saved()
		tookOver()
		assert.Equal(t, []moderation.Record{action}, loaded)
	})
}

func TestRenewalsDoNotWaitForSavesThatAreStuck(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		store := r.to(t, d.address).open(t)
		term, _ := mustLease(t, store.Moderation)
		require.NoError(t, store.Moderation.Save(t.Context(), action))
		obstacle := d.hold(`SELECT FROM opennotes_records WHERE kind = 'action' FOR UPDATE`)
		saved := together(200, func(int) {
			if err := store.Moderation.Save(t.Context(), action); err != nil {
				assert.ErrorIs(t, err, lease.ErrUnavailable)
			}
		})
		d.awaitBlocked(2)
		for range 20 {
			require.Equal(t, "0", d.value(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
				AND wait_event_type = 'Lock' AND query LIKE '%FOR NO KEY UPDATE%'`), "renewals that wait for a lock")
			time.Sleep(100 * time.Millisecond)
		}
		d.awaitRenewals(6) // by when the lease would have expired
		require.NoError(t, obstacle.Rollback())
		saved()
		assert.NoError(t, context.Cause(term))
	})
}

func TestManySavesAtOnceFarFromTheDatabaseKeepTheLease(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		n := newNetwork(t, r.to(t, shared.newDatabase(t).address))
		db := n.connect(t)
		db.SetMaxOpenConns(3)
		store := openOn(t, db)
		term, _ := mustLease(t, store.Moderation)
		n.set(func() { n.delay = 30 * time.Millisecond })
		together(200, func(i int) {
			assert.NoError(t, store.Moderation.Save(t.Context(), numberedAction(2*i)))
			assert.NoError(t, store.Moderation.Save(t.Context(), numberedAction(2*i+1)))
		})()
		assert.NoError(t, context.Cause(term))
		assert.Zero(t, db.Stats().WaitCount, "no renewal had to wait for a connection")
		assert.Len(t, contentsOf(t, store).Actions, 400)
	})
}

func TestALeaderThatIsCutOffStopsBeforeItsLeasePassesOn(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		n := newNetwork(t, r.to(t, d.address))
		term, _ := mustLease(t, n.open(t).Moderation)
		d.awaitRenewals(1)
		n.set(n.goSilent)
		awaitLease(t, d.open(t).Moderation)
		assert.ErrorIs(t, context.Cause(term), lease.ErrUnavailable)
	})
}

// oldLock is the statement with which release fe8c065 takes its lock.
const oldLock = `SELECT pg_try_advisory_lock(hashtextextended($1, 'opennotes_records'::regclass::oid::bigint))`

// oldReplica returns functions that try that release's lock for a worker, and unlock it.
func oldReplica(t *testing.T, a address) (tryLock func() bool, unlock func()) {
	conn, err := a.connect(t).Conn(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	tryLock = func() (got bool) {
		require.NoError(t, conn.QueryRowContext(t.Context(), oldLock, `moderation for bot "bot"`).Scan(&got))
		return got
	}
	unlock = func() {
		_, err := conn.ExecContext(t.Context(), `SELECT pg_advisory_unlock_all()`)
		require.NoError(t, err)
	}
	return tryLock, unlock
}

func TestNobodyActsBesideAReplicaOfTheEarlierRelease(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.open(t)
		store := r.to(t, d.newRole()).open(t)
		tryLock, unlock := oldReplica(t, d.address)

		await(t, "the lock", tryLock)
		assertStandby(t, leaseError(t, store.Moderation))
		assert.NoError(t, leaseError(t, store.Publish), "the publishers have a lock of their own")
		unlock()

		term, release := mustLease(t, store.Moderation)
		await(t, "the lock", tryLock)
		assertStandby(t, store.Moderation.Save(t.Context(), action))
		assertStandby(t, context.Cause(term))
		assert.Zero(t, contentsOf(t, store))
		release()
		unlock()

		term, _ = mustLease(t, store.Moderation)
		await(t, "the lock", tryLock)
		assertStandby(t, awaitEnd(t, term)) // an idle leader notices too
	})
}

func TestTheEarlierReleaseCannotLockDuringASave(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := d.open(t)
	tryLock, _ := oldReplica(t, d.address)
	require.NoError(t, store.Moderation.Save(t.Context(), staleAction))
	obstacle := d.hold(`SELECT FROM opennotes_records WHERE kind = 'action' FOR UPDATE`)
	saved := together(1, func(int) { assert.NoError(t, store.Moderation.Save(t.Context(), action)) })
	d.awaitBlocked(1)
	assert.False(t, tryLock())
	require.NoError(t, obstacle.Rollback())
	saved()
}

// Behind a pooler, the earlier release's lock may sit on the session that a save gets.
func TestAnOldLockOnTheSavesOwnSessionCounts(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	db := d.connect(t)
	store := openOn(t, db)
	mustLease(t, store.Moderation)
	db.SetMaxOpenConns(1)
	_, err := db.ExecContext(t.Context(), oldLock, `moderation for bot "bot"`)
	require.NoError(t, err)
	assertStandby(t, store.Moderation.Save(t.Context(), action))
}

// Each replica adds one to a counter in each of its terms. Every third time, its lease
// expires between the load and the save, and the others race for it.
func TestNoUpdateIsLostAcrossTakeovers(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		a := r.to(t, d.address)
		stores := []*pgstore.Store{a.open(t), a.open(t), a.open(t)}
		require.NoError(t, stores[0].Moderation.Save(t.Context(), action))
		var terms, confirmed atomic.Int64
		sometimesExpire := func() {
			if terms.Add(1)%3 == 0 {
				_, err := d.admin.ExecContext(t.Context(), expireLeases)
				assert.NoError(t, err)
				time.Sleep(100 * time.Millisecond)
			}
		}
		together(len(stores), func(i int) {
			for confirmed.Load() < 12 && !t.Failed() {
				if err := addOne(t.Context(), stores[i].Moderation, sometimesExpire); err == nil {
					confirmed.Add(1)
				} else {
					assert.ErrorIs(t, err, lease.ErrStandby)
					time.Sleep(20 * time.Millisecond)
				}
			}
		})()
		counted := contentsOf(t, stores[0]).Actions[0].Round.Sub(noon) / time.Second
		assert.GreaterOrEqual(t, int64(counted), confirmed.Load(), "a save whose answer is lost may count too")
	})
}

func addOne(ctx context.Context, store *pgstore.ModerationStore, beforeSave func()) error {
	_, release, err := store.Lease(ctx)
	if err != nil {
		return err
	}
	defer release()
	records, err := store.Load(ctx)
	if err != nil {
		return err
	}
	beforeSave()
	records[0].Round = records[0].Round.Add(time.Second)
	return store.Save(ctx, records[0])
}
