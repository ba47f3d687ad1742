package moderation_test

import (
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

func TestAnActionIsLeftAloneInEveryState(t *testing.T) {
	for name, leaveAlone := range map[string]func(*moderation.Config){
		"Skip":  func(c *moderation.Config) { c.Skip = func(*opennotes.Action) bool { return true } },
		"Since": func(c *moderation.Config) { c.Since = time.Now().Add(time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, leaveAlone, func(c *moderation.Config) { c.HandledBefore = time.Now().Add(time.Hour) })
			id := s.propose("p", tier2, hide)
			for _, state := range (states{applied, overturned, scanExempt, proposed, underReview, applied, retroReview, confirmed}) {
				s.poll()
				s.move(id, state) // which fails if the worker has moved it
			}
			s.poll()
			assert.Empty(t, s.config.Store)
		})
	}
}

func TestSkipSeesTheEvidenceAndIsAskedOnlyAfterAChange(t *testing.T) {
	asked := 0
	s := newScene(t, func(c *moderation.Config) {
		c.Skip = func(a *opennotes.Action) bool {
			asked++
			assert.Contains(t, a.Evidence, "labels")
			return a.State == proposed
		}
	})
	id := s.propose("p", tier2, hide)
	s.poll()
	s.poll()
	assert.Equal(t, 1, asked)
	s.move(id, applied)
	s.poll(apply)
}

func TestASkipThatPanicsFailsOnlyItsAction(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) {
		c.Skip = func(a *opennotes.Action) bool {
			if a.Tier == tier1 {
				panic("boom")
			}
			return false
		}
	})
	s.propose("bad", tier1, hide)
	s.propose("p", tier2, hide)
	assert.ErrorContains(t, s.tryPoll(apply), "boom")
}

func TestAnActionThatIsLeftAloneHoldsUpNoUndo(t *testing.T) {
	start := time.Now().Truncate(time.Second)
	for _, leaveAlone := range []func(*moderation.Config){
		func(c *moderation.Config) { c.Skip = func(a *opennotes.Action) bool { return a.Tier == tier1 } },
		func(c *moderation.Config) { c.Since = start },
	} {
		s := newScene(t, leaveAlone)
		s.stub.SetTime(start.Add(-time.Hour))
		s.propose("p", tier1, hide)
		s.stub.SetTime(start)
		ours := s.propose("p", tier2, hide)
		s.poll(apply)
		s.move(ours, overturned)
		s.poll(undo)
	}
}

func TestSinceLeavesARecordedActionToTheTable(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier1, hide)
	s.poll(apply)
	s.restart(func(c *moderation.Config) { c.Since = time.Now().Add(time.Hour) })
	s.move(id, overturned)
	s.poll(undo)
}

func TestADryRunChangesNothingAndGoingLiveDoesAllThatIsDue(t *testing.T) {
	s := newScene(t)
	ended := s.act(hide, onPost("ended", "", "1"))
	s.poll("apply hide ended")
	s.move(ended, overturned)
	s.move(s.propose("never applied", tier1, hide), overturned)
	waiting := s.act(hide, onPost("p", "", "2"))
	brief := s.propose("brief", tier1, hide)
	stored := maps.Clone(s.config.Store.(memoryStore))

	s.restart(func(c *moderation.Config) { c.DryRun = true })
	s.stub.ClearCalls()
	s.poll("undo hide ended", apply, "apply hide brief")
	s.poll() // each Poll is a term of its own
	for _, call := range s.stub.Calls() {
		assert.Equal(t, "GET", call.Method)
	}
	s.move(brief, overturned)
	s.poll("undo hide brief")
	s.poll()
	require.Equal(t, stored, s.config.Store)
	assert.Equal(t, map[opennotes.ActionID]moderation.Phase{ended: moderation.PhaseApplied}, s.hides("1", "2"))

	s.restart(func(c *moderation.Config) { c.DryRun = false })
	s.poll("undo hide ended", apply)
	assert.Equal(t, applied, s.get(waiting).State)
	assert.Equal(t, scanExempt, s.get(ended).State)
	assert.Equal(t, scanExempt, s.get(brief).State)
}

func TestWakeForActionEndsEvenAPermanentFailure(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier2, hide)
	s.propose("q", tier2, hide)
	s.during = func(string, *opennotes.Action) error { return moderation.ErrPermanent }
	require.Error(t, s.tryPoll(apply, "apply hide q"))
	s.during = nil
	s.worker.WakeFor(bot)
	require.Error(t, s.tryPoll())
	s.worker.WakeForAction(bot, id)
	require.Error(t, s.tryPoll(apply), "the other's failure stands")
	assert.Equal(t, applied, s.get(id).State)
}
