//go:build unix

package pgtest

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// These are the contents of testdata/version1-optional.sql.
var (
	fullAction = moderation.Record{
		ActionID: "h", Phase: moderation.PhaseApplied, PlatformActionID: "hide-1", Round: noon, Subject: "post 8/7",
		RequestID: "r", PostID: "7", ChannelID: "8",
		Platform: guild.Platform, Scope: guild.Scope, CommunityID: "c",
	}
	fullReply = publish.Record{
		Community: guild, NoteID: "n", Phase: publish.PhaseShown, PlatformID: "9", Digest: "d", Round: 2,
		RequestID: "r", PlatformMessageID: "7", PlatformChannelID: "8",
		CommunityID: "c", RetractedAt: noon, Unknown: true,
		Spared: 1, Announcement: true, Announced: true, Earned: true, PostGone: true, Refused: true,
	}
	dismissal = publish.Ruling{Community: guild, NoteID: "n", At: noon, Verdict: publish.VerdictDismissed, By: "moderator"}
	reopening = publish.Ruling{
		Community: guild, NoteID: "n", At: noon, Verdict: publish.VerdictDismissed, By: "moderator", Reopened: true,
	}
)

func TestTheSampleOfOptionalFieldsHasThemAll(t *testing.T) {
	for _, record := range []reflect.Value{reflect.ValueOf(fullAction), reflect.ValueOf(fullReply), reflect.ValueOf(reopening)} {
		for _, field := range reflect.VisibleFields(record.Type()) {
			assert.NotZero(t, record.FieldByIndex(field.Index).Interface(), "add a sample with %s.%s", record.Type(), field.Name)
		}
	}
}

// Later releases added these fields and keys to version 1, and their names must stay.
func TestTheOptionalFieldsOfVersion1AreReadAndWritten(t *testing.T) {
	t.Parallel()
	sample := shared.newDatabase(t)
	sample.execFile("testdata/version1.sql")
	sample.execFile("testdata/version1-optional.sql")
	store := sample.open(t)
	for _, read := range []contents{contentsOf(t, store), notesOf(t, store, "n")} {
		assert.Equal(t, []publish.Record{fullReply}, read.Replies)
		assert.ElementsMatch(t, []publish.Ruling{dismissal, reopening}, read.Rulings)
	}
	assert.Equal(t, []moderation.Record{fullAction}, postsOf(t, store, "7"))

	written := shared.newDatabase(t)
	store = written.open(t)
	require.NoError(t, store.Moderation.Save(t.Context(), fullAction))
	require.NoError(t, store.Publish.Save(t.Context(), fullReply))
	require.NoError(t, store.Publish.AddRuling(t.Context(), dismissal))
	require.NoError(t, store.Publish.AddRuling(t.Context(), reopening))
	const allButLeases = `SELECT string_agg(r::text, E'\n' ORDER BY r) FROM opennotes_records AS r WHERE kind <> 'lease'`
	assert.Equal(t, sample.value(allButLeases), written.value(allButLeases))
}

func TestAnImportKeepsTheOptionalFields(t *testing.T) {
	t.Parallel()
	want := contents{[]moderation.Record{fullAction}, []publish.Record{fullReply}, []publish.Ruling{reopening}}
	store := shared.newDatabase(t).open(t)
	_, err := store.ImportDir(t.Context(), folderWith(t, want))
	require.NoError(t, err)
	assert.Equal(t, want, contentsOf(t, store))
}
