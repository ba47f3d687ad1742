//go:build unix

package pgtest

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// writeRecordFile is much quicker than saving each record, which syncs the disk twice.
func writeRecordFile[L any](t testing.TB, path, owner string, lines []L) {
	var body []byte
	for _, line := range lines {
		data, err := json.Marshal(line)
		require.NoError(t, err)
		body = append(append(body, data...), '\n')
	}
	header := fmt.Sprintf(`{"format":"opennotes-%s","version":1,"length":%d,"crc32":%d}`,
		owner, len(body), crc32.ChecksumIEEE(body))
	require.NoError(t, os.WriteFile(path, fmt.Appendf(nil, "%-127s\n%s", header, body), 0o600))
}

// folderWith returns a bot's folder.
func folderWith(t testing.TB, all contents) string {
	type line struct {
		Record publish.Record `json:"record,omitzero"`
		Ruling publish.Ruling `json:"ruling,omitzero"`
	}
	var lines []line
	for _, r := range all.Replies {
		lines = append(lines, line{Record: r})
	}
	for _, r := range all.Rulings {
		lines = append(lines, line{Ruling: r})
	}
	dir := t.TempDir()
	writeRecordFile(t, filepath.Join(dir, "actions.jsonl"), "moderation", all.Actions)
	writeRecordFile(t, filepath.Join(dir, "replies.jsonl"), "publish", lines)
	return dir
}

func openFolder(t testing.TB, dir string) (*moderation.FileStore, *publish.FileStore) {
	actions, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
	require.NoError(t, err)
	replies, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	require.NoError(t, err)
	return actions, replies
}

// filesIn returns the text of each file in a folder, by its name.
func filesIn(t testing.TB, dir string) map[string]string {
	paths, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	files := map[string]string{}
	for _, path := range paths {
		if strings.Contains(filepath.Base(path), ".lock") { // which systems other than Linux need
			continue
		}
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		files[filepath.Base(path)] = string(data)
	}
	return files
}

func setOf[R comparable](records []R) map[R]bool {
	set := map[R]bool{}
	for _, r := range records {
		set[r] = true
	}
	return set
}

func TestAFileIsCopiedInBatches(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		store := r.to(t, d.address).open(t)
		for _, size := range []struct{ records, statements int }{{0, 0}, {1, 1}, {1000, 1}, {1001, 2}} {
			d.exec(`DELETE FROM opennotes_records`)
			want := history(size.records)
			actions, replies := openFolder(t, folderWith(t, want))
			require.NoError(t, store.Moderation.Import(t.Context(), actions))
			require.NoError(t, store.Publish.Import(t.Context(), replies))
			got := contentsOf(t, store)
			assert.Equal(t, setOf(want.Actions), setOf(got.Actions))
			assert.Equal(t, setOf(want.Replies), setOf(got.Replies))
			assert.Equal(t, setOf(want.Rulings), setOf(got.Rulings))
			assert.Equal(t, fmt.Sprint(size.statements),
				d.value(`SELECT count(DISTINCT xmin::text) FROM opennotes_records WHERE kind = 'action'`))
		}
	})
}

func TestAnImportReplacesNothingAndWaitsForNoLeader(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := d.open(t)
	actions, replies := openFolder(t, t.TempDir())
	saveSamples(t, actions, replies)
	for range 2 {
		require.NoError(t, store.Moderation.Import(t.Context(), actions))
		require.NoError(t, store.Publish.Import(t.Context(), replies))
		assert.Equal(t, samples, contentsOf(t, store))
		require.NoError(t, actions.Save(t.Context(), staleAction))
	}
	mustLease(t, d.open(t).Moderation)
	assertStandby(t, store.Moderation.Import(t.Context(), actions))
}

func TestAFolderIsImportedUnderEachNameThatItsFilesHaveHad(t *testing.T) {
	t.Parallel()
	all := history(3)
	all.Rulings = all.Rulings[:1]
	all.Actions = all.Actions[:2]
	for _, names := range []struct{ replies, actions string }{
		{"replies.jsonl", "actions.jsonl"}, {"replies.jsonl", "moderation.jsonl"}, {"replies", "actions"},
	} {
		t.Run(names.actions, func(t *testing.T) {
			from, dir := folderWith(t, all), t.TempDir()
			require.NoError(t, os.Rename(filepath.Join(from, "replies.jsonl"), filepath.Join(dir, names.replies)))
			require.NoError(t, os.Rename(filepath.Join(from, "actions.jsonl"), filepath.Join(dir, names.actions)))
			before := filesIn(t, dir)
			d := shared.newDatabase(t)
			store := d.open(t)
			for range 2 {
				imported, err := store.ImportDir(t.Context(), dir)
				require.NoError(t, err)
				assert.Equal(t, pgstore.Imported{Replies: 3, Rulings: 1, Actions: 2}, imported)
			}
			got := contentsOf(t, store)
			assert.ElementsMatch(t, all.Replies, got.Replies)
			assert.ElementsMatch(t, all.Rulings, got.Rulings)
			assert.ElementsMatch(t, all.Actions, got.Actions)
			assert.Equal(t, before, filesIn(t, dir))
			assert.NoError(t, leaseError(t, d.open(t).Publish), "the import has released its leases")
		})
	}
}

