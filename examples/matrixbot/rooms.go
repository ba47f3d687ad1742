package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// loadRooms finds the rooms to serve at the start. A room that fails is tried again later.
func (b *bot) loadRooms(ctx context.Context) error {
	joined, err := b.matrix.JoinedRooms(ctx)
	if err != nil {
		return fmt.Errorf("listing the bot's rooms: %w", err)
	}
	for _, room := range joined.JoinedRooms {
		admit := func(ctx context.Context) error { return b.admit(ctx, room) }
		firstTry, cancel := context.WithTimeout(ctx, 5*time.Second)
		if err := admit(firstTry); err != nil {
			b.schedule(ctx, &batch{}, lane{room: room}, admit)
		}
		cancel()
	}
	return nil
}

// admit serves a room that the bot has joined, or says why not and leaves it.
func (b *bot) admit(ctx context.Context, room id.RoomID) error {
	err := b.matrix.StateEvent(ctx, room, event.StateEncryption, "", nil)
	if errors.Is(err, mautrix.MNotFound) {
		b.rooms.Add(room)
		return nil
	}
	if err != nil {
		return err
	}
	b.rooms.Remove(room)
	slog.Info("leaving an encrypted room", "room", room)
	// Where the bot may not post, members can still read the reason for its leaving.
	err = b.matrix.send(ctx, room, notice(say(encryptedRoom), mark{}))
	if err != nil && !isRefusal(err) {
		return err
	}
	_, err = b.matrix.LeaveRoom(ctx, room, &mautrix.ReqLeave{Reason: encryptedRoom})
	return err
}

// answerInvitation joins a room, or declines if the inviter may not use this bot.
func (b *bot) answerInvitation(ctx context.Context, room id.RoomID, state []roomEvent) error {
	if !b.mayInvite(b.inviterIn(state)) {
		_, err := b.matrix.LeaveRoom(ctx, room, &mautrix.ReqLeave{Reason: "Ask my operator to let you invite me."})
		return err
	}
	_, err := b.matrix.JoinRoomByID(ctx, room)
	return err
}

func (b *bot) inviterIn(state []roomEvent) id.UserID {
	for _, evt := range slices.Backward(state) {
		if evt.isState(event.StateMember, b.matrix.UserID.String()) {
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

// greet answers the bot's own arrival in a room.
func (b *bot) greet(ctx context.Context, arrival roomEvent) error {
	greeted, err := b.isAnswered(ctx, arrival)
	if greeted || err != nil {
		return err
	}
	create, err := b.matrix.createEvent(ctx, arrival.RoomID)
	if err != nil {
		return err
	}
	greeting := say(helpText)
	if b.rooms.Has(id.RoomID(create.field("predecessor", "room_id").Str)) {
		greeting = join(say(upgradedRoom), greeting)
	}
	return b.matrix.send(ctx, arrival.RoomID, notice(b.warned(greeting), mark{Command: arrival.ID}))
}

// followUpgrade joins the room that replaces one of the bot's, or asks for an invitation.
// The bot stays in the old room too, so that moderators can still take a note down there.
func (b *bot) followUpgrade(ctx context.Context, tombstone roomEvent) error {
	replacement := tombstone.field("replacement_room").Str
	if !strings.HasPrefix(replacement, "!") { // the room was only closed
		return nil
	}
	err := b.joinReplacement(ctx, replacement, tombstone.Sender)
	if err == nil {
		return nil
	}
	slog.Warn("cannot follow an upgrade", "room", tombstone.RoomID, "replacement", replacement, "error", err)
	asked, err := b.isAnswered(ctx, tombstone)
	if asked || err != nil {
		return err
	}
	return b.matrix.send(ctx, tombstone.RoomID, notice(say(cannotFollow), mark{Command: tombstone.ID}))
}

// joinReplacement takes an upgrade for an invitation, since a tombstone can name any room.
func (b *bot) joinReplacement(ctx context.Context, room string, upgrader id.UserID) error {
	if !b.mayInvite(upgrader) {
		return fmt.Errorf("%s is not among MATRIXBOT_INVITERS", upgrader)
	}
	_, err := b.matrix.JoinRoom(ctx, room, &mautrix.ReqJoinRoom{Via: []string{upgrader.Homeserver()}})
	return err
}
