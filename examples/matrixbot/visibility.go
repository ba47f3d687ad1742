package main

import (
	"context"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// audience says who can read a post, as far as one member's command needs to know.
type audience int

const (
	notTheMember audience = iota // it is unknown, or from before the member's time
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
	switch stateField(then, event.StateHistoryVisibility, "", "history_visibility") {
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
	if stateField(then, event.StateMember, member.String(), "membership") == "join" {
		return someMembers, nil
	}
	return notTheMember, nil
}

// stateField returns a text field of one state event in an answer of contextOf, or "".
func stateField(then gjson.Result, stateType event.Type, stateKey, field string) string {
	for _, evt := range eventsIn("", then.Get("state")) {
		if evt.isState(stateType, stateKey) {
			return evt.field(field).Str
		}
	}
	return ""
}
