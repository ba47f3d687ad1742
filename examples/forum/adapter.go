package main

import (
	"context"
	"fmt"
	"io"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

type member struct {
	id, name   string
	trustLevel int
}

type post struct {
	id, text string
	hidden   bool
}

// forum stands for a Discourse site, together with its adapter.
type forum struct {
	slug   opennotes.PlatformCommunityID
	posts  map[string]*post
	client *opennotes.Client
	out    io.Writer
}

func (f *forum) identity(m member) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: f.slug, UserID: m.id, Username: m.name, TrustLevel: m.trustLevel}
}

// flag submits a post. Flagging it again gives the same request.
func (f *forum) flag(ctx context.Context, by member, p *post) (*opennotes.Request, error) {
	req, _, err := f.client.Requests.Ensure(ctx, f.identity(by), opennotes.CreateRequestParams{
		ExternalID:        fmt.Sprint(f.slug, ":", p.id), // all of the server's communities share these ids
		PlatformMessageID: p.id,
		Content:           p.text,
	})
	return req, err
}

// newWorker returns the worker that carries out the verdicts.
func (f *forum) newWorker(recordPath string) (*moderation.Worker, error) {
	store, err := moderation.OpenFileStore(recordPath)
	if err != nil {
		return nil, err
	}
	return moderation.NewWorker(moderation.Config{
		Client:   f.client,
		Identity: f.identity(member{id: "-1", name: "system", trustLevel: 4}),
		Store:    store,
		Apply: func(_ context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
			if action.Type != opennotes.ActionTypeHide {
				return "", fmt.Errorf("this forum cannot %s", action.Type) // reported, and never acknowledged
			}
			f.setHidden(req.PlatformMessageID, true)
			return "hide-" + req.PlatformMessageID, nil
		},
		Undo: func(_ context.Context, action *opennotes.Action, req *opennotes.Request) error {
			if action.Type == opennotes.ActionTypeHide {
				f.setHidden(req.PlatformMessageID, false)
			}
			return nil
		},
	})
}

// setHidden is safe to repeat, and has nothing to do for a post that is gone.
func (f *forum) setHidden(postID string, hidden bool) {
	if p := f.posts[postID]; p != nil {
		p.hidden = hidden
		fmt.Fprintf(f.out, "  the adapter sets post %s to hidden=%t\n", p.id, p.hidden)
	}
}
