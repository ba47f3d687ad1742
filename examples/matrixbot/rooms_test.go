package main

import (
	"net/http"
	"strings"
	"sync/atomic"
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

			assert.Contains(t, r.ask(w.owner, note, "!publish").body, "Published", "the creator")
			r.waitForReply("A note.")
			assert.Contains(t, r.ask(w.owner, post, "!hide").body, "power level", "the bot may not redact")
			r.setLevel(w.botAccount, 50)
			r.setLevel(member, 49)
			for _, command := range []string{"!publish", "!dismiss", "!reopen", "!delete"} {
				assert.Contains(t, r.ask(member, note, command).body, "moderator", command)
			}
			assert.Contains(t, r.ask(member, post, "!hide").body, "moderator")
			r.setLevel(member, 50)
			assert.Contains(t, r.ask(member, note, "!dismiss").body, "Dismissed")
			r.waitForNoReply()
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
	reply := r.publishNote(author, post, "A note.")

	_, err := w.owner.KickUser(t.Context(), r.id, &mautrix.ReqKickUser{UserID: w.botAccount.UserID})
	require.NoError(t, err)
	whileAway := r.send(w.owner, textMessage(reply.ID, "!dismiss"))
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
	r.waitFor("the hide to be acknowledged", func() bool { return r.onlyAction().State == opennotes.ActionApplied })
	r.bot.stop()

	overturn := opennotes.MoveActionParams{State: opennotes.ActionOverturned}
	_, err := r.stub.Client().Actions.Move(t.Context(), r.identity(), r.onlyAction().ID, overturn)
	require.NoError(t, err)
	r.startBot()

	r.bot.waitForLog("the hide was overturned")
}

func TestARefusedHideIsReportedToItsModeratorAndCanBeRepeated(t *testing.T) {
	r := newWorld(t).newRoom()
	post := r.post(r.newMember("poster"), "Spam.")
	held := r.toStub.holdAnswer(post.String())
	r.send(r.owner, textMessage(post, "!hide"))
	r.waitUntilClosed("the hide to get under way", held.reached)
	r.setLevel(r.botAccount, 0)
	close(held.release)

	r.waitFor("the report", func() bool { return len(saying(r.botMessages(), "did not let me redact")) == 1 })
	report := saying(r.botMessages(), "did not let me redact")[0]
	assert.Contains(t, report.body, linkTo(post))
	assert.Equal(t, object{"user_ids": []any{r.owner.UserID.String()}}, report.content["m.mentions"])

	r.setLevel(r.botAccount, 50)
	r.ask(r.owner, post, "!hide")
	r.waitFor("the post to go", func() bool { return r.isRedacted(post) })
}

func TestARoomThatFailsAtTheStartHoldsUpNoOtherAndIsTriedAgain(t *testing.T) {
	w := newWorld(t)
	broken := w.newRoom()
	working := w.newRoom()
	w.bot.stop()
	var failing atomic.Bool
	failing.Store(true)
	w.toSynapse.answerWith(http.StatusInternalServerError, "M_UNKNOWN", func(call *http.Request) bool {
		return failing.Load() && strings.Contains(call.URL.Path, broken.id.String())
	})
	waiting := broken.post(w.owner, "!help")

	w.startBot()
	working.ask(w.owner, "", "!help")
	w.bot.waitForLog("trouble in a room")
	require.Empty(t, broken.marked("command", waiting.String()))
	failing.Store(false)

	broken.answerTo(waiting)
	broken.publishNote(w.owner, broken.post(w.owner, "A claim."), "A note.")
}

// upgrade returns the room that replaces r.
func (r *room) upgrade() *room {
	var upgraded struct {
		Room id.RoomID `json:"replacement_room"`
	}
	url := r.owner.BuildClientURL("v3", "rooms", r.id, "upgrade")
	_, err := r.owner.MakeRequest(r.t.Context(), http.MethodPost, url, object{"new_version": "12"}, &upgraded)
	require.NoError(r.t, err)
	return &room{world: r.world, id: upgraded.Room}
}

func TestTheBotFollowsARoomsUpgrade(t *testing.T) {
	old := newWorld(t).oldRoom()
	reply := old.publishNote(old.owner, old.post(old.owner, "A claim."), "An old note.")

	r := old.upgrade()

	r.waitFor("the greeting", func() bool { return len(r.botMessages()) == 1 })
	assert.Contains(t, r.botMessages()[0].body, "The notes stay with their posts in the old room")
	r.publishNote(r.owner, r.post(r.owner, "A claim."), "A new note.")
	old.ask(old.owner, reply.ID, "!dismiss")
	old.waitForNoReply()
}

func TestTheBotAsksForAnInvitationToAnUpgradedPrivateRoom(t *testing.T) {
	old := newWorld(t).oldRoom()
	old.setState(event.StateJoinRules, object{"join_rule": "invite"})

	r := old.upgrade()

	old.waitFor("the request", func() bool { return len(saying(old.botMessages(), "please invite me")) == 1 })
	r.inviteBot()
	assert.Contains(t, r.botMessages()[0].body, "The notes stay with their posts in the old room")
}

func TestAnUpgradeIsNoWayRoundTheListOfInviters(t *testing.T) {
	w := newQuietWorld(t)
	w.startBot("MATRIXBOT_INVITERS=" + w.owner.UserID.String())
	old := w.oldRoom()
	admin := old.newMember("admin")
	old.setLevel(admin, 100)
	other := w.createRoom(&mautrix.ReqCreateRoom{})

	_, err := admin.SendStateEvent(t.Context(), old.id, event.StateTombstone, "", object{"replacement_room": other.id})
	require.NoError(t, err)
	old.settle()

	assert.Len(t, saying(old.botMessages(), "please invite me"), 1)
	joined, err := w.botAccount.JoinedRooms(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []id.RoomID{old.id}, joined.JoinedRooms)
}
