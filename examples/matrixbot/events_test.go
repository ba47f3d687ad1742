package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// hugeNumber has 401 digits, which no float64 holds. Rooms up to version 5 allow it.
var hugeNumber = json.Number("1" + strings.Repeat("0", 400))

func withHugeNumber(content object) object {
	content["n"] = hugeNumber
	return content
}

// oldRoom returns a room of version 5 that the bot has joined and may moderate.
func (w *world) oldRoom() *room {
	r := w.createRoom(&mautrix.ReqCreateRoom{RoomVersion: "5"})
	r.setLevel(w.botAccount, 50)
	r.inviteBot()
	return r
}

func TestNoEventThatAMemberCanSendStopsTheBot(t *testing.T) {
	r := newWorld(t).oldRoom()
	member := r.newMember("member")
	ctx := t.Context()

	// The number reaches the bot in every kind of answer: of /sync, /messages, /event, /context
	// and /relations, in an event's content and in what the homeserver bundles with it.
	sendOddEvents := func() (post id.EventID) {
		post = r.send(member, withHugeNumber(textMessage("", "A claim.")))
		edit := withHugeNumber(textMessage("", "* An edited claim."))
		edit["m.new_content"] = withHugeNumber(textMessage("", "An edited claim."))
		edit["m.relates_to"] = object{"rel_type": "m.replace", "event_id": post}
		r.send(member, edit)
		r.sendRaw(member, "org.example.thread", withHugeNumber(object{"m.relates_to": object{"rel_type": "m.thread", "event_id": post}}))
		_, err := member.RedactEvent(ctx, r.id, r.post(member, "Oops."), mautrix.ReqRedact{Extra: withHugeNumber(object{})})
		require.NoError(t, err)
		for _, name := range []any{hugeNumber, "Member"} { // the second has the first as its prev_content
			state := object{"membership": "join", "org.example.name": name}
			_, err = member.SendStateEvent(ctx, r.id, event.StateMember, member.UserID.String(), state)
			require.NoError(t, err)
		}
		for _, content := range []object{
			{"msgtype": "m.text", "body": "!flag", "m.relates_to": 5},
			{"msgtype": "m.text", "body": "!flag", "m.relates_to": object{"m.in_reply_to": object{"event_id": hugeNumber}}},
			{"msgtype": "m.text", "body": "Deep.", "n": json.RawMessage(strings.Repeat("[", 120) + strings.Repeat("]", 120))},
			textMessage(id.EventID("$"+strings.Repeat("é", 20_000)), "!flag"),
			textMessage("$\x00", "!flag"),
		} {
			r.send(member, content)
		}
		r.sendRaw(member, "org.example.odd", object{"redacts": 5, "body": object{}, "msgtype": []int{1}})
		return post
	}
	post := sendOddEvents()
	assert.Contains(t, r.answerTo(r.send(member, withHugeNumber(textMessage(post, "!flag")))).body, "Flagged")

	r.bot.stop()
	post = sendOddEvents()
	for range 20 { // which leaves those events to be fetched by /messages
		r.post(r.owner, "Chatter.")
	}
	r.setState(event.StateHistoryVisibility, withHugeNumber(object{"history_visibility": "joined"}))
	invited := r.createRoom(&mautrix.ReqCreateRoom{RoomVersion: "5", CreationContent: withHugeNumber(object{})})
	invited.invite(r.botAccount)
	r.startBot()

	r.publishNote(r.owner, post, "A note.")
	r.ask(r.owner, post, "!hide")
	r.waitForNoReply()
	assert.Contains(t, r.ask(member, r.post(member, "A private claim."), "!flag").body, "Flagged")
	invited.waitFor("the greeting", func() bool { return len(invited.botMessages()) == 1 })
	invited.ask(r.owner, "", "!help")
	assert.Contains(t, r.flaggedTexts(), "An edited claim.")
	assert.NotContains(t, r.bot.log.String(), "trouble")
}

func TestAKeyInAnotherCaseIsNotTheBody(t *testing.T) {
	evt := eventIn("", gjson.Parse(`{"content": {"body": "What clients show.", "BODY": "A decoy."}}`))
	assert.Equal(t, "What clients show.", evt.typed())
}

