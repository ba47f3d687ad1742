package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
)

// object is an event's content. The tests write and read it as raw JSON, so that a mistake
// in the bot's own types cannot cancel itself out.
type object = map[string]any

type user struct {
	*mautrix.Client
}

// room is a Matrix room, as its owner sees it.
type room struct {
	*world
	id id.RoomID
}

// newRoom returns a room that the bot has joined and may moderate.
func (w *world) newRoom() *room {
	r := w.createRoom(&mautrix.ReqCreateRoom{})
	r.setLevel(w.botAccount, 50)
	r.inviteBot()
	return r
}

func (w *world) createRoom(request *mautrix.ReqCreateRoom) *room {
	request.Preset = "public_chat"
	created, err := w.owner.CreateRoom(w.t.Context(), request)
	require.NoError(w.t, err)
	return &room{world: w, id: created.RoomID}
}

func (r *room) invite(u *user) {
	_, err := r.owner.InviteUser(r.t.Context(), r.id, &mautrix.ReqInviteUser{UserID: u.UserID})
	require.NoError(r.t, err)
}

// inviteBot returns once the bot has greeted the room.
func (r *room) inviteBot() {
	r.t.Helper()
	before := len(r.botMessages())
	r.invite(r.botAccount)
	r.waitFor("the greeting", func() bool { return len(r.botMessages()) > before })
}

func (r *room) newMember(name string) *user {
	u := r.register(name)
	r.join(u)
	return u
}

func (r *room) join(u *user) {
	_, err := u.JoinRoomByID(r.t.Context(), r.id)
	require.NoError(r.t, err)
}

func (r *room) setState(eventType event.Type, state object) {
	_, err := r.owner.SendStateEvent(r.t.Context(), r.id, eventType, "", state)
	require.NoError(r.t, err)
}

func (r *room) setLevel(u *user, level int) {
	var levels object
	require.NoError(r.t, r.owner.StateEvent(r.t.Context(), r.id, event.StatePowerLevels, "", &levels))
	levels["users"].(object)[u.UserID.String()] = level
	r.setState(event.StatePowerLevels, levels)
}

func (r *room) botMembership() (member event.MemberEventContent) {
	require.NoError(r.t, r.owner.StateEvent(r.t.Context(), r.id, event.StateMember, r.botAccount.UserID.String(), &member))
	return member
}

// identity is the owner's, for reading the stub.
func (r *room) identity() opennotes.Identity {
	return opennotes.Identity{
		Platform: opennotes.PlatformMatrix,
		Scope:    opennotes.PlatformCommunityID(r.id),
		UserID:   r.owner.UserID.String(),
	}
}

func (r *room) send(from *user, message object) id.EventID {
	r.t.Helper()
	return r.sendRaw(from, event.EventMessage.Type, message)
}

func (r *room) sendRaw(from *user, eventType string, content any) id.EventID {
	r.t.Helper()
	sent, err := from.SendMessageEvent(r.t.Context(), r.id, event.NewEventType(eventType), content)
	require.NoError(r.t, err)
	return sent.EventID
}

// backdate has the bot take an event for older than it is.
func (r *room) backdate(eventID id.EventID, by time.Duration) {
	evt, err := r.owner.GetEvent(r.t.Context(), r.id, eventID)
	require.NoError(r.t, err)
	r.toSynapse.replace(fmt.Sprint(evt.Timestamp), fmt.Sprint(evt.Timestamp-by.Milliseconds()))
}

func (r *room) isRedacted(eventID id.EventID) bool {
	var evt struct{ Content map[string]json.RawMessage }
	_, err := r.owner.MakeRequest(r.t.Context(), http.MethodGet, r.owner.BuildClientURL("v3", "rooms", r.id, "event", eventID), nil, &evt)
	require.NoError(r.t, err)
	return len(evt.Content) == 0
}

// textMessage is a reply to parent, unless that is "".
func textMessage(parent id.EventID, body string) object {
	message := object{"msgtype": "m.text", "body": body}
	if parent != "" {
		message["m.relates_to"] = object{"m.in_reply_to": object{"event_id": parent}}
	}
	return message
}

func (r *room) post(from *user, body string) id.EventID {
	return r.send(from, textMessage("", body))
}

func (r *room) edit(from *user, original id.EventID, body string) id.EventID {
	message := textMessage("", "* "+body)
	message["m.new_content"] = textMessage("", body)
	message["m.relates_to"] = object{"rel_type": "m.replace", "event_id": original}
	return r.send(from, message)
}

func (r *room) redact(by *user, eventID id.EventID) {
	_, err := by.RedactEvent(r.t.Context(), r.id, eventID)
	require.NoError(r.t, err)
}

// ask sends a command, and returns the bot's answer.
func (r *room) ask(from *user, parent id.EventID, command string) seen {
	r.t.Helper()
	return r.answerTo(r.send(from, textMessage(parent, command)))
}

func (r *room) answerTo(command id.EventID) seen {
	r.t.Helper()
	r.waitFor("an answer", func() bool { return len(r.marked("command", command.String())) > 0 })
	return r.marked("command", command.String())[0]
}

// settle returns once the bot has handled every event so far, which is when it saves a
// position past them.
func (r *room) settle() {
	r.t.Helper()
	marker := r.post(r.owner, "!help") // which ends the bot's long poll
	place, err := r.owner.Context(r.t.Context(), r.id, marker, &mautrix.FilterPart{Types: []event.Type{event.EventSticker}}, 1)
	require.NoError(r.t, err)
	r.waitFor("the bot to save its position", func() bool {
		position, _ := os.ReadFile(filepath.Join(r.stateDir, "position"))
		return eventsBefore(string(position)) > eventsBefore(place.Start)
	})
}

