package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// newAdapter joins a forum to Open Notes, and keeps its records in dir.
func newAdapter(client *opennotes.Client, f *forum, dir string) (*adapter.Adapter, error) {
	replies, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	if err != nil {
		return nil, err
	}
	publisher, err := publish.NewPublisher(publish.Config{
		Client:   client,
		Identity: f.identity(system),
		Store:    replies,
		Show:     f.show,
		Retract:  f.retract,
	})
	if err != nil {
		return nil, err
	}

	actions, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
	if err != nil {
		return nil, err
	}
	worker, err := moderation.NewWorker(moderation.Config{
		Client:   client,
		Identity: f.identity(system),
		Store:    actions,
		Apply:    f.apply,
		Undo:     f.undo,
	})
	if err != nil {
		return nil, err
	}
	return adapter.New(adapter.Config{Client: client, Publisher: publisher, Worker: worker})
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

// show names the reply by its nonce, so that a repeat replaces it.
func (f *forum) show(_ context.Context, r *publish.Reply) (string, error) {
	f.setReply(adapter.PostOf(r.Request).ID, r.Nonce, r.Note.Summary)
	return r.Nonce, nil
}

func (f *forum) retract(_ context.Context, r *publish.Reply) error {
	f.removeReply(adapter.PostOf(r.Request).ID, r.Nonce)
	return nil
}

func (f *forum) apply(_ context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
	if action.Type != opennotes.ActionTypeHide {
		return "", fmt.Errorf("this forum cannot %s: %w", action.Type, moderation.ErrPermanent)
	}
	postID := adapter.PostOf(req).ID
	f.setHidden(postID, true)
	return "hide-" + postID, nil
}

func (f *forum) undo(_ context.Context, action *opennotes.Action, req *opennotes.Request) error {
	if action.Type == opennotes.ActionTypeHide {
		f.setHidden(adapter.PostOf(req).ID, false)
	}
	return nil
}
