package main

import (
	"context"
	"errors"

	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// openNotes connects the bot to Open Notes.
func (b *bot) openNotes(ctx context.Context, s settings) (*adapter.Adapter, error) {
	// The server has no Matrix profiles, so the client makes one for each user in each room.
	client, err := opennotes.NewClient(s.apiKey, opennotes.WithBaseURL(s.baseURL), opennotes.WithScopedProfiles())
	if err != nil {
		return nil, err
	}
	return adapter.Open(ctx, adapter.Options{
		Client:      client,
		Platform:    platform{b.matrix},
		Communities: b.communities,
		Dir:         s.stateDir,
		DryRun:      s.dryRun,
		OnEvent:     func(e adapter.Event) { b.onEvent(ctx, e) },
	})
}

// communities returns the bot's own identity in each room that it serves.
func (b *bot) communities() []opennotes.Identity {
	var all []opennotes.Identity
	for _, room := range b.rooms.AsList() {
		all = append(all, identity(room, b.matrix.UserID))
	}
	return all
}

// onEvent logs an event. If the homeserver has refused a hide, it also tells the moderator.
func (b *bot) onEvent(ctx context.Context, e adapter.Event) {
	adapter.LogEvent(e)
	if e.Op != adapter.OpStepHide || !errors.Is(e.Err, publish.ErrPermanent) {
		return
	}
	room := id.RoomID(e.Who.Scope)
	report := notice(link(hideRefused, room, id.EventID(e.PostID)), mark{})
	report.Mentions.Add(id.UserID(e.Moderator))
	b.schedule(ctx, &batch{}, lane{room: room, moderation: true}, func(ctx context.Context) error {
		return b.matrix.send(ctx, room, report)
	})
}
