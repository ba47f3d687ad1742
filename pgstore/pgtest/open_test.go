//go:build unix

package pgtest

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/pgstore"
)

func (a address) openError(t testing.TB) error {
	_, err := pgstore.Open(t.Context(), a.connect(t), "bot")
	return err
}

func TestReplicasThatStartTogetherAllOpenAndOneLeads(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.exec("ALTER DATABASE " + d.database + " SET default_transaction_isolation = serializable")
		a := r.to(t, d.address)
		var stores [8]*pgstore.Store
		together(len(stores), func(i int) {
			var err error
			stores[i], err = pgstore.Open(t.Context(), a.connect(t), "bot")
			assert.NoError(t, err)
		})()
		require.False(t, t.Failed())

		for range 5 { // first without a row, and then with a released one
			releases := make(chan func(), len(stores))
			together(len(stores), func(i int) {
				if _, release, err := stores[i].Publish.Lease(t.Context()); err == nil {
					releases <- release
				} else {
					assertStandby(t, err)
				}
			})()
			require.Len(t, releases, 1)
			(<-releases)()
		}
	})
}

func TestAMachineThatIsLostInsideOpenHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	for _, lastWords := range []string{"BEGIN", "pg_stat_activity", "CREATE TABLE", "max(version)"} {
		t.Run("after "+lastWords, func(t *testing.T) {
			t.Parallel()
			d := shared.newDatabase(t)
			n := newNetwork(t, d.address)
			n.set(func() { n.silenceAt = []byte(lastWords) })
			ctx, cancel := context.WithCancel(t.Context())
			lost := together(1, func(int) {
				_, err := pgstore.Open(ctx, n.connect(t), "lost")
				assert.Error(t, err)
			})
			await(t, "the loss", func() (silent bool) {
				n.set(func() { silent = n.silent })
				return silent
			})
			store := d.open(t)
			saveSamples(t, store.Moderation, store.Publish)
			cancel()
			lost()
		})
	}
	t.Run("a replica of an earlier release", func(t *testing.T) {
		t.Parallel()
		d := shared.newDatabase(t)
		d.hold(`SELECT pg_advisory_xact_lock(hashtextextended('opennotes_version', 0))`)
		assert.NoError(t, d.openError(t))
	})
}

func TestOpenNeedsTheRightToCreateOnAFirstStart(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	d.open(t)
	role := d.newRole()
	d.exec(`DROP TABLE opennotes_records, opennotes_version`)
	assertUnusable(t, role.openError(t), "permission denied for schema")
	role.database = "mistyped"
	assertUnusable(t, role.openError(t), "does not exist")
}

func TestOpenKeepsTheRecordsIfOnlyTheVersionIsMissing(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := d.open(t)
	saveSamples(t, store.Moderation, store.Publish)
	d.exec(`DROP TABLE opennotes_version`)
	assert.Equal(t, samples, contentsOf(t, d.open(t)))
}

func TestOpenCreatesNoTablesUnderARestore(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	restorer := d.address
	restorer.options = "application_name=pg_restore"
	require.NoError(t, restorer.connect(t).PingContext(t.Context()))
	assert.ErrorIs(t, d.openError(t), lease.ErrUnavailable)
	assert.Equal(t, "true", d.value(`to_regclass('opennotes_records') IS NULL`))
}

func TestOpenRefusesWhatCouldNotWork(t *testing.T) {
	t.Parallel()
	db := shared.newDatabase(t).connect(t)
	for _, bot := range []string{"", " ", "a\x00", "\xff", strings.Repeat("x", 101)} {
		_, err := pgstore.Open(t.Context(), db, bot)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
	_, err := pgstore.Open(t.Context(), nil, "bot")
	assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	db.SetMaxOpenConns(2)
	_, err = pgstore.Open(t.Context(), db, "bot")
	assert.ErrorContains(t, err, "SetMaxOpenConns")
}
