//go:build unix

package pgtest

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// writeRecordFile is much quicker than saving each record, which syncs the disk twice.
func writeRecordFile[L any](t testing.TB, owner string, lines []L) string {
	var body []byte
	for _, line := range lines {
		data, err := json.Marshal(line)
		require.NoError(t, err)
		body = append(append(body, data...), '\n')
	}
	header := fmt.Sprintf(`{"format":"opennotes-%s","version":1,"length":%d,"crc32":%d}`,
		owner, len(body), crc32.ChecksumIEEE(body))
	path := filepath.Join(t.TempDir(), owner)
	require.NoError(t, os.WriteFile(path, fmt.Appendf(nil, "%-127s\n%s", header, body), 0o600))
	return path
}

// filesWith returns files with n records of each kind.
func filesWith(t testing.TB, n int) (*moderation.FileStore, *publish.FileStore, contents) {
	type line struct {
		Record publish.Record `json:"record,omitzero"`
		Ruling publish.Ruling `json:"ruling,omitzero"`
	}
	var all contents
	var lines []line
	for i := range n {
		record, ruled := reply, ruling
		record.NoteID = opennotes.NoteID(fmt.Sprint("note-", i))
		ruled.NoteID = record.NoteID
		all.Actions = append(all.Actions, numberedAction(i))
		all.Replies = append(all.Replies, record)
		all.Rulings = append(all.Rulings, ruled)
		lines = append(lines, line{Record: record}, line{Ruling: ruled})
	}
	actions, err := moderation.OpenFileStore(writeRecordFile(t, "moderation", all.Actions))
	require.NoError(t, err)
	replies, err := publish.OpenFileStore(writeRecordFile(t, "publish", lines))
	require.NoError(t, err)
	return actions, replies, all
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
			actions, replies, want := filesWith(t, size.records)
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
	actions, replies := newFiles(t)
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
