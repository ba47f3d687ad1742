package main

import (
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// flagTheOldWay makes a request as the released bot did. Its suffix was "" for a message
// that had never been edited, and otherwise a colon and a digest of the text.
func (w *world) flagTheOldWay(m stored, suffix string) *opennotes.Request {
	req, _, err := w.notes.Requests.Ensure(w.t.Context(), identity(guild, reader.id), opennotes.CreateRequestParams{
		ExternalID: "discord:" + m.id + suffix, Content: m.Content,
		PlatformMessageID: m.id, PlatformChannelID: m.channel, PlatformAuthorID: m.author,
		PlatformTimestamp: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC),
	})
	require.NoError(w.t, err)
	return req
}

func (w *world) writeTheOldWay(req *opennotes.Request, text string) *opennotes.Note {
	note, err := w.notes.Notes.Create(w.t.Context(), identity(guild, author.id), opennotes.CreateNoteParams{
		RequestID: req.ID, Summary: text, Classification: opennotes.ClassificationMisleading,
	})
	require.NoError(w.t, err)
	return note
}

// The released bot wrote the sample, when one note was published and another dismissed.
func TestTheReleasedStateFileOpens(t *testing.T) {
	t.Parallel()
	sample, err := os.ReadFile("testdata/version1.state")
	require.NoError(t, err)
	w := newWorld(t)
	require.NoError(t, os.WriteFile(w.settings.statePath, sample, 0o600))
	w.startBot()
	w.published("A new note, in another guild than the sample's.")
	w.stop()

	store, err := publish.OpenFileStore(w.settings.statePath)
	require.NoError(t, err)
	records, rulings, err := store.Load(t.Context(), publish.Community{Platform: "discord", Scope: "g1"})
	require.NoError(t, err)
	replies := map[publish.Phase]string{}
	for _, r := range records {
		replies[r.Phase] = r.PlatformID
	}
	assert.Equal(t, map[publish.Phase]string{publish.PhaseShown: "1002", publish.PhaseHidden: ""}, replies)
	require.Len(t, rulings, 2)
	assert.ElementsMatch(t,
		[]publish.Verdict{publish.VerdictPublished, publish.VerdictDismissed},
		[]publish.Verdict{rulings[0].Verdict, rulings[1].Verdict})
}

func TestAMessageFlaggedBeforeTheUpgradeKeepsItsNotes(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	m := w.write("A claim.", nil)
	w.writeTheOldWay(w.flagTheOldWay(m, ""), "On the first version.")
	m.Content = "abc"
	m.extra = object{"edited_timestamp": "2026-03-01T12:05:00+00:00"}
	w.writeTheOldWay(w.flagTheOldWay(m, ":ba7816bf8f01cfea"), "On the second version.")
	w.startBot()

	requested := w.request(reader, m)
	assert.Contains(t, requested.Content, "already been requested")
	assert.Len(t, w.requestsOn(m), 2)
	assert.Contains(t, w.fill(author, requested, "Write a note: misleading", "Again.").Content, "already written")
	assert.Empty(t, w.queue(reader, "needs-note"))
	assert.Equal(t, []string{"On the second version.", "On the first version."}, w.queue(reader, "needs-rating"))
	assert.Contains(t, w.view(reader, m).Content, "Note 1 of 2")
	assert.Contains(t, w.press(reader, "view:1:"+m.id+":ba7816bf8f01cfea").Content, "On the first version.")
}

func TestAMessageFlaggedBeforeAndAfterTheUpgradeIsQueuedOnce(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.flagTheOldWay(m, "")
	assert.Equal(t, []string{"A claim."}, w.queue(reader, "needs-note"))
	requested := w.request(reader, m)
	assert.Equal(t, []string{"A claim."}, w.queue(reader, "needs-note"))
	w.fill(author, requested, "Write a note: misleading", "A note.")
	assert.Empty(t, w.queue(reader, "needs-note"))

	other := w.write("Another claim.", nil)
	old := w.flagTheOldWay(other, "")
	w.request(reader, other)
	w.writeTheOldWay(old, "Through a button from before the upgrade.")
	assert.Empty(t, w.queue(reader, "needs-note"))
}

func TestTheReleasedButtonsWork(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	req := string(w.flagTheOldWay(m, "").ID)
	for _, classification := range []string{"MISINFORMED_OR_POTENTIALLY_MISLEADING", "NOT_MISLEADING"} {
		id := "write:" + classification + ":" + req
		w.interact(someone(classification), kindButton, object{"custom_id": id})
		require.Equal(t, id, w.nextAnswer().Data.CustomID)
		assert.Contains(t, w.ask(someone(classification), kindModal, submission(id, "A note.")).Content, "saved")
		assert.EqualValues(t, classification, w.noteOn(m).Classification)
	}

	note := string(w.noteOn(m).ID)
	for _, helpfulness := range []string{"HELPFUL", "SOMEWHAT_HELPFUL", "NOT_HELPFUL"} {
		assert.Contains(t, w.press(reader, "rate:"+helpfulness+":"+note).Content, "Your rating is saved")
	}
	assert.Contains(t, w.press(reader, "view:1:"+m.id).Content, "Note 2 of 2")
	w.press(moderator, "rule:publish:"+note)
	w.awaitReply(m, "A note.")
	w.press(moderator, "rule:dismiss:"+note)
	w.awaitPhase(m, publish.PhaseHidden)
	w.click(moderator, w.press(moderator, "hide::"+req), "Delete the message")
	w.awaitHidden(m)
}

func TestAReplyThatTheReleasedBotLeftUnrecordedIsFound(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	m := w.write("A claim.", nil)
	note := w.writeTheOldWay(w.flagTheOldWay(m, ""), "# A note.")
	require.NoError(t, w.stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful))
	old := stored{channel: channel, author: botID}
	require.NoError(t, json.Unmarshal([]byte(`{
		"content": "**Community note: may be misleading**\n# A note.",
		"message_reference": {"message_id": "`+m.id+`"},
		"components": [{"type": 1, "components": [{"type": 2, "label": "Helpful", "custom_id": "rate:HELPFUL:`+string(note.ID)+`"}]}]
	}`), &old.sent))
	old = w.add(old)
	store, err := publish.OpenFileStore(w.settings.statePath)
	require.NoError(t, err)
	require.NoError(t, store.Save(t.Context(), publish.Record{
		Community: publish.Community{Platform: "discord", Scope: guild}, NoteID: note.ID, Phase: publish.PhaseShowing,
		RequestID: note.RequestID, PlatformMessageID: m.id, PlatformChannelID: channel,
	}))

	w.startBot()
	assert.Equal(t, old.id, w.awaitReply(m, `> \# A note.`).id)
}
