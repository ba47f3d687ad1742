package moderation_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

func (s *scene) act(kind opennotes.ActionType, params opennotes.CreateRequestParams) opennotes.ActionID {
	params.Content = "abc"
	req, err := s.client.Requests.Create(s.t.Context(), bot, params)
	require.NoError(s.t, err)
	action, err := s.client.Actions.Create(s.t.Context(), bot, opennotes.CreateActionParams{RequestID: req.ID, Type: kind})
	require.NoError(s.t, err)
	return action.ID
}

func TestAPostStaysHiddenUntilTheHidesOfAllItsRequestsEnd(t *testing.T) {
	s := newScene(t)
	first := s.act(hide, opennotes.CreateRequestParams{ExternalID: "rev1", PlatformMessageID: "7"})
	second := s.act(hide, opennotes.CreateRequestParams{ExternalID: "rev2", PlatformMessageID: "7"})
	s.act(hide, opennotes.CreateRequestParams{ExternalID: "other", PlatformMessageID: "8"})
	s.poll("apply hide rev1", "apply hide rev2", "apply hide other")
	s.move(first, overturned)
	s.poll()
	assert.Equal(t, scanExempt, s.get(first).State)

	for id, r := range s.config.Store.(memoryStore) { // as the first release wrote them
		r.Subject = ""
		s.config.Store.(memoryStore)[id] = r
	}
	s.restart()
	s.poll()
	s.move(second, overturned)
	s.poll("undo hide rev1", "undo hide rev2")
}

func TestTheAdapterNamesTheSubject(t *testing.T) {
	authors := map[string]string{"7": "troll", "8": "troll"}
	s := newScene(t, func(c *moderation.Config) {
		c.Subject = func(_ context.Context, _ *opennotes.Action, req *opennotes.Request) string {
			return authors[req.PlatformMessageID]
		}
	})
	first := s.act(opennotes.ActionTypeSilence, opennotes.CreateRequestParams{ExternalID: "p", PlatformMessageID: "7"})
	second := s.act(opennotes.ActionTypeSilence, opennotes.CreateRequestParams{ExternalID: "q", PlatformMessageID: "8"})
	s.poll("apply silence p", "apply silence q")
	s.move(second, overturned)
	s.poll()
	s.move(first, overturned)
	s.poll("undo silence p", "undo silence q")
}

func TestAHeldProposalWaitsAndShieldsNothing(t *testing.T) {
	holding := true
	s := newScene(t, func(c *moderation.Config) {
		c.Hold = func(context.Context, *opennotes.Action) bool { return holding }
	})
	inForce, held := s.propose("p", tier1, hide), s.propose("p", tier2, hide)
	reviewed := s.propose("q", tier2, hide)
	s.poll(apply)
	s.move(inForce, overturned)
	s.move(reviewed, applied)
	s.poll(undo, "apply hide q")
	assert.Equal(t, proposed, s.get(held).State)

	holding = false
	s.poll(apply)
	assert.Equal(t, applied, s.get(held).State)
}
