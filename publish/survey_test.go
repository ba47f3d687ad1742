//go:build go1.25

package publish_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// running gives a test, on a simulated clock, a community of so many helpful and unrated
// notes, oldest first, on which Run has made its first look.
func running(t *testing.T, helpfulNotes, unratedNotes int, test func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID)) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New()
		require.NoError(t, err)
		defer stub.Close()
		s := sceneOn(t, stub, func(c *publish.Config) { c.Interval = 0 })
		write := func(prefix string, count int, status opennotes.NoteStatus) (ids []opennotes.NoteID) {
			for i := range count {
				ids = append(ids, s.write(fmt.Sprint(prefix, i), status))
				time.Sleep(time.Millisecond)
			}
			return ids
		}
		waiting, shown := write("u", unratedNotes, unrated), write("h", helpfulNotes, helpful)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go func() { assert.NoError(t, s.publisher.Run(ctx)) }()
		synctest.Wait()
		require.Len(t, s.steps(), helpfulNotes)
		test(t, s, shown, waiting)
		assert.Empty(t, s.reported)
		assert.Empty(t, stub.Findings())
	})
}

// looks lets some go by, and returns the calls of the dearest.
func (s *scene) looks(count int) (dearest int) {
	for range count {
		s.stub.ClearCalls()
		time.Sleep(30 * time.Second)
		synctest.Wait()
		dearest = max(dearest, s.stub.CallCount(""))
	}
	return dearest
}

func TestTheCostOfAnIdleLook(t *testing.T) {
	for _, tc := range []struct{ helpful, unrated, calls int }{{3, 3, 1}, {100, 0, 1}, {100, 300, 1}, {101, 0, 2}, {10_000, 5, 2}} {
		running(t, tc.helpful, tc.unrated, func(t *testing.T, s *scene, _, _ []opennotes.NoteID) {
			assert.Equal(t, tc.calls, s.looks(10), "%+v", tc)
			assert.Empty(t, s.steps())
		})
	}
}

func TestIdleLooksFindEveryChangeWithinTheStatedBound(t *testing.T) {
	const twoRounds = 2 * 4 // pages 2 to 5
	running(t, 450, 50, func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
		expect := func(looks int, steps ...string) {
			t.Helper()
			s.looks(looks)
			assert.ElementsMatch(t, steps, s.steps())
		}
		s.set(waiting[0], helpful)
		expect(1, "show u0")
		s.delete(shown[0])
		expect(1, "retract h0")
		for i := 1; i < 450; i += 90 {
			s.edit(shown[i], "Edited.")
			expect(twoRounds, fmt.Sprint("edit h", i))
			s.set(shown[i+1], notHelpful) // these two leave the total as it was
			s.set(waiting[1+i/90], helpful)
			expect(twoRounds+1, fmt.Sprint("retract h", i+1), fmt.Sprint("show u", 1+i/90))
		}
		assert.Equal(t, 2, s.looks(twoRounds))
	})
}

func TestNotesThatOnlyARulingKeepsUpAreWatchedToo(t *testing.T) {
	for pinned, round := range map[int]int{2: 2, 40: 3} { // read one by one, and in pages
		running(t, 10, 250, func(t *testing.T, s *scene, _, waiting []opennotes.NoteID) {
			standby, err := publish.NewPublisher(s.config)
			require.NoError(t, err)
			for _, id := range waiting[:pinned] {
				s.ok(standby.ForcePublish(t.Context(), bot, id))
				s.set(id, unrated) // as scoring does
			}
			s.looks(1)
			require.Len(t, s.steps(), pinned)
			assert.Equal(t, 1, s.looks(30))

			s.edit(waiting[0], "Edited.")
			s.delete(waiting[1])
			s.looks(2 * 4 * (round + 1))
			assert.ElementsMatch(t, []string{"edit u0", "retract u1"}, s.steps())
		})
	}
}

func TestAFailingNoteIsTriedAgainThoughNoListHoldsIt(t *testing.T) {
	running(t, 0, 150, func(t *testing.T, s *scene, _, waiting []opennotes.NoteID) {
		s.set(waiting[0], helpful)
		s.looks(1)
		s.delete(waiting[0])
		require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes/{id}", Times: 1, Status: 404, Body: "<html>"}))
		s.during = func(string) error { s.during = nil; return errDown }
		s.looks(3)
		assert.Equal(t, []string{"show u0", "retract u0", "retract u0"}, s.steps())
		assert.Len(t, s.reported, 2)
		s.reported = nil
	})
}

func TestWakeForAllowsForSlowScoringAndFindsAnOldEdit(t *testing.T) {
	running(t, 450, 1, func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
		s.edit(shown[0], "Edited.")
		s.publisher.WakeFor(bot)
		time.Sleep(6 * time.Second)
		assert.Equal(t, []string{"edit h0"}, s.steps())
		s.set(waiting[0], helpful)
		time.Sleep(2 * time.Second)
		assert.Equal(t, []string{"show u0"}, s.steps())

		s.ok(s.publisher.Dismiss(t.Context(), bot, shown[1]))
		synctest.Wait()
		assert.Equal(t, []string{"retract h1"}, s.steps(), "a ruling needs no wake-up")
	})
}
