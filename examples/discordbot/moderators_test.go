package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const hideLabel = "Hide the message (moderators)"

// hide flags a message, and has it hidden.
func (w *world) hide(m stored) {
	w.t.Helper()
	question := w.click(moderator, w.request(moderator, m), hideLabel)
	require.Contains(w.t, w.click(moderator, question, "Delete the message").Content, "will be deleted")
}

func (w *world) awaitHidden(m stored) {
	w.t.Helper()
	w.eventually("the message is deleted", func() bool { return !w.exists(m) })
}

func TestHidingDeletesAMessageAndWhatTheBotPutUnderIt(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, _ := w.published("A note.")
	w.writeNote(reader, m, "An announced note.")
	_, otherReply := w.published("Another note.")
	answer := w.write("A member's reply.", object{"message_reference": object{"message_id": m.id}})

	question := w.click(moderator, w.view(moderator, m), hideLabel)
	assert.Contains(t, question.Content, "cannot be undone")
	timesOut := someone("m").granted(discordgo.PermissionModerateMembers)
	assert.NotContains(t, w.view(timesOut, m).buttons(), hideLabel)
	assert.NotContains(t, w.request(reader, m).buttons(), hideLabel)
	assert.Contains(t, w.click(reader, question, "Delete the message").Content, "Only a moderator")
	assert.Contains(t, w.click(timesOut, question, "Delete the message").Content, "you need the Manage Messages")
	oldInvite := moderator.where(object{"app_permissions": fmt.Sprint(invited &^ discordgo.PermissionManageMessages)})
	assert.Contains(t, w.click(oldInvite, question, "Delete the message").Content, "The bot needs the Manage Messages")
	assert.Zero(t, w.stub.CallCount("POST /moderation-actions"))

	assert.Contains(t, w.click(moderator, question, "Delete the message").Content, "will be deleted")
	w.awaitHidden(m)
	w.awaitBare(m)
	assert.True(t, w.exists(answer) && w.exists(otherReply))
	assert.Equal(t, "That message has been deleted.", w.click(moderator, question, "Delete the message").Content)
}

func TestAHideOutlastsAnOutageAndARestart(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.refuse("DELETE /channels/", 503, "")
	w.hide(m)
	w.eventually("the worker has tried again", func() bool { return w.count("DELETE /channels/") > maxAttempts })
	w.stop()
	w.stopIntercepting()
	w.startBot()
	w.awaitHidden(m)
	assert.Zero(t, w.count("POST /users/@me/channels"), "an outage is no refusal to report")
	assert.FileExists(t, w.settings.statePath+".hides")
}

func TestAModeratorIsToldOfAHideThatDiscordRefuses(t *testing.T) {
	t.Parallel()
	const twoFactor = `{"code":60003,"message":"Two factor is required for this operation"}`
	for _, tc := range []struct {
		name, refusal  string
		directOff      bool
		channel, cause string
	}{
		{"the guild demands two factors", twoFactor, false, directChannel + moderator.id, "two-factor authentication"},
		{"a permission was taken away", `{"code":50013,"message":"Missing Permissions"}`, false, directChannel + moderator.id, "Manage Messages"},
		{"the moderator takes no direct messages", twoFactor, true, channel, "<@moderator> Discord refused"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			w := start(t)
			w.with(func() { w.directOff = tc.directOff })
			m := w.write("A claim.", nil)
			w.refuse("DELETE /messages/"+m.id, 403, tc.refusal)
			w.hide(m)

			reports := func() []stored { return w.own(func(stored) bool { return true }) }
			w.eventually("the moderator is told", func() bool { return len(reports()) > 0 })
			w.awaitSyncs("GET /moderation-actions")
			require.Len(t, reports(), 1)
			assert.Equal(t, tc.channel, reports()[0].channel)
			assert.Contains(t, reports()[0].Content, tc.cause)
			assert.Contains(t, reports()[0].Content, "https://discord.com/channels/11/7/"+m.id)
			assert.Equal(t, 1, w.count("DELETE /channels/"), "a refusal is not repeated")

			w.stop()
			w.startBot()
			w.eventually("a start tries once more, and reports again", func() bool { return len(reports()) == 2 })

			w.stopIntercepting()
			w.hide(m) // once the cause is put right
			w.awaitHidden(m)
		})
	}
}

