package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestPowerLevelsDecideWhoIsAModerator(t *testing.T) {
	for _, version := range []id.RoomVersion{"10", "12"} {
		t.Run("room version "+string(version), func(t *testing.T) {
			w := newWorld(t)
			r := w.createRoom(&mautrix.ReqCreateRoom{RoomVersion: version})
			r.inviteBot()
			member := r.newMember("member")
			post := r.post(member, "A claim.")
			note := r.writeNote(r.newMember("author"), post, "A note.").ID

			assert.Contains(t, r.ask(w.owner, note, "!dismiss").body, "Dismissed", "the creator")
			assert.Contains(t, r.ask(w.owner, post, "!hide").body, "power level", "the bot may not redact")
			r.setLevel(w.botAccount, 50)
			r.setLevel(member, 49)
			for _, command := range []string{"!publish", "!dismiss", "!delete"} {
				assert.Contains(t, r.ask(member, note, command).body, "moderator", command)
			}
			assert.Contains(t, r.ask(member, post, "!hide").body, "moderator")
			r.setLevel(member, 50)
			assert.Contains(t, r.ask(member, note, "!publish").body, "Published")
			r.waitForReply("A note.")
			assert.True(t, r.holds(member, "A claim."))
		})
	}
}

func TestAnAdditionalCreatorIsAModerator(t *testing.T) {
	w := newWorld(t)
	creator := w.register("creator")
	r := w.createRoom(&mautrix.ReqCreateRoom{
		RoomVersion:     "12",
		CreationContent: object{"additional_creators": []id.UserID{creator.UserID}},
	})
	r.inviteBot()
	r.join(creator)
	note := r.writeNote(w.owner, r.post(w.owner, "A claim."), "A note.")
	assert.Contains(t, r.ask(creator, note.ID, "!publish").body, "Published")
}

func TestTheBotSaysWhyItLeavesAnEncryptedRoom(t *testing.T) {
	encrypt := func(r *room) { r.setState(event.StateEncryption, object{"algorithm": "m.megolm.v1.aes-sha2"}) }
	for name, prepare := range map[string]func(*world) *room{
		"encrypted before the invitation": func(w *world) *room {
			r := w.createRoom(&mautrix.ReqCreateRoom{})
			encrypt(r)
			r.invite(w.botAccount)
			return r
		},
		"encrypted later": func(w *world) *room {
			r := w.newRoom()
			encrypt(r)
			return r
		},
		"encrypted while the bot was down": func(w *world) *room {
			r := w.newRoom()
			w.bot.stop()
			encrypt(r)
			w.startBot()
			return r
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := prepare(newWorld(t))
			r.waitFor("the bot to leave", func() bool { return r.botMembership().Membership == event.MembershipLeave })
			messages := r.botMessages()
			assert.Contains(t, messages[len(messages)-1].body, "This room is encrypted")
			assert.Contains(t, r.botMembership().Reason, "This room is encrypted")
		})
	}
}

func TestOnlyNamedInvitersAreFollowed(t *testing.T) {
	w := newQuietWorld(t)
	friend := w.register("friend")
	w.startBot("MATRIXBOT_INVITERS=@someone:matrix.test, " + friend.UserID.String())
	r := w.createRoom(&mautrix.ReqCreateRoom{})
	r.join(friend)
	r.setLevel(friend, 50)

	r.invite(w.botAccount)
	r.waitFor("the bot to decline", func() bool { return r.botMembership().Membership == event.MembershipLeave })
	assert.Empty(t, r.botMessages())

	_, err := friend.InviteUser(t.Context(), r.id, &mautrix.ReqInviteUser{UserID: w.botAccount.UserID})
	require.NoError(t, err)
	r.waitFor("the greeting", func() bool { return len(r.botMessages()) == 1 })
}

func TestByDefaultOnlyTheBotsHomeserverMayInvite(t *testing.T) {
	b := bot{matrix: homeserver{&mautrix.Client{UserID: "@bot:matrix.test"}}}
	assert.True(t, b.mayInvite("@alice:matrix.test"))
	assert.False(t, b.mayInvite("@alice:other.test"))
	assert.False(t, b.mayInvite(""))
}

func TestAKickedBotLeavesTheRoomAloneAndCarriesOnWhenInvitedBack(t *testing.T) {
	w := newWorld(t)
	r := w.createRoom(&mautrix.ReqCreateRoom{})
	author := r.newMember("author")
	post := r.post(w.owner, "A claim.")
	beforeJoining := r.send(author, textMessage(post, "!flag"))
	r.inviteBot()
	announcement, reply := r.publishNote(author, post, "A note.")

	_, err := w.owner.KickUser(t.Context(), r.id, &mautrix.ReqKickUser{UserID: w.botAccount.UserID})
	require.NoError(t, err)
	whileAway := r.send(w.owner, textMessage(announcement.ID, "!dismiss"))
	w.waitFor("a healthy bot that serves no room", func() bool {
		status, body := w.bot.checkHealth()
		return status == http.StatusOK && strings.Count(body, `"communities":0`) == 2 // in both loops
	})

	r.inviteBot()
	r.settle()
	assert.Empty(t, r.marked("command", beforeJoining.String()))
	assert.Empty(t, r.marked("command", whileAway.String()))
	assert.Equal(t, reply.ID, r.waitForReply("A note.").ID)
	r.ask(w.owner, reply.ID, "!dismiss")
	r.waitForNoReply()
}

func TestARefusedReplyIsPermanent(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement := r.writeNote(r.owner, r.post(r.owner, "A claim."), "A note.")

	r.setLevel(r.botAccount, -1) // below the level for sending
	r.send(r.owner, textMessage(announcement.ID, "!publish"))
	r.bot.waitForLog(publish.ErrPermanent.Error())

	r.setLevel(r.botAccount, 50)
	r.ask(r.owner, announcement.ID, "!publish")
	r.waitForReply("A note.")
}

func TestOnlyAModeratorsHideRedacts(t *testing.T) {
	r := newWorld(t).newRoom()
	poster := r.newMember("poster")
	r.ask(poster, r.post(poster, "Suspected."), "!flag")
	for request, err := range r.stub.Client().Requests.All(t.Context(), r.identity(), opennotes.RequestFilter{}) {
		require.NoError(t, err)
		for _, tier := range []opennotes.ActionTier{opennotes.TierImmediate, opennotes.TierConsensus} {
			_, err = r.stub.ProposeAction(serverstub.Proposal{RequestID: request.ID, Tier: tier})
			require.NoError(t, err)
		}
	}

	r.ask(r.owner, r.post(poster, "Hidden."), "!hide")

	r.waitFor("the later action to be carried out", func() bool { return !r.holds(poster, "Hidden.") })
	assert.True(t, r.holds(poster, "Suspected."))
}

func TestAnOverturnedHideIsReportedAsBeyondUndoing(t *testing.T) {
	r := newWorld(t).newRoom()
	r.ask(r.owner, r.post(r.owner, "Hidden."), "!hide")
	actions := r.stub.Client().Actions
	var applied *opennotes.Action
	r.waitFor("the hide to be acknowledged", func() bool {
		for action, err := range actions.All(t.Context(), r.identity(), opennotes.ActionFilter{}) {
			require.NoError(t, err)
			applied = action
		}
		return applied.State == opennotes.ActionApplied
	})
	r.bot.stop()

	_, err := actions.Move(t.Context(), r.identity(), applied.ID, opennotes.MoveActionParams{State: opennotes.ActionOverturned})
	require.NoError(t, err)
	r.startBot()

	r.bot.waitForLog("a redaction cannot be undone")
}
