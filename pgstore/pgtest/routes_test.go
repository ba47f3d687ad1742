//go:build unix

package pgtest

import (
	"context"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/pgstore"
)

func (a address) newPgxPool(t testing.TB) *pgxpool.Pool {
	pool, err := pgxpool.New(t.Context(), a.dsn()+" pool_max_conns=4")
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	return pool
}

// assertReadOnly asks several times, since a route that heals itself needs no remedy.
func assertReadOnly(t *testing.T, store *pgstore.Store, remedy string) {
	t.Helper()
	for range 3 {
		err := leaseError(t, store.Publish)
		assert.ErrorIs(t, err, lease.ErrUnavailable)
		assert.ErrorContains(t, err, remedy)
	}
}

func TestARouteThatStillLeadsToAReadOnlyServerIsCuredAsTheErrorSays(t *testing.T) {
	t.Parallel()
	primary := newServer(t)
	d := primary.newDatabase(t)
	d.open(t)
	readOnly := d.address
	readOnly.dir = primary.newReadOnlyCopy(t).dir

	for _, r := range directRoutes {
		t.Run("a DSN of several hosts, with "+r.name, func(t *testing.T) {
			a := r.to(t, d.address)
			a.dir = readOnly.dir + "," + primary.dir
			assertReadOnly(t, a.open(t), "target_session_attrs=read-write")
			a.options = "target_session_attrs=read-write"
			assert.NoError(t, leaseError(t, a.open(t).Publish))
		})
	}
	t.Run("a pgxpool", func(t *testing.T) {
		n := newNetwork(t, readOnly)
		pool := n.newPgxPool(t)
		store := openOn(t, stdlib.OpenDBFromPool(pool))
		n.set(func() { n.target = primary.dir })
		assertReadOnly(t, store, "Reset")
		pool.Reset()
		assert.NoError(t, leaseError(t, store.Publish))
	})
	t.Run("PgBouncer", func(t *testing.T) {
		n := newNetwork(t, readOnly)
		console := newPooler(t, n.address)
		store := console.open(t)
		n.set(func() { n.target = primary.dir })
		assertReadOnly(t, store, "RECONNECT")
		console.driver = libpq
		console.database = "pgbouncer"
		_, err := console.connect(t).ExecContext(t.Context(), `RECONNECT`)
		require.NoError(t, err)
		awaitLease(t, store.Publish)
	})
	t.Run("a first start", func(t *testing.T) {
		empty := readOnly
		empty.database = "postgres"
		err := empty.openError(t)
		assert.ErrorIs(t, err, lease.ErrUnavailable)
		assert.ErrorContains(t, err, "target_session_attrs=read-write")
	})
}

func TestAPgxPoolWhoseSizeTheStoreIsToldKeepsTheLease(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	pool := d.newPgxPool(t)
	db := stdlib.OpenDBFromPool(pool)
	db.SetMaxOpenConns(int(pool.Config().MaxConns))
	store := openOn(t, db)
	term, _ := mustLease(t, store.Moderation)
	require.NoError(t, store.Moderation.Save(t.Context(), action))

	obstacle := d.hold(`SELECT FROM opennotes_records WHERE kind = 'action' FOR UPDATE`)
	saved := together(8, func(int) {
		if err := store.Moderation.Save(t.Context(), action); err != nil {
			assert.ErrorIs(t, err, lease.ErrUnavailable)
		}
	})
	d.awaitBlocked(3)
	d.awaitRenewals(1)
	assert.Zero(t, db.Stats().WaitCount, "the saves leave a connection free for the renewals")
	d.awaitRenewals(5) // by when a term without renewals would have ended
	require.NoError(t, obstacle.Rollback())
	saved()
	assert.NoError(t, context.Cause(term))
}

func TestADatabaseThatIsDroppedBehindPgBouncerIsAnOutage(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := pooledRoutes[0].to(t, d.address).open(t)
	elsewhere := d.address
	elsewhere.database = "postgres"
	_, err := elsewhere.connect(t).ExecContext(t.Context(), `DROP DATABASE `+d.database+` WITH (FORCE)`)
	require.NoError(t, err)
	await(t, "PgBouncer's own error", func() bool {
		err := leaseError(t, store.Publish)
		require.ErrorIs(t, err, lease.ErrUnavailable)
		return strings.Contains(err.Error(), "08P01")
	})
}
