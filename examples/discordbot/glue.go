package main

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// openNotes joins the bot to Open Notes, and checks the key.
func (b *bot) openNotes(ctx context.Context, client *opennotes.Client, s settings) (*adapter.Adapter, error) {
	stores, err := openStores(s.statePath)
	if err != nil {
		return nil, err
	}
	limitWrites := adapter.LimitWrites(s.writesPerMinute, time.Minute)
	return adapter.Open(ctx, adapter.Options{
		Client:      client,
		Platform:    b,
		Communities: b.communities,
		Stores:      stores,
		DryRun:      s.dryRun,
		CanSee:      isThisChannel,
		Allow: func(ctx context.Context, attempt adapter.Attempt) error {
			if err := b.discordAllows(ctx, attempt); err != nil {
				return err
			}
			return limitWrites(ctx, attempt)
		},
		OnEvent: func(event adapter.Event) {
			adapter.LogEvent(event)
			b.reportRefusedHide(ctx, event)
		},
		Interval:       s.interval,
		CallsPerMinute: s.callsPerMinute,
	})
}

// openStores is needed because DISCORDBOT_STATE names a file. A new bot would set Options.Dir.
func openStores(path string) (adapter.Stores, error) {
	replies, err := publish.OpenFileStore(path)
	if err != nil {
		return adapter.Stores{}, err
	}
	hides, err := moderation.OpenFileStore(path + ".hides")
	return adapter.Stores{Publish: replies, Moderation: hides}, err
}

// communities returns the bot's own identity in each guild that it is in now.
func (b *bot) communities() []opennotes.Identity {
	var all []opennotes.Identity
	for _, guildID := range b.gateway.Guilds() {
		all = append(all, identity(guildID, b.userID))
	}
	return all
}

func identity(guildID, userID string) opennotes.Identity {
	scope := opennotes.PlatformCommunityID(guildID)
	return opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: scope, UserID: userID}
}
