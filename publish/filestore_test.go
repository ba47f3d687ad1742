package publish_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

var (
	guild = publish.Community{Platform: bot.Platform, Scope: bot.Scope}
	noon  = time.Date(2026, 3, 1, 12, 0, 0, 1000, time.UTC)
	saves = []publish.Record{
		{Community: publish.Community{Platform: "discourse", Scope: "forum"}, NoteID: "b", Phase: publish.PhaseHidden, Round: 1},
		{Community: guild, NoteID: "a", Phase: publish.PhaseShowing},
		{
			Community: guild, NoteID: "a", Phase: publish.PhaseShown, PlatformID: "reply\né", Digest: "a4d4f546421bdb069c805d15", Round: 2,
			RequestID: "r", PlatformMessageID: "7", PlatformChannelID: "8",
		},
	}
	rulings = []publish.Ruling{ // the first counts
		{Community: guild, NoteID: "a", At: noon, Verdict: publish.VerdictPublished},
		{Community: guild, NoteID: "a", At: noon, Verdict: publish.VerdictUnreadable},
		{Community: guild, NoteID: "a", At: noon.Add(-time.Microsecond), Verdict: publish.VerdictDismissed},
	}
)

func open(t *testing.T, path string) *publish.FileStore {
	store, err := publish.OpenFileStore(path)
	require.NoError(t, err)
	return store
}

func version1(t require.TestingT) []byte {
	data, err := os.ReadFile("testdata/version1.jsonl")
	require.NoError(t, err)
	return data
}

func fileWith(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "record")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

// Users hold files like the fixture, so every later release must open it.
func TestVersion1IsReadAndWritten(t *testing.T) {
	path := fileWith(t, nil)
	store := open(t, path)
	for i := range saves {
		require.NoError(t, store.Save(t.Context(), saves[i]))
		require.NoError(t, store.AddRuling(t.Context(), rulings[i]))
	}
	assert.ErrorIs(t, store.Save(t.Context(), publish.Record{NoteID: "a"}), opennotes.ErrInvalidArgument)
	assert.ErrorIs(t, store.AddRuling(t.Context(), publish.Ruling{NoteID: "a"}), opennotes.ErrInvalidArgument)
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, string(version1(t)), string(written))

	records, ruled, err := open(t, fileWith(t, version1(t))).Load(t.Context(), guild)
	require.NoError(t, err)
	assert.Equal(t, saves[2:], records)
	assert.Equal(t, rulings[:1], ruled)
}

func TestTheDigestOfVersion1StillMatchesItsNote(t *testing.T) {
	store := newMemoryStore()
	s := newScene(t, func(c *publish.Config) { c.Store = store })
	id := s.write("p", helpful)
	s.poll("show p")
	assert.Equal(t, saves[2].Digest, store.records[id].Digest)
}

func TestTheWorkersFileIsRefused(t *testing.T) {
	path := fileWith(t, nil)
	_, err := moderation.OpenFileStore(path)
	require.NoError(t, err)
	_, err = publish.OpenFileStore(path)
	assert.ErrorContains(t, err, "a file each")
}

func FuzzRecordFile(f *testing.F) {
	f.Add(version1(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		path := fileWith(t, data)
		store, err := publish.OpenFileStore(path)
		if err != nil {
			return
		}
		require.NoError(t, store.Save(t.Context(), saves[1]))
		records, _, err := open(t, path).Load(t.Context(), guild)
		require.NoError(t, err)
		require.Contains(t, records, saves[1])
	})
}

func TestARestoredFileIsReadAsItIs(t *testing.T) {
	path := fileWith(t, version1(t))
	store := open(t, path)
	require.NoError(t, store.Save(t.Context(), publish.Record{Community: guild, NoteID: "later", Phase: publish.PhaseShown}))
	records, _, err := store.Load(t.Context(), guild)
	require.NoError(t, err)
	require.Len(t, records, 2)

	require.NoError(t, os.Rename(fileWith(t, version1(t)), path))
	records, _, err = store.Load(t.Context(), guild)
	require.NoError(t, err)
	assert.Equal(t, saves[2:], records)
}

func TestTheFileStoreFindsRecordsWithoutTheRest(t *testing.T) {
	path := fileWith(t, version1(t))
	store := open(t, path)
	records, ruled, err := store.LoadNotes(t.Context(), guild, []opennotes.NoteID{"a", "b"})
	require.NoError(t, err)
	assert.Equal(t, saves[2:], records)
	assert.Equal(t, rulings[:1], ruled)

	named := func(id string) []publish.Record {
		records, err := store.LoadMessage(t.Context(), guild, id)
		require.NoError(t, err)
		return records
	}
	assert.Equal(t, saves[2:], named("7"))
	assert.Equal(t, saves[2:], named("reply\né"))
	require.NoError(t, open(t, path).Save(t.Context(), saves[1])) // as another process
	assert.Empty(t, named("7"))
}

// Users hold lines like those of the fixture too.
func TestTheFieldsThatOpenAddsToVersion1(t *testing.T) {
	record := publish.Record{
		Community: guild, NoteID: "a", Phase: publish.PhaseShowing, Round: 3,
		Spared: 2, Announcement: true, Announced: true, Earned: true, PostGone: true, Refused: true,
	}
	made := publish.Ruling{Community: guild, NoteID: "a", At: noon, Verdict: publish.VerdictDismissed, By: "carol"}
	reopened := made
	reopened.Reopened = true

	path := fileWith(t, nil)
	store := open(t, path)
	require.NoError(t, store.Save(t.Context(), record))
	require.NoError(t, store.AddRuling(t.Context(), reopened))
	require.NoError(t, store.AddRuling(t.Context(), made))
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	sample, err := os.ReadFile("testdata/version1-optional.jsonl")
	require.NoError(t, err)
	assert.Equal(t, string(sample), string(written))

	records, ruled, err := open(t, fileWith(t, sample)).Load(t.Context(), guild)
	require.NoError(t, err)
	assert.Equal(t, []publish.Record{record}, records)
	assert.Equal(t, []publish.Ruling{reopened}, ruled)
}

// These fields are optional in version 1, and their names must stay.
func TestTheOptionalFieldsOfVersion1(t *testing.T) {
	record := publish.Record{Community: guild, NoteID: "a", Phase: publish.PhaseShown, CommunityID: "c", RetractedAt: noon, Unknown: true}
	path := fileWith(t, nil)
	require.NoError(t, open(t, path).Save(t.Context(), record))
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Contains(t, string(written), `"community_id":"c","retracted_at":"2026-03-01T12:00:00.000001Z","unknown":true}`)
	records, _, err := open(t, path).Load(t.Context(), guild)
	require.NoError(t, err)
	assert.Equal(t, []publish.Record{record}, records)
}