func TestAnImportCountsTheRecordsThatItCouldNotReplace(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t)
	require.NoError(t, store.Moderation.Save(t.Context(), staleAction))
	imported, err := store.ImportDir(t.Context(), folderWith(t, samples))
	require.NoError(t, err)
	assert.Equal(t, pgstore.Imported{Replies: 1, Rulings: 1, Actions: 1, Conflicts: 1}, imported)
	assert.Equal(t, []moderation.Record{staleAction}, contentsOf(t, store).Actions)
}

func TestAFolderThatMayBeTheWrongOneIsRefused(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t)
	without := func(name string) string {
		dir := folderWith(t, samples)
		require.NoError(t, os.Rename(filepath.Join(dir, name), filepath.Join(dir, "unknown.jsonl")))
		return dir
	}
	twoNames := folderWith(t, samples)
	writeRecordFile(t, filepath.Join(twoNames, "moderation.jsonl"), "moderation", samples.Actions)

	for _, c := range []struct{ name, dir, remedy string }{
		{"it is missing", filepath.Join(t.TempDir(), "mistyped"), "name the folder"},
		{"it has no name", "", "name the folder"},
		{"it is a file", filepath.Join(twoNames, "replies.jsonl"), "it is a file"},
		{"it is empty", t.TempDir(), "it has no records"},
		{"its files are empty", folderWith(t, contents{}), "it has no records"},
		{"it lacks the worker's file", without("actions.jsonl"), "actions.jsonl; if the bot kept that file"},
		{"it lacks the publisher's file", without("replies.jsonl"), "replies.jsonl; if the bot kept that file"},
		{"it has a file under two names", twoNames, "move away the one"},
	} {
		t.Run(c.name, func(t *testing.T) {
			before, _ := os.ReadDir(c.dir)
			imported, err := store.ImportDir(t.Context(), c.dir)
			assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
			assert.ErrorContains(t, err, c.remedy)
			assert.Zero(t, imported)
			assert.Zero(t, contentsOf(t, store))
			after, _ := os.ReadDir(c.dir)
			if runtime.GOOS == "linux" { // elsewhere, a lock is a file
				assert.Equal(t, before, after)
			}
		})
	}
}

func TestAnEmptyFileStandsInForOneThatTheBotNeverHad(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, samples)
	require.NoError(t, os.Truncate(filepath.Join(dir, "actions.jsonl"), 0))
	before := filesIn(t, dir)
	imported, err := shared.newDatabase(t).open(t).ImportDir(t.Context(), dir)
	require.NoError(t, err)
	assert.Equal(t, pgstore.Imported{Replies: 1, Rulings: 1}, imported)
	assert.Equal(t, before, filesIn(t, dir))
}

func TestNothingIsImportedWhileABotActsOnEitherSide(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store, replica := d.open(t), d.open(t)
	dir := folderWith(t, samples)
	actions, replies := openFolder(t, dir)
	for _, inUse := range []lease.Leaser{replies, actions, replica.Publish, replica.Moderation} {
		_, release := mustLease(t, inUse)
		_, err := store.ImportDir(t.Context(), dir)
		assertStandby(t, err)
		assert.ErrorContains(t, err, "stop the bot")
		assert.Zero(t, contentsOf(t, store))
		release()
	}
	_, err := store.ImportDir(t.Context(), dir)
	require.NoError(t, err)
	assert.Equal(t, samples, contentsOf(t, store))
}

func TestNothingIsImportedFromAFolderWithADamagedFile(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t)
	dir := folderWith(t, samples)
	require.NoError(t, os.Truncate(filepath.Join(dir, "actions.jsonl"), 130))
	_, err := store.ImportDir(t.Context(), dir)
	assert.ErrorContains(t, err, "actions.jsonl: it is damaged")
	assert.Zero(t, contentsOf(t, store))
}
