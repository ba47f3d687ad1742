package main

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Release d42290b wrote the sample in testdata/version2, between the stub and the stand-in.
// It has five notes, and each one's text says what became of it.
//
//	state, state.hides  its two files
//	channel.jsonl       what it left on Discord
//	server.jsonl        its requests and notes

type sampleNote struct {
	Message    string
	ExternalID string `json:"external_id"`
	Metadata   opennotes.JSONObject
	Summary    string
	Evidence   opennotes.JSONObject // of its hide

	// The sample's server chose these.
	Request, Note, Action string
	RuledAt               string `json:"ruled_at"`
}

func (w *world) sampleFile(name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", "version2", name))
	require.NoError(w.t, err)
	return string(data)
}

// restoreSample returns the sample's messages, by their note's text. The stub picks its own
// ids and times, so those take the place of the sample's everywhere.
func (w *world) restoreSample() map[string]stored {
	posts := map[string]stored{}
	var oldAndNew []string
	for line := range strings.Lines(w.sampleFile("server.jsonl")) {
		var n sampleNote
		require.NoError(w.t, json.Unmarshal([]byte(line), &n))
		posts[n.Summary] = stored{id: n.Message, channel: channel, author: "poster", sent: sent{Content: "A claim."}}
		oldAndNew = append(oldAndNew, w.restoreNote(n)...)
	}
	oldAndNew = append(oldAndNew, "2026-12-24T", "2020-12-24T") // its other times are past on any clock
	ids := strings.NewReplacer(oldAndNew...)

	for line := range strings.Lines(ids.Replace(w.sampleFile("channel.jsonl"))) {
		var m struct {
			sent
			ID     json.Number
			Author string
		}
		require.NoError(w.t, json.Unmarshal([]byte(line), &m))
		require.Equal(w.t, m.ID.String(), w.add(stored{sent: m.sent, channel: channel, author: m.Author}).id)
	}
	w.lastID += 10 // past the messages that were deleted

	for _, suffix := range []string{"", ".hides"} {
		file := withMendedHeader(ids.Replace(w.sampleFile("state" + suffix)))
		require.NoError(w.t, os.WriteFile(w.settings.statePath+suffix, []byte(file), 0o600))
	}
	return posts
}

// withMendedHeader corrects the length and the checksum of a record file whose lines have changed.
func withMendedHeader(file string) string {
	header, lines, _ := strings.Cut(file, "\n")
	sums := fmt.Sprintf(`"length":%d,"crc32":%d`, len(lines), crc32.ChecksumIEEE([]byte(lines)))
	mended := regexp.MustCompile(`"length":\d+,"crc32":\d+`).ReplaceAllString(strings.TrimSpace(header), sums)
	return fmt.Sprintf("%-*s\n%s", len(header), mended, lines)
}

// restoreNote makes the calls that the release made, and returns pairs of an old and a new value.
// Raters then overwrite each ruling on the server, so that only the state file knows it.
func (w *world) restoreNote(n sampleNote) []string {
	ctx := w.t.Context()
	req, err := w.notes.Requests.Create(ctx, identity(guild, author.id), opennotes.CreateRequestParams{
		ExternalID: n.ExternalID, Content: "A claim.", Metadata: n.Metadata,
		PlatformMessageID: n.Message, PlatformChannelID: channel, PlatformAuthorID: "poster",
	})
	require.NoError(w.t, err)
	note := w.writeTheOldWay(req, n.Summary)
	pairs := []string{n.Request, string(req.ID), n.Note, string(note.ID)}

	switch n.Summary {
	case "helpful":
		w.rateOnTheServer(note, opennotes.Helpful)
	case "published":
		note, err = w.notes.Notes.ForcePublish(ctx, observer, note.ID)
		require.NoError(w.t, err)
		w.rateOnTheServer(note, opennotes.NotHelpful)
	case "dismissed":
		note, err = w.notes.Notes.Dismiss(ctx, observer, note.ID)
		require.NoError(w.t, err)
		w.rateOnTheServer(note, opennotes.Helpful)
	case "hidden":
		action, err := w.notes.Actions.Create(ctx, observer, opennotes.CreateActionParams{
			RequestID: req.ID, Type: opennotes.ActionTypeHide, Tier: opennotes.TierImmediate,
			ReviewGroup: opennotes.ReviewStaff, Evidence: n.Evidence,
		})
		require.NoError(w.t, err)
		_, err = w.notes.Actions.Move(ctx, observer, action.ID, opennotes.MoveActionParams{State: opennotes.ActionApplied})
		require.NoError(w.t, err)
		pairs = append(pairs, n.Action, string(action.ID))
	}
	if n.RuledAt != "" {
		pairs = append(pairs, n.RuledAt, note.ForcePublishedAt.Format(time.RFC3339Nano))
	}
	return pairs
}

func (w *world) rateOnTheServer(note *opennotes.Note, helpfulness opennotes.Helpfulness) {
	for n := range 5 {
		rating := opennotes.CreateRatingParams{NoteID: note.ID, Helpfulness: helpfulness}
		_, err := w.notes.Ratings.Create(w.t.Context(), identity(guild, fmt.Sprint("rater", n)), rating)
		require.NoError(w.t, err)
	}
}

func TestAnUpgradePostsNothingASecondTime(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	posts := w.restoreSample()
	require.Equal(t, opennotes.NoteRatedNotHelpful, w.noteOn(posts["published"]).Status)
	require.Equal(t, opennotes.NoteRatedHelpful, w.noteOn(posts["dismissed"]).Status)
	announcement := w.announcementsOn(posts["awaiting"])[0]
	reply := w.repliesTo(posts["helpful"])[0]

	w.startBot()
	w.awaitRecord(posts["awaiting"], func(r publish.Record) bool { return r.PlatformID == announcement.id })
	w.awaitSyncs("GET /notes")
	w.awaitSyncs("GET /moderation-actions")
	assert.Len(t, w.repliesTo(posts["helpful"]), 1)
	assert.Len(t, w.repliesTo(posts["published"]), 1)
	assert.Contains(t, w.view(reader, posts["published"]).Content, "was published by a moderator.\n")
	assert.Empty(t, w.repliesTo(posts["dismissed"]))
	assert.Contains(t, w.view(moderator, posts["dismissed"]).Content, "was dismissed by a moderator.\n")
	assert.Zero(t, w.count("DELETE /channels/"), "no reply goes, and the hide is not done again")

	// The posted buttons work, and the bot keeps the old messages in step.
	w.rateFiveTimes(w.click(reader, announcement.sent, "Read and rate"), "Helpful")
	assert.Equal(t, announcement.id, w.awaitReply(posts["awaiting"], "awaiting").id)
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.eventually("the old reply goes", func() bool { return !w.exists(reply) })

	// An announcement that has no record is taken over when its note is shown.
	leftOver := w.announcementsOn(posts["dismissed"])[0]
	w.click(moderator, w.view(moderator, posts["dismissed"]), "Reopen (moderators)")
	assert.Equal(t, leftOver.id, w.awaitReply(posts["dismissed"], "dismissed").id)
	assert.Zero(t, w.count("POST /channels/"))
}
