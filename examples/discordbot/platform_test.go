package main

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

func TestTheBotIsAPlatform(t *testing.T) {
	t.Parallel()
	d := newStandIn(t)
	require.NoError(t, adaptertest.TestPlatform(t.Context(), &bot{discord: d.api(), userID: botID}, adaptertest.Fixture{
		Identity: identity(guild, botID),
		NewPost: func(_ context.Context, text string) (adapter.Post, error) {
			m := d.write(text, nil)
			return adapter.Post{ID: m.id, ChannelID: m.channel, AuthorID: m.author}, nil
		},
		DeletePost: func(_ context.Context, post adapter.Post) error {
			d.remove(stored{id: post.ID})
			return nil
		},
		Messages: func(_ context.Context, post adapter.Post) ([]adaptertest.Posted, error) {
			var posted []adaptertest.Posted
			for _, m := range d.allUnder(stored{id: post.ID}) {
				posted = append(posted, adaptertest.Posted{ID: m.id, Text: m.Content})
			}
			return posted, nil
		},
	}))
}

func TestFindReadsBackOnlyToTheNotesTime(t *testing.T) {
	t.Parallel()
	d := newStandIn(t)
	post := d.write("An old claim.", nil)
	for range 350 {
		d.write("Chatter.", nil)
	}
	platform := &bot{discord: d.api(), userID: botID}
	for name, tc := range map[string]struct {
		written time.Time
		pages   int
	}{
		"a note from after the chatter":        {time.Now().Add(time.Hour), 1},
		"one that only the clocks put after":   {time.Now().Add(time.Minute), 4},
		"a deleted one, whose time is unknown": {time.Time{}, 4},
	} {
		before := d.count("GET /channels/")
		id, err := platform.Find(t.Context(), adapter.Message{
			Post: adapter.Post{ID: post.id, ChannelID: channel},
			Note: &opennotes.Note{ID: "note", CreatedAt: tc.written},
		})
		require.NoError(t, err, name)
		assert.Empty(t, id, name)
		assert.Equal(t, tc.pages, d.count("GET /channels/")-before, name)
	}
}

func TestIDsThatAreNotDiscordsNameNoPost(t *testing.T) {
	t.Parallel()
	d := newStandIn(t)
	for _, post := range []adapter.Post{{ID: "1"}, {ChannelID: channel}, {ID: "..", ChannelID: channel}} {
		_, err := (&bot{discord: d.api()}).Read(t.Context(), post)
		require.ErrorIs(t, err, adapter.ErrGone)
	}
	assert.Zero(t, d.count(""))
}
