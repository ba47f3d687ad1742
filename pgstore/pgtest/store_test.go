//go:build unix

package pgtest

import (
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Users hold tables like the fixture, so every later release must open it.
func TestVersion1IsReadAndWrittenWithNoNewRights(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.execFile("testdata/version1.sql")
		store := r.to(t, d.newRole()).open(t)
		assert.Equal(t, samples, contentsOf(t, store))

		for range 2 { // before the first term of this release, and then by its index
			assert.Equal(t, contents{Replies: samples.Replies, Rulings: samples.Rulings}, notesOf(t, store, "n"))
			assert.Equal(t, samples.Replies, messageOf(t, store, "7"))
			assert.Equal(t, samples.Replies, messageOf(t, store, "9"))
			require.NoError(t, leaseError(t, store.Publish))
		}

		mustLease(t, store.Moderation)
		saveSamples(t, store.Moderation, store.Publish)
		require.NoError(t, store.Publish.SendWakeUps(t.Context(), []publish.WakeUp{"w"}))
		_, err := store.Publish.TakeWakeUps(t.Context())
		require.NoError(t, err)
		d.awaitRenewals(1)
		assert.Equal(t, samples, contentsOf(t, store), "the same keys replace the same rows")

		assert.Equal(t, "1", d.value(`SELECT max(version) FROM opennotes_version`))
		assert.Equal(t, "3", d.value(`SELECT count(*) FROM opennotes_records WHERE kind IN ('action', 'reply', 'ruling')`),
			"an earlier release reads these kinds, and must find only records")
	})
}

// Every later release must find records by the entries that this sample holds.
func TestAStoredIndexIsRead(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	d.execFile("testdata/version1.sql")
	d.execFile("testdata/version1-index.sql")
	store := d.open(t)
	assert.Equal(t, samples.Replies, messageOf(t, store, "7"))
	assert.Equal(t, samples.Replies, messageOf(t, store, "9"))
	assert.Equal(t, []moderation.Record{hideOf("7", "h")}, postsOf(t, store, "7"))
}

func TestAMakersRulingAndAReopeningAreKeptBesideAnInferredOne(t *testing.T) {
	t.Parallel()
	made := ruling
	made.By = "moderator"
	reopened := made
	reopened.Reopened = true
	for name, rulings := range map[string][]publish.Ruling{
		"the inferred one comes first": {ruling, made, reopened},
		"the inferred one comes last":  {reopened, made, ruling},
	} {
		t.Run(name, func(t *testing.T) {
			store := shared.newDatabase(t).open(t)
			for _, r := range slices.Concat(rulings, rulings) {
				require.NoError(t, store.Publish.AddRuling(t.Context(), r))
			}
			assert.ElementsMatch(t, rulings, contentsOf(t, store).Rulings)
		})
	}
}

func TestBusyReplicasLeaveNothingInAPoolersSessions(t *testing.T) {
	onRoutes(t, pooledRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		pooler := r.to(t, d.address)
		replicas := []*pgstore.Store{pooler.open(t), pooler.open(t), pooler.open(t)}
		mustLease(t, replicas[0].Publish)
		together(60, func(i int) {
			own := reply
			own.Community.Scope = opennotes.PlatformCommunityID(fmt.Sprint("guild", i))
			assert.NoError(t, replicas[0].Publish.Save(t.Context(), own))
			loaded, _, err := replicas[i%3].Publish.Load(t.Context(), own.Community)
			assert.NoError(t, err)
			assert.Equal(t, []publish.Record{own}, loaded)
			assertStandby(t, leaseError(t, replicas[1+i%2].Publish))
		})()

		pooler.driver = libpq // which prepares nothing for a query without parameters
		db := pooler.connect(t)
		for range 8 {
			var leftovers int
			require.NoError(t, db.QueryRowContext(t.Context(), `SELECT (SELECT count(*) FROM pg_prepared_statements)
				+ (SELECT count(*) FROM pg_settings WHERE source = 'session' AND name LIKE '%timeout')
				+ (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())`).Scan(&leftovers))
			assert.Zero(t, leftovers)
		}
	})
}

func TestTheSettingsThatPoolersUsuallyNeedDoNoHarm(t *testing.T) {
	t.Parallel()
	for options, driver := range map[string]driverName{
		"default_query_exec_mode=simple_protocol": pgx,
		"default_query_exec_mode=exec":            pgx,
		"binary_parameters=yes":                   libpq,
	} {
		t.Run(options, func(t *testing.T) {
			a := route{driver: driver, pooled: true}.to(t, shared.newDatabase(t).address)
			a.options = options
			store := a.open(t)
			saveSamples(t, store.Moderation, store.Publish)
			assert.Equal(t, samples, contentsOf(t, store))
		})
	}
}

func TestNoCallReadsTheWholeTable(t *testing.T) {
	t.Parallel()
	const otherRows = 5000
	d := shared.newDatabase(t)
	db := d.connect(t)
	store := openOn(t, db)
	require.NoError(t, leaseError(t, store.Publish)) // only a replica's first term checks the index
	d.exec(fmt.Sprintf(`INSERT INTO opennotes_records
		SELECT 'bot', 'reply', 'discord', 'guild' || i %% 200, i, '{}' FROM generate_series(1, %d) AS i;
		ANALYZE`, otherRows))

	_, release := mustLease(t, store.Publish)
	saveSamples(t, store.Moderation, store.Publish)
	assert.Equal(t, samples, contentsOf(t, store))
	require.NoError(t, store.Publish.SendWakeUps(t.Context(), []publish.WakeUp{"w"}))
	take(t, store.Publish)
	release()
	require.NoError(t, db.Close())
	d.disconnectAll() // a session reports its counts by the time that it has ended

	var rowsRead int
	require.NoError(t, d.admin.QueryRowContext(t.Context(), `SELECT seq_tup_read + idx_tup_fetch
		FROM pg_stat_user_tables WHERE relname = 'opennotes_records'`).Scan(&rowsRead))
	assert.Positive(t, rowsRead)
	assert.Less(t, rowsRead, otherRows)
}

