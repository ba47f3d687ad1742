package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// loseNextPost lets a message be posted, and keeps the answer from the bot through all
// its attempts. Then it runs meanwhile, and forgets the nonce, as Discord does in time.
func (d *standIn) loseNextPost(meanwhile func()) {
	var mu sync.Mutex
	attempts := 0
	d.intercept("POST /channels/", func(w http.ResponseWriter, r *http.Request, next http.HandlerFunc) {
		mu.Lock()
		defer mu.Unlock()
		next(httptest.NewRecorder(), r)
		attempts++
		if attempts == maxAttempts {
			d.stopIntercepting()
			d.with(func() { clear(d.nonces) })
			meanwhile()
		}
		w.WriteHeader(http.StatusBadGateway)
	})
}

func TestAReplyFollowsItsNoteAndItsMessage(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", object{"components": []object{{"type": 17}}}) // Discord's answers quote it
	w.rateFiveTimes(w.writeNote(author, m, "A note."), "Helpful")
	first := w.awaitReply(m, "A note.")
	assert.NotContains(t, first.Content, "edited")

	m = w.rewrite(m, "Another claim.")
	marked := w.awaitReply(m, "has been edited since")
	assert.Equal(t, first.id, marked.id, "it is edited in place")
	assert.True(t, strings.HasSuffix(marked.Content, "\n> A note."))
	w.awaitSyncs("GET /notes")
	assert.Equal(t, 2, w.count("PATCH /channels/"), "word of the bot's own edits leads to no more")

	w.removeAndTell(first)
	again := w.awaitReply(m, "A note.")
	assert.NotEqual(t, first.id, again.id, "it is posted again, although Discord still knows the first nonce")

	w.rateFiveTimes(again.sent, "Not helpful")
	w.awaitBare(m)
}

func TestOnlyAnEditAfterTheRequestIsMentioned(t *testing.T) {
	t.Parallel()
	w := start(t)
	before := w.rewrite(w.write("A cliam.", nil), "A claim.")
	w.click(moderator, w.writeNote(author, before, "A note."), "Publish (moderators)")
	assert.NotContains(t, w.awaitReply(before, "A note.").Content, "edited")

	after := w.write("A claim.", nil)
	note := w.writeNote(author, after, "A note.")
	w.rewrite(after, "Another claim.")
	w.click(moderator, note, "Publish (moderators)")
	assert.Contains(t, w.awaitReply(after, "A note.").Content, "has been edited since")
}

func TestAReplyGoesWithItsMessage(t *testing.T) {
	t.Parallel()
	w := start(t)
	one, oneReply := w.published("A note.")
	another, anotherReply := w.published("A note.")

	w.remove(one)
	w.dispatch("MESSAGE_DELETE", object{"guild_id": guild, "channel_id": channel, "id": one.id})
	w.eventually("its reply is removed", func() bool { return !w.exists(oneReply) })
	assert.Contains(t, w.press(reader, "read::"+string(w.noteOn(one).ID)).Content, "Its post no longer exists.")
	assert.True(t, w.exists(anotherReply))

	w.remove(another)
	w.dispatch("MESSAGE_DELETE_BULK", object{"guild_id": guild, "channel_id": channel, "ids": []string{"1", another.id}})
	w.eventually("so is one in a bulk deletion", func() bool { return !w.exists(anotherReply) })
}

func TestAMessageWhoseAnswerWasLostIsFound(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	chatter := func() {
		copied := w.allUnder(m)[0].Components
		for range 250 {
			w.write("", object{"components": []object{{"type": 17, "content": 1}}})
		}
		w.write("Another bot's copy.", object{"components": copied, "content": "<@" + botID + ">"})
	}
	w.loseNextPost(chatter)
	note := w.writeNote(author, m, "A note.")
	announced := w.awaitAnnouncement(m)
	w.awaitRecord(m, func(r publish.Record) bool { return r.PlatformID == announced.id })
	w.click(moderator, note, "Publish (moderators)")
	assert.Equal(t, announced.id, w.awaitReply(m, "A note.").id)

	w.loseNextPost(chatter)
	w.removeAndTell(announced)
	w.awaitReply(m, "A note.")
	assert.Len(t, w.allUnder(m), 1)
}

