package moderation_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

var (
	saves = []moderation.Record{
		{ActionID: "a", Phase: moderation.PhaseStarted},
		{ActionID: "b", Phase: moderation.PhaseUndone},
		{ActionID: "a", Phase: moderation.PhaseApplied, PlatformActionID: "hide\né", Round: time.Date(2026, 3, 1, 12, 0, 0, 1000, time.UTC)},
	}
	latest = []moderation.Record{saves[2], saves[1]}
)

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

func load(t *testing.T, path string) (*moderation.FileStore, []moderation.Record) {
	store, err := moderation.OpenFileStore(path)
	require.NoError(t, err)
	records, err := store.Load(t.Context())
	require.NoError(t, err)
	return store, records
}

// Users hold files like the fixture, so every later release must open it.
func TestVersion1IsReadAndWritten(t *testing.T) {
	_, records := load(t, fileWith(t, version1(t)))
	assert.Equal(t, latest, records)

	path := filepath.Join(t.TempDir(), "new")
	store, records := load(t, path)
	assert.Empty(t, records)
	for _, r := range saves {
		require.NoError(t, store.Save(t.Context(), r))
	}
	assert.ErrorIs(t, store.Save(t.Context(), moderation.Record{}), opennotes.ErrInvalidArgument)
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, string(version1(t)), string(written))
}

func TestACrashDuringASaveLosesOnlyThatSave(t *testing.T) {
	const line = `{"action_id":"cut-short-by-a-crash","phase":"applied"}` + "\n"
	for _, written := range []int{1, 30, len(line)} {
		path := fileWith(t, append(version1(t), line[:written]...))
		store, records := load(t, path)
		assert.Equal(t, latest, records)
		next := moderation.Record{ActionID: "c", Phase: moderation.PhaseStarted}
		require.NoError(t, store.Save(t.Context(), next))
		_, records = load(t, path)
		assert.Equal(t, append(slices.Clone(latest), next), records)
	}
}

func TestADamagedFileIsAnErrorAndIsLeftAlone(t *testing.T) {
	good := version1(t)
	refused := func(data []byte, want string) {
		path := fileWith(t, data)
		_, err := moderation.OpenFileStore(path)
		require.ErrorContains(t, err, want, "%q", data)
		require.ErrorContains(t, err, path)
		after, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, string(data), string(after))
	}
	for i := range good {
		if i > 0 {
			refused(good[:i], "damaged")
		}
		flipped := slices.Clone(good)
		flipped[i] ^= 1
		refused(flipped, "damaged")
	}
	refused(bytes.ReplaceAll(good, []byte("\n"), []byte("\r\n")), "line ending")
	refused(bytes.Replace(good, []byte(`"version":1`), []byte(`"version":2`), 1), "upgrade the SDK")
}

func FuzzRecordFile(f *testing.F) {
	f.Add(version1(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		path := fileWith(t, data)
		if _, err := moderation.OpenFileStore(path); err != nil {
			return
		}
		store, before := load(t, path)
		require.NoError(t, store.Save(t.Context(), moderation.Record{ActionID: "fuzz", Phase: moderation.PhaseUndone}))
		_, after := load(t, path)
		require.Len(t, after, len(before)+1)
	})
}

// Later releases added these fields to version 1, and their names must stay.
func TestTheOptionalFieldsOfVersion1(t *testing.T) {
	withoutPost := moderation.Record{ // as release d42290b wrote it
		ActionID: "a", Phase: moderation.PhaseApplied, Subject: "post news/7",
		Platform: "discord", Scope: "guild", CommunityID: "c",
	}
	full := moderation.Record{
		ActionID: "b", Phase: moderation.PhaseApplied, PlatformActionID: "hide-1", Round: saves[2].Round,
		Subject: `channel "news" post "2024/17"`, RequestID: "r", PostID: "2024/17", ChannelID: "news",
		Platform: "discord", Scope: "guild", CommunityID: "c",
	}
	for _, field := range reflect.VisibleFields(reflect.TypeOf(full)) {
		assert.NotZero(t, reflect.ValueOf(full).FieldByIndex(field.Index).Interface(), "add a sample with %s", field.Name)
	}
	sample, err := os.ReadFile("testdata/version1-optional.jsonl")
	require.NoError(t, err)

	store, records := load(t, fileWith(t, sample))
	assert.Equal(t, []moderation.Record{withoutPost, full}, records)
	found, err := store.LoadPosts(t.Context(), "discord", "guild", []string{"2024/17"})
	require.NoError(t, err)
	assert.Equal(t, []moderation.Record{full}, found)

	path := filepath.Join(t.TempDir(), "new")
	store, _ = load(t, path)
	require.NoError(t, store.Save(t.Context(), withoutPost))
	require.NoError(t, store.Save(t.Context(), full))
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, string(sample), string(written))
}

func hideRecord(id, post string) moderation.Record {
	return moderation.Record{
		ActionID: opennotes.ActionID(id), Phase: moderation.PhaseApplied, RequestID: "request", PostID: post,
		Platform: bot.Platform, Scope: bot.Scope,
	}
}

func TestLoadPostsFollowsAnotherWriterAndARestore(t *testing.T) {
	path := filepath.Join(t.TempDir(), "actions.jsonl")
	writer, err := moderation.OpenFileStore(path)
	require.NoError(t, err)
	reader, err := moderation.OpenFileStore(path)
	require.NoError(t, err)
	save := func(r moderation.Record) { require.NoError(t, writer.Save(t.Context(), r)) }
	expect := func(want ...moderation.Record) {
		t.Helper()
		found, err := reader.LoadPosts(t.Context(), bot.Platform, bot.Scope, []string{"7"})
		require.NoError(t, err)
		assert.ElementsMatch(t, want, found)
	}

	first, second, elsewhere := hideRecord("a", "7"), hideRecord("b", "7"), hideRecord("c", "7")
	elsewhere.Scope = "another guild"
	save(first)
	save(elsewhere)
	save(hideRecord("d", "8"))
	expect(first)
	backup, err := os.ReadFile(path)
	require.NoError(t, err)

	save(second)
	expect(first, second)
	save(moderation.Record{ActionID: first.ActionID, Phase: moderation.PhaseUndone})
	expect(second)

	require.NoError(t, os.WriteFile(path, backup, 0o600))
	expect(first)
}