func TestAMessageWithoutWordsCanBeHidden(t *testing.T) {
	t.Parallel()
	w := start(t)
	for _, command := range []func(member, stored) sent{w.request, w.view} {
		picture := w.write("", nil)
		assert.Empty(t, command(reader, picture).buttons())
		w.click(moderator, w.click(moderator, command(moderator, picture), hideLabel), "Delete the message")
		w.awaitHidden(picture)
	}
}

func TestAScannersActionDeletesNothing(t *testing.T) {
	logs := captureLog(t)
	w := start(t)
	m := w.write("A suspect claim.", nil)
	w.request(reader, m)
	var proposed opennotes.ActionID
	for _, tier := range []opennotes.ActionTier{opennotes.TierImmediate, opennotes.TierConsensus} {
		var err error
		proposed, err = w.stub.ProposeAction(serverstub.Proposal{RequestID: w.requestsOn(m)[0].ID, Tier: tier})
		require.NoError(t, err)
	}

	later := w.write("A claim.", nil)
	w.hide(later)
	w.awaitHidden(later)
	w.awaitSyncs("GET /moderation-actions")
	assert.True(t, w.exists(m))
	action, err := w.notes.Actions.Get(t.Context(), observer, proposed)
	require.NoError(t, err)
	assert.Equal(t, opennotes.ActionProposed, action.State)
	assert.NotContains(t, logs.String(), string(proposed), "a proposal is left alone, and is no failure")

	w.hide(m) // although the scanner has taken both tiers
	w.awaitHidden(m)
}

func TestAnOverturnedHideIsLogged(t *testing.T) {
	logs := captureLog(t)
	w := start(t)
	w.hide(w.write("A claim.", nil))
	var hide *opennotes.Action
	w.eventually("the hide is acknowledged", func() bool {
		for action, err := range w.notes.Actions.All(t.Context(), observer, opennotes.ActionFilter{}) {
			assert.NoError(t, err)
			hide = action
		}
		return hide != nil && hide.State == opennotes.ActionApplied
	})
	_, err := w.notes.Actions.Move(t.Context(), observer, hide.ID, opennotes.MoveActionParams{State: opennotes.ActionOverturned})
	require.NoError(t, err)
	w.eventually("the operator is told", func() bool { return strings.Contains(logs.String(), "has no Unhide") })
}

func TestReopeningGivesANoteBackToItsRaters(t *testing.T) {
	t.Parallel()
	const reopen = "Reopen (moderators)"
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	assert.NotContains(t, note.buttons(), reopen)

	misclick := w.click(moderator, note, "Dismiss (moderators)")
	w.awaitBare(m)
	assert.Contains(t, w.click(reader, misclick, reopen).Content, "Only a moderator")
	assert.Contains(t, w.click(moderator, misclick, reopen).Content, "is reopened")
	w.awaitAnnouncement(m)
	w.eventually("the server has scored it again", func() bool { return w.noteOn(m).Status == opennotes.NoteNeedsMoreRatings })
	assert.Equal(t, []string{"A note."}, w.queue(reader, "needs-rating"))

	w.click(moderator, note, "Publish (moderators)")
	reply := w.awaitReply(m, "A note.")
	assert.NotContains(t, w.view(reader, m).buttons(), reopen)
	w.click(moderator, w.view(moderator, m), reopen)
	assert.Equal(t, reply.id, w.awaitAnnouncement(m).id)
}

func TestADryRunChangesNoChannelUntilTheBotGoesLive(t *testing.T) {
	logs := captureLog(t)
	w := newWorld(t)
	w.settings.dryRun = true
	w.startBot()
	m, spam := w.write("A claim.", nil), w.write("Spam.", nil)
	w.fill(author, w.request(author, m), "Write a note: misleading", "A note.")
	assert.Contains(t, w.click(moderator, w.view(moderator, m), "Publish (moderators)").Content, "dry run")
	question := w.click(moderator, w.view(moderator, spam), hideLabel)
	assert.Contains(t, w.click(moderator, question, "Delete the message").Content, "dry run")
	w.eventually("both steps are logged", func() bool {
		return strings.Contains(logs.String(), string(adapter.OpStepReply)) && strings.Contains(logs.String(), string(adapter.OpStepHide))
	})
	w.stop()
	for _, method := range []string{"POST", "PATCH", "DELETE"} {
		assert.Zero(t, w.count(method+" /channels/"), method)
	}

	w.settings.dryRun = false
	w.startBot()
	w.awaitReply(m, "A note.")
	w.awaitHidden(spam)
}
