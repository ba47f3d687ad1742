package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

const encryptedRoom = "This room is encrypted, and I cannot read encrypted messages, so I am leaving."

// roomSet holds the rooms that the bot serves: those it has joined and found unencrypted.
// A room that is missing is left alone. Nothing in it is retracted.
type roomSet struct {
	mu    sync.Mutex
	rooms map[id.RoomID]bool
}

func (s *roomSet) add(room id.RoomID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.rooms == nil {
		s.rooms = map[id.RoomID]bool{}
	}
	s.rooms[room] = true
}

func (s *roomSet) remove(room id.RoomID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.rooms, room)
}

func (s *roomSet) has(room id.RoomID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rooms[room]
}

func (s *roomSet) list() []id.RoomID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.rooms))
}

// loadRooms finds the rooms to serve at the start.
func (b *bot) loadRooms(ctx context.Context) error {
	joined, err := b.matrix.JoinedRooms(ctx)
	if err != nil {
		return fmt.Errorf("listing the bot's rooms: %w", err)
	}
	for _, room := range joined.JoinedRooms {
		if err := b.admit(ctx, room); err != nil {
			return fmt.Errorf("checking room %s: %w", room, err)
		}
	}
	return nil
}

// admit serves a room that the bot has joined, or says why not and leaves it.
func (b *bot) admit(ctx context.Context, room id.RoomID) error {
	err := b.matrix.StateEvent(ctx, room, event.StateEncryption, "", nil)
	if errors.Is(err, mautrix.MNotFound) {
		b.rooms.add(room)
		return nil
	}
	if err != nil {
		return err
	}
	b.rooms.remove(room)
	slog.Info("leaving an encrypted room", "room", room)
	// Where the bot may not post, members can still read the reason for its leaving.
	err = b.matrix.send(ctx, room, notice(say(encryptedRoom)))
	if err != nil && !isRefusal(err) {
		return err
	}
	_, err = b.matrix.LeaveRoom(ctx, room, &mautrix.ReqLeave{Reason: encryptedRoom})
	return err
}

// answerInvitation joins a room, or declines if the inviter may not use this bot.
func (b *bot) answerInvitation(ctx context.Context, room id.RoomID, state []*event.Event) error {
	if !b.mayInvite(b.inviterIn(state)) {
		_, err := b.matrix.LeaveRoom(ctx, room, &mautrix.ReqLeave{Reason: "Ask my operator to let you invite me."})
		return err
	}
	if _, err := b.matrix.JoinRoomByID(ctx, room); err != nil {
		return err
	}
	if err := b.admit(ctx, room); err != nil {
		return err
	}
	if !b.rooms.has(room) {
		return nil
	}
	return b.matrix.send(ctx, room, notice(say(helpText)))
}

func (b *bot) inviterIn(state []*event.Event) id.UserID {
	for _, evt := range slices.Backward(state) {
		if evt.Type == event.StateMember && evt.GetStateKey() == b.matrix.UserID.String() {
			return evt.Sender
		}
	}
	return ""
}

// mayInvite keeps strangers from spending the operator's Open Notes key.
func (b *bot) mayInvite(user id.UserID) bool {
	if len(b.inviters) == 0 {
		return user.Homeserver() == b.matrix.UserID.Homeserver()
	}
	return slices.Contains(b.inviters, user.String())
}

// powerLevels reads a room's power levels as they are now.
func (h homeserver) powerLevels(ctx context.Context, room id.RoomID) (*event.PowerLevelsEventContent, error) {
	var levels event.PowerLevelsEventContent
	err := h.StateEvent(ctx, room, event.StatePowerLevels, "", &levels)
	if err != nil && !errors.Is(err, mautrix.MNotFound) {
		return nil, err
	}
	// From room version 12 on, a room's creators outrank everyone, and are named only here.
	levels.CreateEvent, err = h.FullStateEvent(ctx, room, event.StateCreate, "")
	return &levels, err
}

// mayRedact reports whether a user may remove other people's messages. That makes a moderator.
func mayRedact(levels *event.PowerLevelsEventContent, user id.UserID) bool {
	needed := max(levels.Redact(), levels.GetEventLevel(event.EventRedaction))
	return levels.GetUserLevel(user) >= needed
}
