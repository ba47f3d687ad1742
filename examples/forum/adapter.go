package main

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// settings are what an operator chooses.
type settings struct {
	dir     string // of the bot's records
	dryRun  bool
	onEvent func(adapter.Event)
}

// open joins the forum to Open Notes. The caller must then call Run.
func (f *forum) open(ctx context.Context, client *opennotes.Client, s settings) (*adapter.Adapter, error) {
	if err := f.register(ctx, client); err != nil {
		return nil, err
	}
	return adapter.Open(ctx, adapter.Options{
		Client:   client,
		Platform: f,
		Identity: f.identity(system),
		Dir:      s.dir,
		DryRun:   s.dryRun,
		OnEvent:  s.onEvent,
	})
}

// system is the forum's own user.
var system = member{id: "-1", name: "system"}

// register makes the forum known to the server. It is safe to repeat at every start.
func (f *forum) register(ctx context.Context, client *opennotes.Client) error {
	_, err := client.Communities.Register(ctx, f.identity(system), opennotes.RegisterCommunityParams{Name: f.name})
	return err
}

// identity says who is acting. The adapter trusts it, so it must come from the platform,
// and never from what a member typed.
func (f *forum) identity(m member) opennotes.Identity {
	return opennotes.Identity{
		Platform:  opennotes.PlatformDiscourse,
		Scope:     f.slug,
		UserID:    m.id,
		Username:  m.name,
		Moderator: m.moderator,
	}
}