var eventCount = regexp.MustCompile(`^(?:s|t\d+-)(\d+)_`)

// eventsBefore reads the number of events that precede one of Synapse's positions.
func eventsBefore(position string) (count int) {
	if match := eventCount.FindStringSubmatch(position); match != nil {
		count, _ = strconv.Atoi(match[1])
	}
	return count
}

// writeNote returns a new note's announcement.
func (r *room) writeNote(author *user, post id.EventID, note string) (announcement seen) {
	r.t.Helper()
	saved := r.ask(author, post, "!note "+note)
	require.Contains(r.t, saved.body, "Saved")
	return r.waitForOne("announcement", func(s seen) bool { return s.mark("note") == saved.mark("note") })
}

// publishNote returns a new note's reply.
func (r *room) publishNote(author *user, post id.EventID, note string) seen {
	r.t.Helper()
	r.ask(r.owner, r.writeNote(author, post, note).ID, "!publish")
	return r.waitForReply(note)
}

// waitForReply waits until the room has exactly one published reply with a text.
func (r *room) waitForReply(containing string) seen {
	r.t.Helper()
	return r.waitForOne("reply", func(s seen) bool { return strings.Contains(s.body, containing) })
}

func (r *room) waitForAnnouncement(containing string) seen {
	r.t.Helper()
	return r.waitForOne("announcement", func(s seen) bool { return strings.Contains(s.body, containing) })
}

func (r *room) waitForOne(kind string, matches func(seen) bool) seen {
	r.t.Helper()
	var found []seen
	r.waitFor("one such "+kind, func() bool {
		found = slices.DeleteFunc(r.marked("kind", kind), func(s seen) bool { return !matches(s) })
		return len(found) == 1
	})
	return found[0]
}

func saying(messages []seen, text string) []seen {
	return slices.DeleteFunc(slices.Clone(messages), func(s seen) bool { return !strings.Contains(s.body, text) })
}

func (r *room) waitForNoReply() {
	r.t.Helper()
	r.waitFor("the replies to go", func() bool { return len(r.replies()) == 0 })
}

func (r *room) replies() []seen {
	return r.marked("kind", "reply")
}

func (r *room) marked(field, value string) []seen {
	return slices.DeleteFunc(r.botMessages(), func(s seen) bool { return s.mark(field) != value })
}

// seen is one of the bot's messages as a client shows it, with its edits applied.
type seen struct {
	*event.Event
	content object
	body    string
	html    string
}

func (s seen) mark(field string) string {
	return stringAt(s.content, "org.opennotes.bot", field)
}

func (s seen) parent() id.EventID {
	return id.EventID(stringAt(s.Content.Raw, "m.relates_to", "m.in_reply_to", "event_id"))
}

func stringAt(o object, path ...string) string {
	for _, key := range path[:len(path)-1] {
		o, _ = o[key].(object)
	}
	value, _ := o[path[len(path)-1]].(string)
	return value
}

// botMessages returns the bot's notices that are not redacted, oldest first. It checks
// that none of them mentions anyone, but for the report of a refused hide.
func (r *room) botMessages() []seen {
	var messages []seen
	for _, evt := range r.history(r.botAccount) {
		shown := evt.Content.Raw
		if shown["msgtype"] != "m.notice" {
			continue
		}
		if !strings.HasPrefix(stringAt(shown, "body"), hideRefused) {
			require.Equal(r.t, object{}, shown["m.mentions"])
		}
		index := len(messages)
		if replacement, isEdit := shown["m.new_content"].(object); isEdit {
			require.Equal(r.t, object{}, replacement["m.mentions"])
			original := id.EventID(stringAt(shown, "m.relates_to", "event_id"))
			index = slices.IndexFunc(messages, func(s seen) bool { return s.ID == original })
			shown = replacement
		} else {
			messages = append(messages, seen{Event: evt})
		}
		if index >= 0 {
			messages[index].content = shown
			messages[index].body = stringAt(shown, "body")
			messages[index].html = stringAt(shown, "formatted_body")
		}
	}
	return messages
}

// history returns every message event of one sender, oldest first.
func (r *room) history(sender *user) []*event.Event {
	filter := mautrix.FilterPart{Senders: []id.UserID{sender.UserID}, Types: []event.Type{event.EventMessage}}
	page, err := r.owner.Messages(r.t.Context(), r.id, "", "", mautrix.DirectionForward, &filter, 1000)
	require.NoError(r.t, err)
	return page.Chunk
}

// holds reports whether Synapse still serves a text in any of a sender's events.
func (r *room) holds(sender *user, text string) bool {
	return slices.ContainsFunc(r.history(sender), func(evt *event.Event) bool {
		return strings.Contains(string(evt.Content.VeryRaw), text)
	})
}

// onlyAction returns the room's one moderation action, as the stub has it.
func (r *room) onlyAction() *opennotes.Action {
	var actions []*opennotes.Action
	for action, err := range r.stub.Client().Actions.All(r.t.Context(), r.identity(), opennotes.ActionFilter{}) {
		require.NoError(r.t, err)
		actions = append(actions, action)
	}
	require.Len(r.t, actions, 1)
	return actions[0]
}