func TestAMessageWhoseAnswerWasLostIsRemoved(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	dismissed := make(chan struct{})
	w.loseNextPost(func() {
		select {
		case <-dismissed:
		case <-t.Context().Done():
		}
	})
	w.click(moderator, w.writeNote(author, m, "A note."), "Dismiss (moderators)")
	close(dismissed)
	w.awaitBare(m)
}

func TestANoteOnADeletedMessageIsNotPosted(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	w.remove(m)
	w.rateFiveTimes(note, "Helpful")
	w.awaitBare(m)
	w.awaitSyncs("GET /notes")
	assert.Equal(t, 1, w.count("POST /channels/"), "only the announcement")
}

func TestRetractingWhatIsGoneSucceeds(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, reply := w.published("Its reply is deleted.")
	w.remove(reply)
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.awaitPhase(m, publish.PhaseHidden)

	m, reply = w.published("Its channel is deleted.")
	w.with(func() { w.channelGone = true })
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.awaitPhase(m, publish.PhaseHidden)
}

func TestOnlyALastingRefusalEndsTheRetries(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		name    string
		status  int
		body    string
		lasting bool
	}{
		{"a read-only channel", 403, `{"code":50013,"message":"Missing Permissions"}`, true},
		{"a hidden channel", 403, `{"code":50001,"message":"Missing Access"}`, true},
		{"a locked thread", 403, `{"code":160005,"message":"Thread is locked"}`, true},
		{"an archived thread", 400, `{"code":50083,"message":"Thread is archived"}`, true},
		{"a system message", 400, `{"code":50035,"message":"Invalid Form Body"}`, true},
		{"a text that AutoMod blocks", 400, `{"code":200000,"message":"Blocked"}`, true},
		{"a rate limit", 429, `{"code":20028,"message":"Slow down","retry_after":0.001}`, false},
		{"an outage", 500, `{"code":0,"message":"500: Internal Server Error"}`, false},
		{"sending that is disabled for now", 403, `{"code":40004,"message":"Disabled"}`, false},
		{"a proxy's 403", 403, `<html>`, false},
		{"a proxy's 404", 404, `<html>`, false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			w := start(t)
			m := w.write("A claim.", nil)
			note := w.writeNote(author, m, "A note.")
			tries := func() int { return w.count("PATCH /channels/") }
			w.refuse("PATCH /channels/", tc.status, tc.body)
			w.click(moderator, note, "Publish (moderators)")

			if tc.lasting {
				w.eventually("the publisher has tried", func() bool { return tries() > 0 })
				w.awaitSyncs("GET /notes")
				require.Equal(t, 1, tries())
				assert.Contains(t, w.view(reader, m).Content, "was published by a moderator. The bot was not allowed to post it.")
				w.stopIntercepting()
				w.click(moderator, note, "Publish (moderators)") // once the cause is put right
			} else {
				w.eventually("the publisher has tried again", func() bool { return tries() > maxAttempts })
				w.stopIntercepting()
			}
			w.awaitReply(m, "A note.")
		})
	}
}

func TestARetractionThatDiscordRefusesIsTriedOnce(t *testing.T) {
	t.Parallel()
	w := start(t)
	_, reply := w.published("A note.")
	w.refuse("DELETE /channels/", 403, `{"code":50001,"message":"Missing Access"}`)
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.eventually("the publisher has tried", func() bool { return w.count("DELETE /channels/") > 0 })
	w.awaitSyncs("GET /notes")
	assert.Equal(t, 1, w.count("DELETE /channels/"))
}

func TestAProxys404DoesNotMeanGone(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, reply := w.published("A note.")
	w.refuse("DELETE /channels/", 404, "<html>")
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.eventually("the publisher has tried again", func() bool { return w.count("DELETE /channels/") > 1 })
	w.stopIntercepting()
	w.awaitBare(m)
}

func TestANoteThatAnotherProgramChangesIsFollowed(t *testing.T) {
	t.Parallel()
	w := start(t, serverstub.WithAllowedFindings(serverstub.FindingLateEdit))
	m, reply := w.published("A note.")
	longer := opennotes.UpdateNoteParams{Summary: strings.Repeat("😀", 1500)}
	_, err := w.notes.Notes.Update(t.Context(), observer, w.noteOn(m).ID, longer)
	require.NoError(t, err)
	edited := w.awaitReply(m, "😀…")
	assert.Equal(t, reply.id, edited.id)
}
