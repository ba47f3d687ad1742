package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheLifeOfANote(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("The moon is cheese.", nil)
	assert.Contains(t, w.view(reader, m).Content, "no notes")
	assert.Equal(t, "A note has been requested.", w.request(reader, m).Content)

	queued := w.slash(author, "needs-note")
	assert.Equal(t, "This message awaits a note:\n> The moon is cheese.", queued.Content)
	assert.Contains(t, w.fill(author, queued, "Write a note: misleading", "It is rock.").Content, "Your note is saved")
	assert.Contains(t, w.slash(author, "needs-note").Content, "No more")

	announced := w.awaitAnnouncement(m)
	assert.NotContains(t, announced.Content, "It is rock.")
	note := w.click(reader, announced.sent, "Read and rate")
	assert.Equal(t, "This note has 0 of 5 ratings. It needs more ratings.\n**Community note: may be misleading**\n> It is rock.", note.Content)
	assert.Len(t, note.buttons(), 3, "a member can only rate")

	for n, label := range []string{"Helpful", "Somewhat helpful", "Not helpful", "Helpful", "Helpful"} {
		assert.Empty(t, w.repliesTo(m))
		assert.Contains(t, w.click(someone(fmt.Sprint("rater", n)), note, label).Content, fmt.Sprintf("%d of 5 ratings", n+1))
	}
	stats, err := w.notes.Ratings.Stats(t.Context(), observer, w.noteOn(m).ID)
	require.NoError(t, err)
	assert.Equal(t, []int{3, 1, 1}, []int{stats.Helpful, stats.SomewhatHelpful, stats.NotHelpful})
	reply := w.awaitReply(m, "It is rock.")
	assert.Equal(t, "**Community note: may be misleading**\n> It is rock.", reply.Content)
	assert.Equal(t, announced.id, reply.id)
	assert.Len(t, reply.Nonce, 24)
	assert.True(t, reply.EnforceNonce)

	assert.Contains(t, w.click(moderator, reply.sent, "Dismiss (moderators)").Content, "is dismissed")
	w.awaitBare(m)

	assert.Contains(t, w.click(reader, note, "Helpful").Content, "has 6 ratings")
	require.Equal(t, opennotes.NoteRatedHelpful, w.noteOn(m).Status, "scoring has overwritten the ruling on the server")
	w.stop()
	w.startBot()
	w.published("Another note.")
	assert.Empty(t, w.repliesTo(m), "the ruling outlasts ratings and a restart")
	assert.Contains(t, w.view(reader, m).Content, "no notes")
	assert.Equal(t, "That could not be found here.", w.click(reader, announced.sent, "Read and rate").Content)

	dismissed := w.view(moderator, m)
	assert.Contains(t, dismissed.Content, "was dismissed by a moderator.\n")
	assert.Contains(t, w.click(moderator, dismissed, "Publish (moderators)").Content, "is published")
	w.awaitReply(m, "It is rock.")
	assert.Len(t, w.allUnder(m), 1)
}

func TestARulingAndASlowVerdictDoNotWaitForAnIdleSync(t *testing.T) {
	t.Parallel()
	w := newWorld(t, serverstub.WithScoringDuration(time.Second))
	w.settings.interval = time.Hour
	w.startBot()
	w.published("Ruled.") // so the first sync is over

	m := w.write("Another claim.", nil)
	w.rateFiveTimes(w.writeNote(author, m, "Rated."), "Helpful")
	w.awaitReply(m, "Rated.")
}

func TestTheBotFollowsItsGuilds(t *testing.T) {
	t.Parallel()
	w := start(t)
	local := someone("local").in(otherGuild, otherChannel).granted(discordgo.PermissionAdministrator)
	m := w.writeIn(otherChannel, "A claim.", nil)

	w.dispatch("GUILD_CREATE", object{"id": otherGuild})
	w.click(local, w.writeNote(local, m, "A note."), "Publish (moderators)")
	w.eventually("a guild that the bot has joined gets its reply", func() bool { return len(w.repliesTo(m)) == 1 })

	w.dispatch("GUILD_DELETE", object{"id": otherGuild, "unavailable": true})
	assert.Contains(t, w.view(local, m).Content, "A note.", "an outage is not a departure")
	w.dispatch("GUILD_DELETE", object{"id": otherGuild})
	assert.Contains(t, w.view(local, m).Content, "only in a server that has added the bot")

	w.dispatch("GUILD_CREATE", object{"id": otherGuild})
	w.interrupt(sendFrame(object{"op": 9, "d": false}))
	w.eventually("a new session has begun", w.isReady)
	assert.Contains(t, w.view(local, m).Content, "only in a server that has added the bot", "READY does not list it")
}
