//go:build unix

package pgtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

var (
	noon   = time.Date(2026, 3, 1, 12, 0, 0, 1000, time.UTC)
	guild  = publish.Community{Platform: "discord", Scope: "o'hare"}
	action = moderation.Record{ActionID: "a", Phase: moderation.PhaseApplied, PlatformActionID: "hide\x00é", Round: noon, Subject: "post /7"}
	reply  = publish.Record{
		Community: guild, NoteID: "n", Phase: publish.PhaseShown, PlatformID: "9", Digest: "d", Round: 2,
		RequestID: "r", PlatformMessageID: "7", PlatformChannelID: "8",
	}
	ruling = publish.Ruling{Community: guild, NoteID: "n", At: noon, Verdict: publish.VerdictPublished}
)

func open(t testing.TB, dsn, bot string) *pgstore.Store {
	store, err := pgstore.Open(t.Context(), connect(t, dsn), bot)
	require.NoError(t, err)
	return store
}

func saveSamples(t *testing.T, m moderation.Store, p publish.Store) {
	require.NoError(t, m.Save(t.Context(), action))
	require.NoError(t, p.Save(t.Context(), reply))
	require.NoError(t, p.AddRuling(t.Context(), ruling))
}

func contents(t *testing.T, s *pgstore.Store) []any {
	actions, err := s.Moderation.Load(t.Context())
	require.NoError(t, err)
	replies, rulings, err := s.Publish.Load(t.Context(), guild)
	require.NoError(t, err)
	return []any{actions, replies, rulings}
}

var (
	samples = []any{[]moderation.Record{action}, []publish.Record{reply}, []publish.Ruling{ruling}}
	nothing = []any{[]moderation.Record(nil), []publish.Record(nil), []publish.Ruling(nil)}
)

// Users hold tables like the fixture, so every later release must open it.
func TestVersion1IsReadAndWritten(t *testing.T) {
	dsn := newDatabase(t)
	dump, err := os.ReadFile("testdata/version1.sql")
	require.NoError(t, err)
	execute(t, connect(t, dsn), string(dump))
	store := open(t, dsn, "bot")
	assert.Equal(t, samples, contents(t, store))
	saveSamples(t, store.Moderation, store.Publish)
	assert.Equal(t, samples, contents(t, store), "the same keys replace the same rows")

	execute(t, connect(t, dsn), "UPDATE opennotes_records SET record = 'x'")
	_, err = store.Moderation.Load(t.Context())
	assert.ErrorContains(t, err, `action "a" in opennotes_records is damaged`)
	assert.NotErrorIs(t, err, moderation.ErrStandby)

	execute(t, connect(t, dsn), "UPDATE opennotes_version SET version = 2")
	_, err = pgstore.Open(t.Context(), connect(t, dsn), "bot")
	assert.ErrorContains(t, err, "upgrade the SDK")
}

func TestReplicasThatStartTogetherAllOpen(t *testing.T) {
	for range 3 {
		dsn := newDatabase(t) + " default_transaction_isolation=serializable"
		var wg sync.WaitGroup
		for range 8 {
			db := connect(t, dsn)
			wg.Add(1)
			go func() {
				defer wg.Done()
				_, err := pgstore.Open(t.Context(), db, "bot")
				assert.NoError(t, err)
			}()
		}
		wg.Wait()
	}
}

func TestBotsAndSchemasShareNeitherRowsNorLocks(t *testing.T) {
	dsn := newDatabase(t)
	execute(t, connect(t, dsn), "CREATE SCHEMA staging")
	for _, store := range []*pgstore.Store{open(t, dsn, "bot"), open(t, dsn, "bot'; --"), open(t, dsn+" search_path=staging", "bot")} {
		_, release, err := store.Publish.Lease(t.Context())
		require.NoError(t, err)
		defer release()
		assert.Equal(t, nothing, contents(t, store))
		saveSamples(t, store.Moderation, store.Publish)
		assert.Equal(t, samples, contents(t, store))
	}
}

func TestExistingTablesNeedNoRightToCreate(t *testing.T) {
	dsn, role := newDatabase(t), fmt.Sprint("role", databases.Load())
	open(t, dsn, "bot")
	execute(t, connect(t, dsn), "REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE ROLE "+role+" LOGIN; GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO "+role)
	store := open(t, dsn+" user="+role, "bot")
	saveSamples(t, store.Moderation, store.Publish)
	assert.Equal(t, samples, contents(t, store))
}

func TestAReplicaThatLostItsSessionCannotSaveOverItsSuccessor(t *testing.T) {
	dsn := newDatabase(t)
	first, second := open(t, dsn, "bot"), open(t, dsn, "bot")
	tenure, release, err := first.Moderation.Lease(t.Context())
	require.NoError(t, err)
	require.ErrorIs(t, second.Moderation.Save(t.Context(), action), moderation.ErrStandby)

	execute(t, connect(t, dsn), "SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'")
	_, releaseSecond, err := second.Moderation.Lease(t.Context())
	require.NoError(t, err)
	saveSamples(t, second.Moderation, second.Publish)
	stale := moderation.Record{ActionID: "a", Phase: moderation.PhaseStarted}
	assert.ErrorIs(t, first.Moderation.Save(t.Context(), stale), moderation.ErrStandby, "before it has noticed")
	<-tenure.Done()
	release()
	assert.ErrorIs(t, first.Moderation.Save(t.Context(), stale), moderation.ErrStandby, "and after")
	assert.Equal(t, samples, contents(t, first))

	releaseSecond()
	assert.NoError(t, first.Moderation.Save(t.Context(), stale), "a release takes effect at once")
}

func TestAFileIsCopiedIn(t *testing.T) {
	actions, err := moderation.OpenFileStore(filepath.Join(t.TempDir(), "actions"))
	require.NoError(t, err)
	replies, err := publish.OpenFileStore(filepath.Join(t.TempDir(), "replies"))
	require.NoError(t, err)
	saveSamples(t, actions, replies)
	store := open(t, newDatabase(t), "bot")
	for range 2 {
		require.NoError(t, store.Moderation.Import(t.Context(), actions))
		require.NoError(t, store.Publish.Import(t.Context(), replies))
		assert.Equal(t, samples, contents(t, store))
		require.NoError(t, actions.Save(t.Context(), moderation.Record{ActionID: "a", Phase: moderation.PhaseUndone})) // a repeat replaces nothing
	}
}

func TestWhatCouldNotWorkIsRefused(t *testing.T) {
	db := connect(t, newDatabase(t))
	for _, bot := range []string{"", " ", "a\x00", "\xff", strings.Repeat("x", 101)} {
		_, err := pgstore.Open(t.Context(), db, bot)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
	db.SetMaxOpenConns(2)
	_, err := pgstore.Open(t.Context(), db, "bot")
	assert.ErrorContains(t, err, "SetMaxOpenConns")
}
