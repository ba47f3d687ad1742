package main

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// powerLevels is what decides each user's power in a room.
type powerLevels struct {
	content gjson.Result // of m.room.power_levels, which a room may lack
	create  roomEvent
}

// powerLevels reads a room's power levels as they are now.
func (h homeserver) powerLevels(ctx context.Context, room id.RoomID) (powerLevels, error) {
	content, err := h.get(ctx, inRoom(room, "state", event.StatePowerLevels, ""), nil)
	if err != nil && !errors.Is(err, mautrix.MNotFound) {
		return powerLevels{}, err
	}
	create, err := h.createEvent(ctx, room)
	return powerLevels{content: content, create: create}, err
}

func (h homeserver) createEvent(ctx context.Context, room id.RoomID) (roomEvent, error) {
	create, err := h.get(ctx, inRoom(room, "state", event.StateCreate, ""), query{"format": "event"})
	return eventIn(room, create), err
}

// mayRedact reports whether a user may remove other people's messages. That makes a moderator.
func (p powerLevels) mayRedact(user id.UserID) bool {
	if p.outranksAll(user) {
		return true
	}
	has := p.level("users."+gjson.Escape(user.String()), p.level("users_default", 0))
	toSend := p.level(`events.m\.room\.redaction`, p.level("events_default", 0))
	return has >= max(toSend, p.level("redact", 50))
}

// outranksAll is true of a room's creators from version 12 on, and in a room without levels.
func (p powerLevels) outranksAll(user id.UserID) bool {
	if !id.RoomVersion(p.create.field("room_version").Str).PrivilegedRoomCreators() {
		return user == p.create.Sender && !p.content.Exists()
	}
	isUser := func(creator gjson.Result) bool { return creator.Str == user.String() }
	return user == p.create.Sender || slices.ContainsFunc(p.create.field("additional_creators").Array(), isUser)
}

// level reads one level. Rooms up to version 9 allow a string such as " +50", and those up
// to version 5 a fraction, which is cut off.
func (p powerLevels) level(path string, otherwise float64) float64 {
	level, err := strconv.ParseFloat(strings.TrimSpace(p.content.Get(path).String()), 64)
	if errors.Is(err, strconv.ErrSyntax) { // one that is out of range reads as infinite
		return otherwise
	}
	return math.Trunc(level)
}
