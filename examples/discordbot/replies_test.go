package main

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

func TestAReplyFollowsItsNote(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", object{"components": []object{{"type": 17}}}) // Discord's answers quote it
	w.rateFiveTimes(w.writeNote(author, m, "First."), "Helpful")
	first := w.awaitReply(m, "First.")

	w.editNoteOn(m, "Second.")
	assert.Equal(t, first.id, w.awaitReply(m, "Second.").id, "it is edited in place")

	w.remove(first)
	w.editNoteOn(m, "Third.")
	again := w.awaitReply(m, "Third.")
	assert.NotEqual(t, first.id, again.id, "it is posted again, although Discord still knows the first nonce")

	w.rateFiveTimes(again.sent, "Not helpful")
	w.awaitPhase(m, publish.PhaseHidden)
	assert.Empty(t, w.repliesTo(m))
}

func TestARulingAndARatingDoNotWaitForAnIdleLook(t *testing.T) {
	t.Parallel()
	w := startResting(t, time.Hour)
	w.published("Ruled.") // so the first look is over

	m := w.write("Another claim.", nil)
	w.rateFiveTimes(w.writeNote(author, m, "Rated."), "Helpful")
	w.awaitReply(m, "Rated.")
}

func TestAReplyWhoseAnswerWasLostIsFound(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "First.")
	chatter := func() {
		for range 250 {
			w.write("", object{"components": []object{{"type": 17, "content": 1}}})
		}
		w.write("Another bot's copy.", object{"components": note.Components})
	}
	w.loseNextPost(chatter)
	w.click(moderator, note, "Publish (moderators)")
	first := w.awaitReply(m, "First.")

	w.remove(first)
	w.loseNextPost(chatter)
	w.editNoteOn(m, "Second.")
	w.awaitReply(m, "Second.")
}

func TestAReplyWhoseAnswerWasLostIsRetracted(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	dismissed := make(chan struct{})
	w.loseNextPost(func() {
		select {
		case <-dismissed:
		case <-t.Context().Done():
		}
	})
	w.click(moderator, note, "Publish (moderators)")
	w.eventually("the reply appears", func() bool { return len(w.repliesTo(m)) == 1 })
	w.click(moderator, note, "Dismiss (moderators)")
	close(dismissed)
	w.awaitPhase(m, publish.PhaseHidden)
	assert.Empty(t, w.repliesTo(m))
}

func TestANoteOnADeletedMessageIsNotPosted(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	w.remove(m)
	w.click(moderator, note, "Publish (moderators)")
	w.awaitPhase(m, publish.PhaseShown)
	w.with(func() { assert.Empty(t, w.messages) })
	w.click(moderator, note, "Dismiss (moderators)")
	w.awaitPhase(m, publish.PhaseHidden)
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

func TestAProxys404DoesNotMeanGone(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, reply := w.published("A note.")
	var refusals atomic.Int32
	w.with(func() {
		w.intercept = func(r *http.Request, next func() (*http.Response, error)) (*http.Response, error) {
			if strings.Contains(r.URL.Path, "/channels/") && refusals.Add(1) <= 2 {
				return &http.Response{StatusCode: 404, Body: io.NopCloser(strings.NewReader("<html>"))}, nil
			}
			return next()
		}
	})
	w.click(moderator, reply.sent, "Dismiss (moderators)")
	w.awaitPhase(m, publish.PhaseHidden)
	assert.Empty(t, w.repliesTo(m))
}

func TestANoteWithoutAMessageIsSkipped(t *testing.T) {
	assert.True(t, hasNoMessage(t.Context(), &opennotes.Note{PlatformMessageID: "1"}))
	assert.True(t, hasNoMessage(t.Context(), &opennotes.Note{PlatformChannelID: channel}))
}

// The stand-in checks the mentions and the length of each post, edit and answer.
func TestANotePingsNobodyAndFits(t *testing.T) {
	t.Parallel()
	w := start(t)
	const pings = "@everyone @here <@1> <@&2> "
	m, reply := w.published(pings + "posted")
	assert.JSONEq(t, `{"parse":[],"replied_user":false}`, string(reply.AllowedMentions))

	w.editNoteOn(m, pings+strings.Repeat("😀", 1500))
	for _, content := range []string{w.awaitReply(m, "😀").Content, w.view(reader, m).Content} {
		assert.Contains(t, content, pings)
		assert.True(t, strings.HasSuffix(content, "😀…"))
	}

	longest := strings.Repeat("a", maxNote)
	w.editNoteOn(m, longest)
	m.extra = object{"edited_timestamp": "2026-03-01T12:05:00+00:00"}
	require.Contains(t, w.view(reader, m).Content, longest, "the longest note that the modal takes fits under the longest heading")
}

func TestCut(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"an empty text stays", "", ""},
		{"a text at the limit stays", "abcd", "abcd"},
		{"a longer one makes room for the ellipsis", "abcde", "abc…"},
		{"bytes do not count", "éééé", "éééé"},
		{"an emoji counts twice", "a😀😀", "a😀…"},
		{"an emoji is never split", "ab😀c", "ab…"},
	} {
		t.Run(tc.name, func(t *testing.T) { assert.Equal(t, tc.want, cut(tc.text, 4)) })
	}
}
