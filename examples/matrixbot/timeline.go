package main

import (
	"context"
	"encoding/json"
	"iter"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"
)

// pageSize is how many events one call asks for.
const pageSize = 100

// isEventID keeps what is no event id out of a URL's path. Members choose the ids in their
// replies, and another program's request may name no post.
func isEventID(eventID id.EventID) bool {
	const maxBytes = 255
	text := eventID.String()
	return strings.HasPrefix(text, "$") && len(text) <= maxBytes && !strings.Contains(text, "\x00")
}

func (h homeserver) event(ctx context.Context, room id.RoomID, eventID id.EventID) (roomEvent, error) {
	if !isEventID(eventID) {
		return roomEvent{}, errNoMessage
	}
	answer, err := h.get(ctx, inRoom(room, "event", eventID), nil)
	return eventIn(room, answer), err
}

// contextOf returns an event's place in the timeline, and the room's state at that place.
// It asks for no neighbours: with any, the state is that of the last neighbour.
func (h homeserver) contextOf(
	ctx context.Context, room id.RoomID, eventID id.EventID, filter mautrix.FilterPart,
) (gjson.Result, error) {
	if !isEventID(eventID) {
		return gjson.Result{}, errNoMessage
	}
	return h.get(ctx, inRoom(room, "context", eventID), query{"limit": "0", "filter": encode(filter)})
}

// sentAfter yields a user's events that follow an event, oldest first.
func (h homeserver) sentAfter(ctx context.Context, room id.RoomID, after id.EventID, sender id.UserID) iter.Seq2[roomEvent, error] {
	return func(yield func(roomEvent, error) bool) {
		filter := mautrix.FilterPart{Senders: []id.UserID{sender}, LazyLoadMembers: true}
		place, err := h.contextOf(ctx, room, after, filter)
		if err != nil {
			yield(roomEvent{}, err)
			return
		}
		q := query{"dir": "f", "from": place.Get("end").Str, "filter": encode(filter)}
		for evt, err := range h.pages(ctx, room, inRoom(room, "messages"), q, "end") {
			wanted := err != nil || evt.Sender == sender // a homeserver may ignore a filter
			if wanted && !yield(evt, err) {
				return
			}
		}
	}
}

// pages yields the events of a paged call. next names the field that leads to the next page.
func (h homeserver) pages(
	ctx context.Context, room id.RoomID, path mautrix.ClientURLPath, q query, next string,
) iter.Seq2[roomEvent, error] {
	return func(yield func(roomEvent, error) bool) {
		q["limit"] = strconv.Itoa(pageSize)
		for {
			page, err := h.get(ctx, path, q)
			if err != nil {
				yield(roomEvent{}, err)
				return
			}
			for _, evt := range eventsIn(room, page.Get("chunk")) {
				if !yield(evt, nil) {
					return
				}
			}
			q["from"] = page.Get(next).Str
			if q["from"] == "" {
				return
			}
		}
	}
}

func encode(filter mautrix.FilterPart) string {
	encoded, _ := json.Marshal(filter) // it holds only texts, numbers and booleans
	return string(encoded)
}
