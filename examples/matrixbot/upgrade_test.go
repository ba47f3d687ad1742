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
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// The ids and times in the sample.
const (
	shownPost       = "$-3zVgfLpG_doSWvFQngGl5EdaWRrphp6YsaGZnSL4ws"
	shownNote       = "01a2a9a6-9244-7eb9-a55b-0f2f5892cca2"
	shownRequest    = "01a2a9a6-9238-7b47-a1e4-d0c1ea67f299"
	shownAt         = "2026-12-24T20:03:15.99363Z"
	waitingPost     = "$BkgeUU1xxYrpulD6QMWA5rK0VnW18TbNunmQtVIBUtU"
	waitingNote     = "01a2a9a6-95e6-7987-a5b0-4dffddbafdfc"
	dismissedPost   = "$K_yej3eIWXqbxWlbLsO-aMegvG96C36ZP067aKQ2DQU"
	dismissedNote   = "01a2a9a6-97c0-761d-8dc7-5f481011d114"
	dismissedAt     = "2026-12-24T20:03:17.39125Z"
	hiddenPost      = "$XlXh50Iw0_46uKGcFQWAZgitG69KMk7WrWHmbHkYHJk"
	hiddenAction    = "01a2a9a6-9a6c-76f3-9bbe-c6c111a94c35"
	sampleRoom      = "!w_1WGD41r3zBnluPSWY28WY6bU4v4lO4YBrw5H3cZM0"
	sampleCommunity = "f8ddd191-6277-784a-8ff8-2e45552bea69"
)

// testdata/first-release holds what the bot's first release (d42290b) wrote for a published, a
// waiting and a dismissed note, and for a hidden post: its two record files, and its messages
// about the notes. A test's room and stub have other ids, so sample swaps those.
type sample struct {
	*room
	swaps []string // pairs of the sample's text and the test's
}

func (s *sample) swap(old, replacement string) {
	s.swaps = append(s.swaps, old, replacement)
}

func (s *sample) swapped(text string) string {
	return strings.NewReplacer(s.swaps...).Replace(text)
}

func (s *sample) read(name string) string {
	content, err := os.ReadFile(filepath.Join("testdata", "first-release", name))
	require.NoError(s.t, err)
	return string(content)
}

// addNote stores one of the sample's notes in the stub, through a bot in a dry run.
func (s *sample) addNote(name, ruling, oldPost, oldNote string) *opennotes.Note {
	post := s.post(s.owner, "A "+name+" claim.")
	saved := s.ask(s.owner, post, "!note A "+name+" note.")
	if ruling != "" {
		s.ask(s.owner, saved.ID, ruling)
	}
	note, err := s.stub.Client().Notes.Get(s.t.Context(), s.identity(), opennotes.NoteID(saved.mark("note")))
	require.NoError(s.t, err)
	s.swap(oldPost, post.String())
	s.swap(oldNote, string(note.ID))
	return note
}

// sendMessages sends the sample's messages from the bot's account.
func (s *sample) sendMessages() {
	for line := range strings.Lines(s.read("messages")) {
		oldID, content, _ := strings.Cut(line, " ")
		s.swap(oldID, s.sendRaw(s.botAccount, "m.room.message", json.RawMessage(s.swapped(content))).String())
	}
}

var lengthAndChecksum = regexp.MustCompile(`"length":\d+,"crc32":\d+\} *`)

// install puts one of the sample's record files in the bot's folder.
func (s *sample) install(name string) {
	header, records, _ := strings.Cut(s.read(name), "\n")
	records = s.swapped(records)
	seal := fmt.Sprintf(`"length":%d,"crc32":%d}`, len(records), crc32.ChecksumIEEE([]byte(records)))
	header = fmt.Sprintf("%-*s\n", len(header), lengthAndChecksum.ReplaceAllString(header, seal))
	require.NoError(s.t, os.WriteFile(filepath.Join(s.stateDir, name), []byte(header+records), 0o600))
}

