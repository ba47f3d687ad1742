package main

import (
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
)

// roomEvent is an event as the homeserver sent it.
//
// A member chooses an event's content freely, and mautrix's types reject some of it, such as
// a number of 401 digits. They then reject the whole answer that holds the event, at every
// try. So the bot decodes no event. It picks out the fields that it needs, and a field that
// is missing or has the wrong type reads as empty.
type roomEvent struct {
	ID     id.EventID
	RoomID id.RoomID
	Sender id.UserID
	Type   string
	SentAt time.Time // by the clock of the sender's homeserver
	json   gjson.Result
}

func eventIn(room id.RoomID, json gjson.Result) roomEvent {
	return roomEvent{
		ID:     id.EventID(json.Get("event_id").Str),
		RoomID: room,
		Sender: id.UserID(json.Get("sender").Str),
		Type:   json.Get("type").Str,
		SentAt: time.UnixMilli(json.Get("origin_server_ts").Int()),
		json:   json,
	}
}

func eventsIn(room id.RoomID, list gjson.Result) []roomEvent {
	var events []roomEvent
	for _, json := range list.Array() {
		events = append(events, eventIn(room, json))
	}
	return events
}

// field returns the part of the event's content that a list of keys leads to.
func (e roomEvent) field(keys ...string) gjson.Result {
	value := e.json.Get("content")
	for _, key := range keys {
		value = value.Get(gjson.Escape(key))
	}
	return value
}

func (e roomEvent) redacted() bool {
	return e.json.Get("unsigned.redacted_because").Exists()
}

// isState reports whether the event sets one piece of the room's state.
func (e roomEvent) isState(stateType event.Type, stateKey string) bool {
	key := e.json.Get("state_key")
	return e.Type == stateType.Type && key.Exists() && key.Str == stateKey
}

// isPost tells what a member said from a room's settings and its members' arrivals.
// Redacting one of those would change the room.
func (e roomEvent) isPost() bool {
	return !e.json.Get("state_key").Exists() && e.Type != event.EventRedaction.Type
}

// isJoinOf tells a user's arrival from a change of their name, which is also a "join".
func (e roomEvent) isJoinOf(user id.UserID) bool {
	isJoined := e.isState(event.StateMember, user.String()) && e.field("membership").Str == "join"
	wasJoined := e.json.Get("unsigned.prev_content.membership").Str == "join"
	return isJoined && !wasJoined
}

// related returns the event that this one has a relation of a type to, or "".
func (e roomEvent) related(relation event.RelationType) id.EventID {
	if e.field("m.relates_to", "rel_type").Str != string(relation) {
		return ""
	}
	return id.EventID(e.field("m.relates_to", "event_id").Str)
}

// changed returns the event that this one edits or redacts, or "".
func (e roomEvent) changed() id.EventID {
	if e.Type != event.EventRedaction.Type {
		return e.related(event.RelReplace)
	}
	if target := e.json.Get("redacts").Str; target != "" {
		return id.EventID(target)
	}
	return id.EventID(e.field("redacts").Str) // from room version 11 on
}

// isEditOf reports whether clients apply the event as an edit of the original. Anyone can
// send an edit of any message, but only the author's counts.
func (e roomEvent) isEditOf(original roomEvent) bool {
	isEdit := e.related(event.RelReplace) == original.ID && e.field("m.new_content").IsObject()
	return isEdit && e.Sender == original.Sender && e.Type == original.Type
}

// repliesTo returns the message that the event replies to, or "". In a thread each message
// names the one before it, which makes it no reply.
func (e roomEvent) repliesTo() id.EventID {
	if e.field("m.relates_to", "is_falling_back").Bool() {
		return ""
	}
	return id.EventID(e.field("m.relates_to", "m.in_reply_to", "event_id").Str)
}

// typed returns what the sender wrote, without the copy of the replied-to message that
// older clients put before it.
func (e roomEvent) typed() string {
	words := wordsOf(e.field())
	if e.field("m.relates_to", "m.in_reply_to", "event_id").Str == "" {
		return words
	}
	return event.TrimReplyFallbackText(words)
}

// wordsOf returns a content's plain text, or else its HTML, or else a poll's plain text.
func wordsOf(content gjson.Result) string {
	for _, key := range []string{"body", "formatted_body", "org.matrix.msc1767.text"} {
		if words := content.Get(gjson.Escape(key)).Str; strings.TrimSpace(words) != "" {
			return words
		}
	}
	return ""
}

// mark is empty for a redacted event. Trust it only if the bot is the sender.
func (e roomEvent) mark() mark {
	const key = "org.opennotes.bot"
	return mark{
		Kind:    kind(e.field(key, "kind").Str),
		Note:    opennotes.NoteID(e.field(key, "note").Str),
		Nonce:   e.field(key, "nonce").Str,
		Command: id.EventID(e.field(key, "command").Str),
	}
}
