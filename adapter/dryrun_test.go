//go:build go1.25

package adapter_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// takeSteps describes the steps that were reported, such as "step_hide p".
func (s *site) takeSteps() (steps []string) {
	for _, event := range s.takeEvents() {
		if event.Who == bot {
			assert.Equal(s.t, s.options.DryRun, event.DryRun)
			steps = append(steps, string(event.Op)+" "+event.PostID)
		}
	}
	return steps
}

func TestADryRunReportsEachStepOnceAndLeavesItDue(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		_, dismissed := s.shownNote("dismissed")
		restored := s.addPost("restored")
		s.hidePost(restored)
		s.expectHidden(restored, true)
		s.takeEvents()
		s.platform.takeWrites()

		s.options.DryRun = true
		s.options.Interval = 0
		s.propose(s.oldRequest("proposed"), opennotes.TierConsensus)
		s.voteElsewhere(s.oldNote("helpful"), 5, opennotes.Helpful)
		published := s.oldNote("published")
		s.restart()
		s.writeOn(alice, s.addPost("new"))
		s.publish(published)
		s.dismiss(dismissed)
		s.unhidePost(restored)
		s.stub.ClearCalls()
		hidden := s.addPost("hidden")
		s.flag(bob, hidden)
		s.hidePost(hidden)
		wait(time.Hour)

		due := []string{
			"step_hide proposed", "step_reply helpful", "step_announce new", "step_reply published",
			"step_remove dismissed", "step_unhide restored", "step_hide hidden",
		}
		assert.ElementsMatch(t, append(due, "step_announce published"), s.takeSteps())
		assert.Zero(t, s.platform.takeWrites())
		assert.Empty(t, s.stub.CallsTo("PATCH /moderation-actions/{id}"), "nothing is acknowledged")
		assert.Empty(t, s.stub.CallsTo("PATCH /requests/{id}"))
		assert.False(t, s.state(published).Shown)
		assert.True(t, s.Status().Healthy())

		s.scoringRun() // which overwrites the rulings on the server
		s.options.DryRun = false
		s.restart()
		s.expect("reply on helpful: A source.", "announcement on new: A source.", "reply on published: A source.")
		assert.ElementsMatch(t, due, s.takeSteps())
		s.expectHidden(adapter.Post{ID: "proposed"}, true)
		s.expectHidden(hidden, true)
		s.expectHidden(restored, false)
	})
}

func TestAHideCanBeTakenBackDuringADryRun(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.DryRun = true
		s.restart()
		post := s.addPost("p")
		s.hidePost(post)
		wait(toAct)
		s.unhidePost(post)
		wait(toAct)
		assert.Equal(t, []string{"step_hide p", "step_unhide p"}, s.takeSteps())

		s.options.DryRun = false
		s.restart()
		require.Zero(t, s.platform.takeWrites())
	})
}