// Synapse refuses such an event, but another homeserver may not.
func TestAnEventTooDeepForEncodingJSONSpoilsNoOther(t *testing.T) {
	deep := strings.Repeat("[", 20_000) + strings.Repeat("]", 20_000)
	events := eventsIn("", gjson.Parse(fmt.Sprintf(`[{"content": {"n": %s, "body": "One."}}, {"content": {"body": "Two."}}]`, deep)))
	require.Len(t, events, 2)
	assert.Equal(t, "One.Two.", events[0].typed()+events[1].typed())
}

// FuzzEvent puts any JSON in an event's content. The bot must read the fields that
// encoding/json finds there, and the next event must be unharmed.
func FuzzEvent(f *testing.F) {
	for _, seed := range []string{
		`{"msgtype": "m.text", "body": "!flag", "n": ` + string(hugeNumber) + `}`,
		`{"body": "> <@a:b> Q\n\n!note \ud83d\ude00\\", "m.relates_to": {"m.in_reply_to": {"event_id": "$a"}}}`,
		`{"m.relates_to": {"rel_type": "m.replace", "event_id": "$a"}, "m.new_content": {"body": "\"}]"}}`,
		`{"m.relates_to": "{\"rel_type\": \"m.replace\", \"event_id\": \"$a\"}", "m": {"relates_to": 1}}`,
		`{"m.relates_to": [{"rel_type": "m.replace", "event_id": "$a"}], "body": {"body": "x"}}`,
		`{"sender": "@admin:b", "state_key": "", "unsigned": {"redacted_because": {}}, "b\u006fdy": "\u0000"}`,
		`{"users": {"@a:b": "NaN"}, "redact": 1e999, "events": [], "org.opennotes.bot": {"note": 5}}`,
	} {
		f.Add(seed)
	}
	b := bot{matrix: homeserver{&mautrix.Client{UserID: "@bot:b"}}}
	f.Fuzz(func(t *testing.T, fuzzed string) {
		var content object
		decoder := json.NewDecoder(strings.NewReader(fuzzed))
		decoder.UseNumber()
		if decoder.Decode(&content) != nil {
			t.Skip()
		}
		served, err := json.Marshal(content) // a homeserver, too, writes each key once, and in UTF-8
		require.NoError(t, err)
		const timeline = `[{"content": %s, "type": "m.room.message", "sender": "@a:b"},
			{"content": {"msgtype": "m.text", "body": "!help"}, "type": "m.room.message"}]`

		events := eventsIn("", gjson.Parse(fmt.Sprintf(timeline, served)))

		require.Len(t, events, 2)
		require.True(t, b.isCommand(events[1]))
		evt := events[0]
		require.Equal(t, id.UserID("@a:b"), evt.Sender)
		require.True(t, evt.isPost())
		require.False(t, evt.redacted())
		for _, path := range [][]string{
			{"body"}, {"msgtype"}, {"m.new_content", "body"}, {"org.opennotes.bot", "note"},
			{"m.relates_to", "event_id"}, {"m.relates_to", "m.in_reply_to", "event_id"},
		} {
			require.Equal(t, stringAt(content, path...), evt.field(path...).Str, path)
		}
		require.Contains(t, wordsOf(evt.field()), evt.typed())
		if b.isCommand(evt) {
			require.Empty(t, evt.changed(), "an edit is no command")
		}
	})
}

func TestAnyPostCanBeHidden(t *testing.T) {
	r := newWorld(t).newRoom()
	member := r.newMember("member")
	poll := object{"question": object{"org.matrix.msc1767.text": "Spam?"}, "answers": []object{{"id": "yes"}}}
	for name, post := range map[string]id.EventID{
		"a sticker": r.sendRaw(member, "m.sticker", object{"body": "", "url": "mxc://matrix.test/spam"}),
		"a poll":    r.sendRaw(member, "org.matrix.msc3381.poll.start", object{"org.matrix.msc3381.poll.start": poll}),
		"only HTML": r.send(member, object{"msgtype": "m.text", "body": "", "format": "org.matrix.custom.html", "formatted_body": "<b>Spam</b>"}),
	} {
		assert.Contains(t, r.ask(r.owner, post, "!hide").body, "I am redacting", name)
		r.waitFor(name+" to go", func() bool { return r.isRedacted(post) })
	}
}

func TestARoomsSettingIsNoPost(t *testing.T) {
	r := newWorld(t).newRoom()
	topic, err := r.owner.SendStateEvent(t.Context(), r.id, event.StateTopic, "", object{"topic": "Cheese", "body": "Cheese"})
	require.NoError(t, err)

	assert.Contains(t, r.ask(r.owner, topic.EventID, "!hide").body, "cannot find")
}
