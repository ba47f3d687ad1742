package main

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// newAdapter joins the bot to Open Notes. Each function that it hands over is about Discord.
func (b *bot) newAdapter(client *opennotes.Client, s settings) (*adapter.Adapter, error) {
	replies, err := publish.OpenFileStore(s.statePath)
	if err != nil {
		return nil, err
	}
	publisher, err := publish.NewPublisher(publish.Config{
		Client: client, Store: replies, Communities: b.communities,
		Show: b.show, Retract: b.retract, Skip: hasNoMessage,
		Interval: s.interval, CallsPerMinute: s.callsPerMinute,
	})
	if err != nil {
		return nil, err
	}

	hides, err := moderation.OpenFileStore(s.statePath + ".hides")
	if err != nil {
		return nil, err
	}
	worker, err := moderation.NewWorker(moderation.Config{
		Client: client, Store: hides, Communities: b.communities,
		Apply: b.deleteMessage, Undo: cannotRestore,
		Hold:     func(_ context.Context, action *opennotes.Action) bool { return !adapter.ByModerator(action) },
		Interval: s.interval, CallsPerMinute: s.callsPerMinute,
	})
	if err != nil {
		return nil, err
	}

	limitWrites := adapter.LimitWrites(s.writesPerMinute, time.Minute)
	return adapter.New(adapter.Config{
		Client: client, Publisher: publisher, Worker: worker,
		CanSee: isThisChannel,
		Allow: func(ctx context.Context, attempt adapter.Attempt) error {
			if err := b.discordAllows(ctx, attempt); err != nil {
				return err
			}
			return limitWrites(ctx, attempt)
		},
	})
}

// communities returns the bot's own identity in each guild that it is in now.
func (b *bot) communities() []opennotes.Identity {
	var all []opennotes.Identity
	for _, guildID := range b.guilds.list() {
		all = append(all, identity(guildID, b.userID))
	}
	return all
}

func identity(guildID, userID string) opennotes.Identity {
	scope := opennotes.PlatformCommunityID(guildID)
	return opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: scope, UserID: userID}
}