func TestBotsAndSchemasShareNeitherRowsNorLeases(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	first := d.open(t)
	otherBot, err := pgstore.Open(t.Context(), d.connect(t), `bot'; -- \ $1`)
	require.NoError(t, err)
	d.exec("CREATE SCHEMA staging; CREATE SCHEMA empty")
	staging := d.address
	staging.options = "search_path=staging"
	for _, store := range []*pgstore.Store{first, otherBot, staging.open(t)} {
		mustLease(t, store.Publish)
		assert.Zero(t, contentsOf(t, store))
		saveSamples(t, store.Moderation, store.Publish)
		assert.Equal(t, samples, contentsOf(t, store))
	}

	staging.options = "search_path=empty,public"
	assertStandby(t, leaseError(t, staging.open(t).Publish)) // the manual warns of this
}

func TestTextThatLooksLikeSQLIsKept(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		store := r.to(t, shared.newDatabase(t).address).open(t)
		texts := []string{`'); DROP TABLE opennotes_records; --`, `\`, `\'`, `\x27`, `'a0`, `$1 $$ ? %s`, "\n/*", "\ufffd😀"}
		random := mathrand.New(mathrand.NewPCG(1, 2))
		for range 30 {
			pieces := []string{`'`, `\`, `"`, "E", "x", "u", "0", "$", "-", "\r", "é", "\ufffd"}
			text := fmt.Sprint(len(texts), " ") // so that no two are equal
			for range 12 {
				text += pieces[random.IntN(len(pieces))]
			}
			texts = append(texts, text)
		}
		for _, text := range texts {
			saved := reply
			saved.Community.Scope = opennotes.PlatformCommunityID(text)
			saved.NoteID = opennotes.NoteID(text)
			saved.PlatformID = text
			require.NoError(t, store.Publish.Save(t.Context(), saved))
			loaded, _, err := store.Publish.Load(t.Context(), saved.Community)
			require.NoError(t, err)
			assert.Equal(t, []publish.Record{saved}, loaded)
		}
	})
}

// spoilEachString yields copies of a record, each with a bad byte in one string field.
func spoilEachString[R any](record R) (spoiled []R) {
	var walk func(reflect.Value)
	walk = func(v reflect.Value) {
		if v.Kind() == reflect.Struct {
			for i := range v.NumField() {
				walk(v.Field(i))
			}
		}
		if v.Kind() == reflect.String && v.CanSet() {
			original := v.String()
			v.SetString(original + "\xff")
			spoiled = append(spoiled, record)
			v.SetString(original)
		}
	}
	walk(reflect.ValueOf(&record).Elem())
	return spoiled
}

func TestBothStoresRefuseAStringThatIsNotUTF8(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t)
	actionFile, replyFile := openFolder(t, t.TempDir())
	var errs []error
	for _, spoiled := range spoilEachString(action) {
		errs = append(errs, store.Moderation.Save(t.Context(), spoiled), actionFile.Save(t.Context(), spoiled))
	}
	for _, spoiled := range spoilEachString(reply) {
		errs = append(errs, store.Publish.Save(t.Context(), spoiled), replyFile.Save(t.Context(), spoiled))
	}
	for _, spoiled := range spoilEachString(ruling) {
		errs = append(errs, store.Publish.AddRuling(t.Context(), spoiled), replyFile.AddRuling(t.Context(), spoiled))
	}
	require.GreaterOrEqual(t, len(errs), 2*17)
	for _, err := range errs {
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.ErrorContains(t, err, "is not UTF-8")
	}
	assert.Zero(t, contentsOf(t, store))
}

func TestAnIDThatPostgreSQLCannotHoldIsNoOutage(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t)
	var tooLong strings.Builder // and random, since the index compresses its keys
	for range 200 {
		tooLong.WriteString(rand.Text())
	}
	for _, id := range []string{"", "a\x00", tooLong.String()} {
		err := store.Moderation.Save(t.Context(), moderation.Record{ActionID: opennotes.ActionID(id)})
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.NotErrorIs(t, err, moderation.ErrStandby)
	}
	longest := opennotes.ActionID(tooLong.String()[:2600-len("bot")-len("action")])
	assert.NoError(t, store.Moderation.Save(t.Context(), moderation.Record{ActionID: longest, PostID: tooLong.String()}))
	_, _, err := store.Publish.Load(t.Context(), publish.Community{Platform: "discord", Scope: "\xff"})
	assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
}

func TestADamagedRowIsNamed(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := d.open(t)
	saveSamples(t, store.Moderation, store.Publish)
	d.exec("UPDATE opennotes_records SET record = 'x'")
	_, err := store.Moderation.Load(t.Context())
	assertUnusable(t, err, `action "a" in opennotes_records is damaged`)
	assert.NoError(t, leaseError(t, store.Moderation), "a damaged lease is free")
}
