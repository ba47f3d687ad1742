package main

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
)

func TestTheClickIsRefusedWhereDiscordWouldRefuseTheReply(t *testing.T) {
	t.Parallel()
	w := start(t)
	text, voice, stage := object{"type": 0}, object{"type": 2}, object{"type": 13}
	thread := object{"type": 11, "thread_metadata": object{"locked": false}}
	locked := object{"type": 11, "thread_metadata": object{"locked": true}}
	place := func(channel object, granted int64) object {
		return object{"channel": channel, "app_permissions": fmt.Sprint(granted)}
	}
	m := w.write("A claim.", nil)
	requested := w.request(author, m)
	note := w.writeNote(author, m, "A note.")
	w.stub.ClearCalls()

	for _, tc := range []struct {
		name  string
		place object
		want  string
	}{
		{"a read-only channel", place(text, invited&^discordgo.PermissionSendMessages), "the Send Messages permission"},
		{"a hidden channel", place(text, invited&^discordgo.PermissionViewChannel), "View Channel"},
		{"no history", place(text, invited&^discordgo.PermissionReadMessageHistory), "Read Message History"},
		{"a voice channel", place(voice, invited&^discordgo.PermissionVoiceConnect), "Connect"},
		{"a stage", place(stage, invited&^discordgo.PermissionVoiceConnect), "Connect"},
		{"a read-only thread", place(thread, invited&^discordgo.PermissionSendMessagesInThreads), "in Threads"},
		{"a locked thread", place(locked, invited), "is locked"},
	} {
		who := moderator.where(tc.place)
		assert.Contains(t, w.request(who, w.write("Another claim.", nil)).Content, tc.want, tc.name)
		assert.Contains(t, w.fill(who, requested, "Write a note: misleading", "Mine.").Content, tc.want, tc.name)
		assert.Contains(t, w.click(who, note, "Publish (moderators)").Content, tc.want, tc.name)
		assert.Contains(t, w.click(who, note, "Dismiss (moderators)").Content, "is dismissed", tc.name)
	}
	assert.Zero(t, w.stub.CallCount("POST /requests"))
	assert.Zero(t, w.stub.CallCount("POST /notes"))
	assert.Zero(t, w.stub.CallCount("POST /notes/{id}/force-publish"))

	for name, place := range map[string]object{
		"a thread of a read-only channel":    place(thread, invited&^discordgo.PermissionSendMessages),
		"a locked thread that it may manage": place(locked, invited|discordgo.PermissionManageThreads),
		"a text channel without Connect":     place(text, invited&^discordgo.PermissionVoiceConnect),
		"a voice channel, as invited":        place(voice, invited),
		"an administrator's, past 64 bits":   {"app_permissions": "1180591620717411303432"}, // 1<<70 | 8
	} {
		assert.Contains(t, w.click(moderator.where(place), note, "Publish (moderators)").Content, "is published", name)
	}
}

func TestTheClickIsRefusedForAMessageThatCannotHaveAReply(t *testing.T) {
	t.Parallel()
	w := start(t)
	assert.Contains(t, w.request(reader, w.write("A thread's new name", object{"type": 4})).Content, "system message")
	for _, kind := range []int{19, 20, 23} {
		assert.Equal(t, "A note has been requested.", w.request(reader, w.write("A claim.", object{"type": kind})).Content)
	}

	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	w.refuse("GET /channels/", 403, `{"code":50001,"message":"Missing Access"}`)
	assert.Contains(t, w.click(moderator, note, "Publish (moderators)").Content, "private thread")
	w.refuse("GET /channels/", 503, "")
	assert.Equal(t, "A note has been requested.", w.request(reader, w.write("In an outage.", nil)).Content)
	w.stopIntercepting()
	w.remove(m)
	assert.Equal(t, "That message has been deleted.", w.click(moderator, note, "Publish (moderators)").Content)
	assert.False(t, w.noteOn(m).ForcePublished)
}

