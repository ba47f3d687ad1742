package main

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// queue clicks Next to the end of a queue, and returns what each row quotes.
func (w *world) queue(who member, name string) (texts []string) {
	w.t.Helper()
	answer := w.slash(who, name)
	for clicks := 0; answer.buttons()["Next"] != ""; clicks++ {
		require.Less(w.t, clicks, 20)
		texts = append(texts, markdown.Unquote(answer.Content))
		answer = w.click(who, answer, "Next")
	}
	require.Contains(w.t, answer.Content, "No more")
	return texts
}

// flagged returns two new messages with this text: one that awaits a note, and one whose
// note, of the same text, awaits ratings.
func (w *world) flagged(who member, text string) (bare, noted stored) {
	bare = w.writeIn(who.channel, text, nil)
	w.request(who, bare)
	noted = w.writeIn(who.channel, text, nil)
	w.writeNote(who, noted, text)
	return bare, noted
}

func TestAQueueShowsOnlyWhatTheMemberCanSee(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Old.")
	w.flagged(author.in(guild, otherChannel), "Private.")
	bare, noted := w.flagged(author, "Deleted.")
	w.remove(bare)
	w.remove(noted)
	bare, noted = w.flagged(author, "Hidden.")
	w.refuse("DELETE /channels/", 503, "") // so they are still there
	w.click(moderator, w.click(moderator, w.request(moderator, bare), "Hide the message (moderators)"), "Delete the message")
	w.click(moderator, w.click(moderator, w.view(moderator, noted), "Hide the message (moderators)"), "Delete the message")
	foreign := opennotes.CreateRequestParams{ExternalID: "x", Content: "No channel.", PlatformMessageID: "1"}
	_, _, err := w.notes.Requests.Ensure(t.Context(), observer, foreign)
	require.NoError(t, err)
	w.flagged(author, "New.")

	newcomer := reader
	newcomer.permissions &^= discordgo.PermissionReadMessageHistory
	for _, name := range []string{"needs-note", "needs-rating"} {
		assert.Equal(t, []string{"New.", "Old."}, w.queue(reader, name), name)
		assert.Equal(t, []string{"Private."}, w.queue(reader.in(guild, otherChannel), name), name)
		assert.Contains(t, w.slash(newcomer, name).Content, "Read Message History", name)
	}
	assert.Empty(t, w.queue(author, "needs-rating"), "their own notes")

	w.refuse("GET /channels/", 503, "")
	assert.Contains(t, w.slash(reader, "needs-note").Content, "went wrong", "the message may be deleted")
	w.refuse("GET /channels/", 403, `{"code":50001,"message":"Missing Access"}`)
	assert.Contains(t, w.slash(reader, "needs-rating").Content, "cannot read this channel")
}

func TestNextSkipsNothingAfterARating(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Older.")
	_, newer := w.flagged(author, "Newer.")
	first := w.slash(reader, "needs-rating")
	assert.Equal(t, "https://discord.com/channels/11/7/"+newer.id, first.buttons()["Go to the message"])
	w.click(reader, first, "Helpful")
	assert.Contains(t, w.click(reader, first, "Next").Content, "Older.")
	assert.Equal(t, []string{"Older."}, w.queue(reader, "needs-rating"))
}

func TestAnEditedMessageIsQueuedOnceAndNeverWithItsOldText(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("My address is 1 High Street.", nil)
	w.request(reader, m)
	m = w.rewrite(m, "My address is private.")
	queued := w.slash(reader, "needs-note")
	assert.Contains(t, queued.Content, "has been edited")
	assert.NotContains(t, queued.Content, "High Street")

	w.request(reader, m)
	assert.Equal(t, []string{"My address is private."}, w.queue(reader, "needs-note"))
	w.writeNote(author, m, "A note.")
	assert.Empty(t, w.queue(reader, "needs-note"))
}

func TestOneClickSkipsOnlyAFewDeletedMessages(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Still here.")
	for n := range maxSkips + 1 {
		bare, noted := w.flagged(author, fmt.Sprint("Spam ", n))
		w.remove(bare)
		w.remove(noted)
	}
	for _, name := range []string{"needs-note", "needs-rating"} {
		before := w.count("GET /channels/")
		first := w.slash(reader, name)
		assert.Contains(t, first.Content, "there may be more", name)
		assert.Equal(t, maxSkips, w.count("GET /channels/")-before, name)
		assert.Contains(t, w.click(reader, first, "Next").Content, "Still here.", name)
	}
}
