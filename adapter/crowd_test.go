//go:build go1.25

package adapter_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

func TestACrowdRatesAnUnratedNoteAtOnce(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		note := s.writeOn(alice, s.addPost("p"))
		slowest := together(200, func(i int) {
			assert.NoError(t, second(s.Rate(t.Context(), rater(i), note.ID, opennotes.Helpful)))
		})
		t.Log(slowest)
		assert.LessOrEqual(t, slowest, toAnswer)
		s.expect(replyOnP)
		assert.Equal(t, 200, s.state(note).Progress.Ratings)
	})
}

func TestACrowdFlagsAPostAtOnce(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		var creators atomic.Int64
		slowest := together(200, func(i int) {
			req, created, err := s.Flag(t.Context(), rater(i), post)
			if assert.NoError(t, err) {
				req.Metadata["mine"] = i // each has a copy, or the race detector says so
			}
			if created {
				creators.Add(1)
			}
		})
		t.Log(slowest)
		assert.LessOrEqual(t, slowest, toAnswer)
		assert.EqualValues(t, 1, creators.Load())
		assert.Equal(t, []adapter.Op{adapter.OpFlag}, s.takeOps())
	})
}

func TestRefusedEditsDoNotHoldUpADismissal(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		_, note := s.shownNote("p")
		together(301, func(i int) {
			if i < 300 {
				time.Sleep(time.Duration(i) * 100 * time.Millisecond)
				assert.ErrorIs(t, second(s.Edit(t.Context(), alice, note.ID, "SPAM")), adapter.ErrNotAllowed)
				return
			}
			time.Sleep(20 * time.Second)
			took := timed(func() { assert.NoError(t, s.Dismiss(t.Context(), carol, note.ID)) })
			t.Log(took)
			assert.LessOrEqual(t, took, toAnswer)
		})
		s.expect()
	})
}

func TestADismissalDoesNotWaitForALongRead(t *testing.T) {
	for _, size := range []int{2500, 10_000} {
		onSite(t, func(t *testing.T, s *site) {
			var notes []*opennotes.Note
			for i := range size {
				notes = append(notes, s.oldNote(fmt.Sprint(i)))
				require.NoError(t, s.stub.SetNoteStatus(notes[i].ID, opennotes.NoteRatedHelpful))
			}
			flipped, dismissed := notes[0], notes[1]
			s.options.Since = time.Now().Add(time.Second) // so that two replies are enough
			s.options.Interval = 0
			s.restart()
			s.publish(dismissed)
			wait(2 * time.Minute)
			require.True(t, hasMessage(s, dismissed))

			require.NoError(t, s.stub.SetNoteStatus(flipped.ID, opennotes.NoteRatedNotHelpful))
			s.stub.ClearCalls()
			require.Less(t, until(func() bool { return s.stub.CallCount("GET /notes") > 4 }), time.Minute, "the long read has begun")
			took := timed(func() {
				s.dismiss(dismissed)
				until(func() bool { return !hasMessage(s, dismissed) })
			})
			t.Logf("among %d: %v", size, took)
			assert.LessOrEqual(t, took, 5*time.Second)
		})
	}
}

func TestAHideDoesNotWaitForOldOnes(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		var old []*opennotes.Action
		for i := range 1500 {
			req := s.oldRequest(fmt.Sprint(i))
			require.NoError(t, s.platform.Platform.Hide(t.Context(), adapter.PostOf(req)))
			old = append(old, s.propose(req, opennotes.TierImmediate))
		}
		wait(time.Minute)
		s.options.HandledBefore = time.Now()
		s.options.Interval = 0
		s.Adapter = s.open()
		s.stop = s.run(s.Adapter)
		wait(time.Second)

		s.move(old[700], opennotes.ActionOverturned)
		post := s.addPost("new")
		took := timed(func() {
			s.hidePost(post)
			until(func() bool { return s.platform.Hidden(post) })
		})
		t.Log(took)
		assert.LessOrEqual(t, took, 15*time.Second)
		for range 20 {
			wait(30 * time.Second)
			require.True(t, s.Status().Healthy())
		}
		s.expectHidden(adapter.Post{ID: "700"}, false)
		assert.Empty(t, s.takeFailures())
	})
}