func TestAMessageThatTheBotCannotReadStopsNoRatingAndNoDismissal(t *testing.T) {
	t.Parallel()
	for status, body := range map[int]string{
		403: `{"code":50001,"message":"Missing Access"}`,
		429: `{"retry_after":3600}`,
		503: "",
	} {
		w := start(t)
		m, reply := w.published("A note.")
		w.refuse("GET /channels/", status, body)
		assert.Contains(t, w.click(reader, reply.sent, "Helpful").Content, "Your rating is saved", status)
		assert.Contains(t, w.click(someone(m.author), reply.sent, "Helpful").Content, "your own post", status)
		assert.Contains(t, w.click(moderator, reply.sent, "Dismiss (moderators)").Content, "is dismissed", status)
	}
}

func TestOnlyAModeratorRules(t *testing.T) {
	t.Parallel()
	w := start(t)
	note := w.writeNote(author, w.write("A claim.", nil), "A note.")
	const moderating = discordgo.PermissionAdministrator | discordgo.PermissionManageServer |
		discordgo.PermissionManageMessages | discordgo.PermissionModerateMembers
	for label, route := range map[string]string{
		"Publish (moderators)": "POST /notes/{id}/force-publish",
		"Dismiss (moderators)": "POST /notes/{id}/dismiss",
	} {
		demoted := someone(moderator.id).granted((1<<53 - 1) &^ moderating)
		assert.Contains(t, w.click(demoted, note, label).Content, "Only a moderator", "the buttons were given to this member")
		assert.Zero(t, w.stub.CallCount(route))
		for n, tc := range []struct {
			permission int64
			admin      bool
		}{
			{discordgo.PermissionManageMessages, false},
			{discordgo.PermissionModerateMembers, false},
			{discordgo.PermissionManageServer, true},
			{discordgo.PermissionAdministrator, true},
		} {
			assert.Contains(t, w.click(someone("m").granted(tc.permission), note, label).Content, "whatever its ratings")
			want := opennotes.Identity{
				Platform: "discord", Scope: guild, UserID: "m", Username: "zoë", Admin: tc.admin, Moderator: true,
			}
			assert.Equal(t, want, w.stub.CallsTo(route)[n].Identity)
		}
	}
}

func TestAnIDWorksOnlyInItsMessagesChannel(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.dispatch("GUILD_CREATE", object{"id": otherGuild})
	m := w.write("A claim.", nil)
	w.writeNote(author, m, "A note.")
	note := string(w.noteOn(m).ID)
	req := string(w.noteOn(m).RequestID)

	admin := someone(author.id).granted(discordgo.PermissionAdministrator)
	for name, who := range map[string]member{
		"another channel":                      admin.in(guild, otherChannel),
		"another guild":                        admin.in(otherGuild, otherChannel),
		"another guild that names the channel": admin.in(otherGuild, channel),
	} {
		for _, id := range []string{
			"rate:HELPFUL:" + note, "rule:publish:" + note, "rule:dismiss:" + note,
			"read::" + note, "delete:confirm:" + note, "hide:confirm:" + req, "rule:reopen:" + note,
		} {
			assert.Equal(t, "That could not be found here.", w.press(who, id).Content, "%s: %s", name, id)
		}
		for _, id := range []string{"write:NOT_MISLEADING:" + req, "edit::" + note} {
			assert.Contains(t, w.ask(who, kindModal, submission(id, "Mine.")).Content, "could not be found", "%s: %s", name, id)
		}
		if who.channel != channel { // which is Discord's word, and no member's
			assert.Equal(t, "That message has been deleted.", w.press(who, "hide:confirm:"+m.id).Content, name)
		}
		assert.NotContains(t, w.press(who, "view:0:"+m.id).Content, "A note.", name)
	}

	require.Len(t, w.notesOn(m), 1)
	after := w.noteOn(m)
	assert.Equal(t, "A note.", after.Summary)
	assert.Zero(t, after.RatingsCount)
	assert.False(t, after.ForcePublished)
	assert.Zero(t, w.stub.CallCount("POST /moderation-actions"))
}