// firstReleasesRoom returns a room, a stub and a folder as the first release left them. The
// waiting note has waited for the given time.
func firstReleasesRoom(w *world, waited time.Duration) *room {
	scratch := w.t.TempDir()
	w.startBot("MATRIXBOT_DRY_RUN=1", "MATRIXBOT_STATE="+scratch)
	s := &sample{room: w.newRoom()}
	shown := s.addNote("shown", "!publish", shownPost, shownNote)
	w.stub.SetTime(time.Now().Add(-waited))
	s.addNote("waiting", "", waitingPost, waitingNote)
	w.stub.SetTime(time.Time{})
	dismissed := s.addNote("dismissed", "!dismiss", dismissedPost, dismissedNote)
	hidden := s.post(s.owner, "A hidden claim.")
	s.ask(s.owner, hidden, "!hide")
	w.bot.stop()

	s.redact(s.botAccount, hidden)
	s.swap(hiddenPost, hidden.String())
	s.swap(hiddenAction, string(s.onlyAction().ID))
	s.swap(sampleRoom, s.id.String())
	s.swap(sampleCommunity, string(shown.CommunityID))
	s.swap(shownRequest, string(shown.RequestID))
	s.swap(shownAt, shown.ForcePublishedAt.Format(time.RFC3339Nano))
	s.swap(dismissedAt, dismissed.ForcePublishedAt.Format(time.RFC3339Nano))
	s.sendMessages()
	s.install("replies")
	s.install("actions")
	require.NoError(w.t, os.Rename(filepath.Join(scratch, "position"), filepath.Join(w.stateDir, "position")))
	return s.room
}

func TestAnUpgradeFromTheFirstReleasePostsNothingASecondTime(t *testing.T) {
	r := firstReleasesRoom(newQuietWorld(t), 0)
	reply := r.waitForReply("A shown note.")
	announcement := r.waitForAnnouncement("A waiting note.")
	before := len(r.history(r.botAccount))

	r.startBot()
	r.writeNote(r.owner, r.post(r.owner, "A later claim."), "A later note.")
	r.bot.waitForLog("note=" + announcement.mark("note")) // the step that takes the announcement over
	r.settle()

	assert.Len(t, r.history(r.botAccount), before+3, "only two answers and the later note's announcement are new")

	r.edit(r.owner, reply.parent(), "An edited claim.")
	assert.Equal(t, reply.ID, r.waitForReply("has been edited since").ID, "the old reply is kept in step")
	r.ask(r.owner, announcement.ID, "!publish")
	assert.Equal(t, announcement.ID, r.waitForReply("A waiting note.").ID, "the old announcement becomes the reply")
	r.ask(r.owner, reply.parent(), "!hide")
	r.waitFor("the old reply and its announcement to go", func() bool { return !r.holds(r.botAccount, "A shown note.") })
}

// The SDK would announce neither of these notes, so it never asks Find about them.
func TestCommandsReachTheFirstReleasesAnnouncementsOfOldAndDismissedNotes(t *testing.T) {
	r := firstReleasesRoom(newQuietWorld(t), 48*time.Hour)
	waiting := r.waitForAnnouncement("A waiting note.")
	dismissed := r.waitForAnnouncement("A dismissed note.")

	r.startBot("MATRIXBOT_DRY_RUN=1")
	r.ask(r.owner, dismissed.ID, "!dismiss")
	assert.False(t, r.isRedacted(dismissed.ID), "a dry run redacts nothing")
	r.bot.stop()

	r.startBot()
	r.ask(r.newMember("stranger"), waiting.ID, "!delete")
	r.ask(r.owner, waiting.ID, "!edit A reworded note.")
	assert.Equal(t, waiting.ID, r.waitForAnnouncement("A reworded note.").ID)
	r.ask(r.owner, waiting.ID, "!delete")
	assert.True(t, r.isRedacted(waiting.ID))
	assert.False(t, r.holds(r.botAccount, "A reworded note."))
	r.ask(r.owner, dismissed.ID, "!dismiss")
	assert.True(t, r.isRedacted(dismissed.ID))
}

// The first release may have stopped after it posted a reply, and before it recorded that.
func TestFindPrefersTheFirstReleasesReplyToItsAnnouncement(t *testing.T) {
	p, r := newPlatform(t)
	s := &sample{room: r}
	post := r.post(r.owner, "A claim.")
	s.swap(shownPost, post.String())
	s.sendMessages()

	ctx := opennotes.ContextWithIdentity(t.Context(), identity(r.id, r.botAccount.UserID))
	found, err := p.Find(ctx, adapter.Message{
		Nonce: strings.Repeat("a", 24), Post: adapter.Post{ID: post.String()}, Note: &opennotes.Note{ID: shownNote},
	})

	require.NoError(t, err)
	assert.Equal(t, r.waitForReply("A shown note.").ID.String(), found)
}
