package main

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

func TestTheLifeOfANote(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.with(func() {
		assert.Equal(t, []string{"Request a note", "View notes"}, w.commands)
		assert.Equal(t, 1, w.intents, "only the Guilds intent")
	})
	m := w.write("The moon is cheese.", nil)
	assert.Contains(t, w.view(reader, m).Content, "no notes")

	requested := w.request(reader, m)
	assert.Equal(t, "A note has been requested.", requested.Content)
	assert.Contains(t, w.fill(author, requested, "Write a note: misleading", "It is rock.").Content, "Your note is saved")
	note := w.view(reader, m)
	assert.Equal(t, "Note 1 of 1 has 0 of 5 ratings.\n**Community note: may be misleading**\nIt is rock.", note.Content)
	assert.NotContains(t, note.buttons(), "Dismiss (moderators)")

	for n, label := range []string{"Helpful", "Somewhat helpful", "Not helpful", "Helpful", "Helpful"} {
		assert.Empty(t, w.repliesTo(m))
		assert.Contains(t, w.click(member{guild, fmt.Sprint("rater", n), 0}, note, label).Content, fmt.Sprintf("%d of 5 ratings", n+1))
	}
	stats, err := w.notes.Ratings.Stats(t.Context(), observer, w.noteOn(m).ID)
	require.NoError(t, err)
	assert.Equal(t, []int{3, 1, 1}, []int{stats.Helpful, stats.SomewhatHelpful, stats.NotHelpful})
	reply := w.awaitReply(m, "It is rock.")
	assert.Len(t, reply.Nonce, 24)
	assert.True(t, reply.EnforceNonce)

	assert.Contains(t, w.click(reader, reply.sent, "Dismiss (moderators)").Content, "Only a moderator")
	assert.False(t, w.noteOn(m).ForcePublished)
	assert.Contains(t, w.click(moderator, reply.sent, "Dismiss (moderators)").Content, "is dismissed")
	w.awaitPhase(m, publish.PhaseHidden)
	assert.Empty(t, w.repliesTo(m))

	assert.Contains(t, w.click(reader, note, "Helpful").Content, "has 6 ratings")
	require.Equal(t, opennotes.NoteRatedHelpful, w.noteOn(m).Status, "scoring has overwritten the ruling on the server")
	w.stop()
	later := w.write("Another claim.", nil)
	w.startBot()
	w.rateFiveTimes(w.writeNote(author, later, "Another note."), "Helpful")
	w.awaitReply(later, "Another note.") // the publisher takes the older note first
	assert.Empty(t, w.repliesTo(m), "the ruling outlasts ratings and a restart")
	assert.Contains(t, w.view(reader, m).Content, "no notes")

	dismissed := w.view(moderator, m)
	assert.Contains(t, dismissed.Content, "A moderator has dismissed it.")
	assert.Contains(t, w.click(moderator, dismissed, "Publish (moderators)").Content, "is published")
	w.awaitReply(m, "It is rock.")
}

func TestAJoinedGuildGetsItsReplies(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.dispatch("GUILD_CREATE", object{"id": otherGuild})
	m, local := w.write("A claim.", nil), member{otherGuild, "local", discordgo.PermissionAdministrator}
	w.click(local, w.writeNote(local, m, "A note."), "Publish (moderators)")
	w.eventually("the reply appears", func() bool { return len(w.repliesTo(m)) == 1 })
}

func TestALeftGuildIsNotLookedAfter(t *testing.T) {
	discord, err := discordgo.New("Bot " + botToken)
	require.NoError(t, err)
	for _, event := range []any{
		&discordgo.Ready{Guilds: []*discordgo.Guild{{ID: guild}, {ID: otherGuild}}},
		&discordgo.GuildDelete{Guild: &discordgo.Guild{ID: guild}},
	} {
		require.NoError(t, discord.State.OnInterface(discord, event))
	}
	b := &bot{discord: discord, userID: botID}
	assert.Equal(t, []opennotes.Identity{{Platform: "discord", Scope: otherGuild, UserID: botID}}, b.guilds())
}

func TestAnUnusableStateFileStopsTheStart(t *testing.T) {
	assert.Error(t, run(t.Context(), nil, nil, settings{statePath: t.TempDir()}))
}
