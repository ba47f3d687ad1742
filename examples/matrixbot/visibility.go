package main

import (
	"context"
	"encoding/json"
	"net/http"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// audience says who can read a post, as far as one member's command needs to know.
type audience int

const (
	notTheMember audience = iota // it is redacted, unknown, or from before the member's time
	someMembers                  // the member can, but those who joined after it cannot
	wholeRoom
)

// audienceOf applies the room's history visibility as it was when the post was sent.
// Under "invited", or with no setting, it is stricter than Matrix: the member must have
// joined by then.
func (h homeserver) audienceOf(ctx context.Context, room id.RoomID, post id.EventID, member id.UserID) (audience, error) {
	then, err := h.contextOf(ctx, room, post, mautrix.FilterPart{
		Types:           []event.Type{event.StateHistoryVisibility},
		LazyLoadMembers: true,
	})
	if isRefusal(err) {
		return notTheMember, nil
	}
	if err != nil {
		return notTheMember, err
	}
	if then.Event == nil || then.Event.Unsigned.RedactedBecause != nil {
		return notTheMember, nil
	}
	switch stateField(then.State, event.StateHistoryVisibility, "", "history_visibility") {
	case "shared", "world_readable":
		return wholeRoom, nil
	}

	then, err = h.contextOf(ctx, room, post, mautrix.FilterPart{
		Types:   []event.Type{event.StateMember},
		Senders: []id.UserID{member},
	})
	if err != nil {
		return notTheMember, err
	}
	if stateField(then.State, event.StateMember, member.String(), "membership") == "join" {
		return someMembers, nil
	}
	return notTheMember, nil
}

// stateField returns a text field of one state event, or "" if there is none.
func stateField(state []*event.Event, eventType event.Type, stateKey, field string) string {
	for _, evt := range state {
		// By name, since mautrix does not class a history visibility event as state.
		if evt.Type.Type == eventType.Type && evt.GetStateKey() == stateKey {
			value, _ := evt.Content.Raw[field].(string)
			return value
		}
	}
	return ""
}

// contextOf returns an event, its place in the timeline, and the room's state at that
// place. mautrix's Context cannot ask for 0 neighbours, and with any, the state is that
// of the last neighbour.
func (h homeserver) contextOf(
	ctx context.Context, room id.RoomID, eventID id.EventID, filter mautrix.FilterPart,
) (*mautrix.RespContext, error) {
	if err := checkEventID(eventID); err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(filter)
	if err != nil {
		return nil, err
	}
	path := mautrix.ClientURLPath{"v3", "rooms", room, "context", eventID}
	url := h.BuildURLWithQuery(path, map[string]string{"limit": "0", "filter": string(encoded)})
	var answer mautrix.RespContext
	_, err = h.MakeRequest(ctx, http.MethodGet, url, nil, &answer)
	return &answer, err
}
