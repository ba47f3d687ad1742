package main

import (
	"context"
	"errors"
	"log"
	"time"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// onEvent takes each event from the gateway. Whatever makes a call gets its own goroutine.
func (b *bot) onEvent(ctx context.Context, name string, data []byte) {
	var err error
	switch name {
	case "READY", "GUILD_CREATE", "GUILD_DELETE":
		var event guildEvent
		if err = decode(data, &event); err == nil {
			b.guilds.update(name, event)
		}
	case "INTERACTION_CREATE":
		i := new(interaction)
		if err = decode(data, i); err == nil {
			b.inFlight.start(func() { b.handle(ctx, i) })
		}
	case "MESSAGE_UPDATE", "MESSAGE_DELETE", "MESSAGE_DELETE_BULK":
		var event messageEvent
		if err = decode(data, &event); err == nil {
			b.inFlight.start(func() { b.refreshReplies(ctx, event.GuildID, event.changed(name)) })
		}
	}
	if err != nil {
		log.Printf("gateway: reading %s: %v", name, err)
	}
}

// messageEvent says that a message was updated, or that one or many were deleted.
type messageEvent struct {
	GuildID  string    `json:"guild_id"`
	ID       string    `json:"id"`
	IDs      []string  `json:"ids"`
	EditedAt time.Time `json:"edited_timestamp"`
}

// changed returns the ids of the messages that were edited or deleted.
func (e messageEvent) changed(name string) []string {
	switch {
	case name == "MESSAGE_DELETE_BULK":
		return e.IDs
	case name == "MESSAGE_UPDATE" && e.EditedAt.IsZero():
		return nil // it was pinned, or a link's preview has loaded
	}
	return []string{e.ID}
}

// refreshReplies has the publisher call show again for the replies under these messages.
func (b *bot) refreshReplies(ctx context.Context, guildID string, messageIDs []string) {
	if !b.guilds.has(guildID) {
		return
	}
	for _, id := range messageIDs {
		err := b.notes.Refresh(ctx, identity(guildID, b.userID), id)
		if err != nil && !errors.Is(err, publish.ErrStandby) { // the leader gets the same event
			log.Printf("refreshing the replies to message %s: %v", id, err)
		}
	}
}
