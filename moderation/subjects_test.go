package moderation_test

import (
	"context"
	"testing"
	"time"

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

func TestIDsWithASlashNameDifferentPosts(t *testing.T) {
	// Which of the three records are as an earlier release stored them.
	for old := range 1 << 3 {
		s := newScene(t)
		ids := []opennotes.ActionID{
			s.act(hide, onPost("a", "news", "2024/17")),
			s.act(hide, onPost("b", "news/2024", "17")),
			s.act(hide, onPost("b again", "news/2024", "17")),
		}
		s.poll("apply hide a", "apply hide b", "apply hide b again")
		for i, id := range ids {
			if old&(1<<i) != 0 {
				s.config.Store.(memoryStore)[id] = moderation.Record{ActionID: id, Phase: moderation.PhaseApplied, Subject: "post news/2024/17"}
			}
		}
		s.restart()
		s.move(ids[0], overturned)
		s.move(ids[1], overturned)
		s.poll("undo hide a")
		s.move(ids[2], overturned)
		s.poll("undo hide b", "undo hide b again")
	}
}

func TestASubjectThatAnEarlierReleaseStoredMatchesANewOne(t *testing.T) {
	s := newScene(t)
	old := s.act(hide, onPost("rev1", "news", "7"))
	s.move(old, applied)
	s.config.Store.(memoryStore)[old] = moderation.Record{ActionID: old, Phase: moderation.PhaseApplied, Subject: "post news/7"}
	recent := s.act(hide, onPost("rev2", "news", "7"))
	s.poll("apply hide rev2")
	s.move(recent, overturned)
	s.poll()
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

func TestAHeldProposalWaitsAndHoldsUpNoUndo(t *testing.T) {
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

func TestOnlyConflictingEffectsWaitForEachOther(t *testing.T) {
	const warn, silence, unhide = opennotes.ActionTypeWarn, opennotes.ActionTypeSilence, opennotes.ActionTypeUnhide
	for name, tc := range map[string]struct {
		failing, later opennotes.ActionType
		failure        error
		waits          bool
	}{
		"a hide after a warning":                      {warn, hide, errDown, false},
		"a warning after a hide":                      {hide, warn, errDown, false},
		"a deletion after a silence":                  {silence, opennotes.ActionTypeDelete, errDown, false},
		"an unhide after a hide":                      {hide, unhide, errDown, true},
		"a deletion after a hide":                     {hide, opennotes.ActionTypeDelete, errDown, true},
		"an unhide after a hide that failed for good": {hide, unhide, moderation.ErrPermanent, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, func(c *moderation.Config) { c.Interval = time.Hour })
			first := s.act(tc.failing, opennotes.CreateRequestParams{ExternalID: "rev1", PlatformMessageID: "7"})
			s.act(tc.later, opennotes.CreateRequestParams{ExternalID: "rev2", PlatformMessageID: "7"})
			s.during = func(_ string, a *opennotes.Action) error {
				return map[opennotes.ActionID]error{first: tc.failure}[a.ID]
			}
			failing, later := "apply "+string(tc.failing)+" rev1", "apply "+string(tc.later)+" rev2"
			if !tc.waits {
				require.Error(t, s.tryPoll(failing, later))
				return
			}
			require.ErrorContains(t, s.tryPoll(failing), "waits for")
			s.during = nil
			s.move(first, underReview)
			s.poll(later) // at once, though it was backing off
		})
	}
}

func TestHoldIsAskedAgainAfterAFailedApply(t *testing.T) {
	holding := false
	s := newScene(t, func(c *moderation.Config) {
		c.Hold = func(context.Context, *opennotes.Action) bool { return holding }
	})
	s.propose("p", tier2, hide)
	s.during = func(string, *opennotes.Action) error { return errDown }
	require.Error(t, s.tryPoll(apply))
	holding, s.during = true, nil
	s.poll()
	s.restart()
	s.poll()
	holding = false
	s.poll(apply)
}

func TestTheAdaptersFunctionsAlwaysGetTheWholeRow(t *testing.T) {
	author := func(a *opennotes.Action) string {
		assert.Equal(t, "troll", a.Evidence["author"])
		clear(a.Evidence) // which must not reach the next call
		return "troll"
	}
	s := newScene(t, func(c *moderation.Config) {
		c.HandledBefore = time.Now().Add(time.Hour) // so that no record has a subject
		c.Subject = func(_ context.Context, a *opennotes.Action, _ *opennotes.Request) string { return author(a) }
	})
	s.during = func(_ string, a *opennotes.Action) error {
		author(a)
		return nil
	}
	var silences []opennotes.ActionID
	for _, post := range []string{"p", "q"} {
		action, err := s.client.Actions.Create(t.Context(), bot, opennotes.CreateActionParams{
			RequestID: s.submit(bot, post).ID, Type: opennotes.ActionTypeSilence, Evidence: opennotes.JSONObject{"author": "troll"},
		})
		require.NoError(t, err)
		s.move(action.ID, applied)
		silences = append(silences, action.ID)
	}
	s.poll()
	s.poll()
	s.move(silences[0], overturned)
	s.poll()
	s.move(silences[1], overturned)
	s.poll("undo silence p", "undo silence q")
}

func TestAnotherActionsFaultDoesNotStopAnUndo(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) {
		c.HandledBefore = time.Now().Add(time.Hour)
		c.Subject = func(_ context.Context, _ *opennotes.Action, req *opennotes.Request) string {
			if req.ExternalID == "bad" {
				panic("boom")
			}
			return ""
		}
	})
	s.propose("bad", tier1, hide)
	s.move(s.propose("p", tier1, hide), overturned)
	s.poll(undo)
}
