package publish_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Package adapter tests these settings further, since Open turns them on.

func TestAMarginIsOffUnlessItIsSet(t *testing.T) {
	for margin, want := range map[int][]int{0: {54, 49, 55, 45, 51, 44}, 5: {55, 44}} {
		s := newScene(t, func(c *publish.Config) { c.Margin = margin })
		id := s.write("p", unrated)
		var changedAt []int
		for _, score := range []int{54, 49, 55, 45, 51, 44} {
			require.NoError(t, s.stub.SetNoteScore(id, score))
			require.NoError(t, s.publisher.Poll(t.Context()))
			if len(s.steps()) > 0 {
				changedAt = append(changedAt, score)
			}
		}
		assert.Equal(t, want, changedAt)
	}
	for _, margin := range []int{-1, 51} {
		config := newScene(t).config
		config.Margin = margin
		_, err := publish.NewPublisher(config)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
}

func TestAHiddenThatFailsTakesNoStep(t *testing.T) {
	s := newScene(t, func(c *publish.Config) {
		c.Hidden = func(context.Context, []*opennotes.Note) (map[opennotes.NoteID]bool, error) { return nil, errDown }
	})
	s.write("p", helpful)
	assert.ErrorIs(t, s.tryPoll(), errDown)
}

// withoutCommunityFilter is a server that no longer knows that filter, and so ignores it.
type withoutCommunityFilter struct{}

func (withoutCommunityFilter) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	query := req.URL.Query()
	query.Del("filter[community_server_id]")
	req.URL.RawQuery = query.Encode()
	return http.DefaultTransport.RoundTrip(req)
}

func TestAnotherCommunitysRowInAListIsLeftAlone(t *testing.T) {
	s := newScene(t)
	store := newMemoryStore()
	s.restart(func(c *publish.Config) {
		c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: withoutCommunityFilter{}}))
		c.Store = store
	})
	s.write("ours", helpful)
	s.ok(s.client.Notes.ForcePublish(t.Context(), other, s.writeAs(other, "theirs", helpful)))
	s.poll("show ours")
	assert.Len(t, store.records, 1)
	assert.Empty(t, store.rulings)
	assert.NotEmpty(t, s.stub.Findings(), "the list was not filtered")
	s.stub.ClearFindings()
}
