package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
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
	m, reply := w.published("A note.")
	other, otherReply := w.published("Another note.")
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
	w.eventually("all three are gone", func() bool {
		return !w.exists(m) && !w.exists(reply) && len(w.announcementsOn(m)) == 0
	})
	assert.True(t, w.exists(answer) && w.exists(otherReply))
	assert.Len(t, w.announcementsOn(other), 1)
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
	assert.FileExists(t, w.settings.statePath+".hides")
}

func TestAHideThatDiscordRefusesIsTriedOnce(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.refuse("DELETE /messages/"+m.id, 403, `{"code":50013,"message":"Missing Permissions"}`)
	w.hide(m)
	w.eventually("the worker has tried", func() bool { return w.count("DELETE /channels/") > 0 })
	w.awaitSyncs("GET /moderation-actions")
	assert.Equal(t, 1, w.count("DELETE /channels/"))
}

func TestAModeratorCanHideWhatAScannerHasActedOn(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A suspect claim.", nil)
	w.request(reader, m)
	_, err := w.stub.ProposeAction(serverstub.Proposal{RequestID: w.requestsOn(m)[0].ID, Tier: opennotes.TierImmediate})
	require.NoError(t, err)
	w.awaitSyncs("GET /moderation-actions")
	require.True(t, w.exists(m))
	w.hide(m)
	w.awaitHidden(m)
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
	question := w.click(moderator, w.request(moderator, m), hideLabel)
	assert.Contains(t, w.click(moderator, question, "Delete the message").Content, "by hand")

	later := w.write("A claim.", nil)
	w.hide(later)
	w.awaitHidden(later)
	w.awaitSyncs("GET /moderation-actions")
	assert.True(t, w.exists(m))
	action, err := w.notes.Actions.Get(t.Context(), observer, proposed)
	require.NoError(t, err)
	assert.Equal(t, opennotes.ActionProposed, action.State)
	assert.NotContains(t, logs.String(), string(proposed), "a proposal is held, and is no failure")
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
	w.eventually("the operator is told", func() bool { return strings.Contains(logs.String(), "cannot restore") })
}
