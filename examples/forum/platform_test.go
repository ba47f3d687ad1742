package main

import (
	"context"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

func TestTheForumIsAPlatform(t *testing.T) {
	f := newForum("gardening", "Gardeners")
	require.NoError(t, adaptertest.TestPlatform(t.Context(), f, adaptertest.Fixture{
		Identity: f.identity(system),
		NewPost: func(_ context.Context, text string) (adapter.Post, error) {
			p := adapter.Post{ID: rand.Text(), AuthorID: erin.id, Text: text}
			f.addPost(p)
			return p, nil
		},
		DeletePost: func(_ context.Context, p adapter.Post) error {
			f.deletePost(p.ID)
			return nil
		},
		Messages: func(_ context.Context, under adapter.Post) (posted []adaptertest.Posted, err error) {
			err = f.with(under.ID, func(p *post) error {
				for id, c := range p.comments {
					posted = append(posted, adaptertest.Posted{ID: id, Text: c.text})
				}
				return nil
			})
			if errors.Is(err, adapter.ErrGone) { // its comments went with it
				return nil, nil
			}
			return posted, err
		},
		Hidden: func(_ context.Context, p adapter.Post) (bool, error) {
			found, err := f.visit(p.ID)
			return found.hidden, err
		},
	}))
}
