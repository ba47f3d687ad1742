//go:build go1.25

package publish_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const interval = 30 * time.Second

// bound is the time within which the package doc says that every change is found.
func bound(helpfulNotes, notes int) time.Duration {
	pages := (notes + 99) / 100
	switch {
	case notes <= 100:
		return interval
	case helpfulNotes <= 100:
		return time.Duration(8*pages) * interval
	}
	return time.Duration(2*pages) * interval
}

func TestIdleSyncsFindEveryChangeWithinTheStatedBound(t *testing.T) {
	for _, size := range []struct{ helpful, unrated int }{{10, 90}, {10, 91}, {10, 250}, {99, 20}, {104, 20}, {450, 50}} {
		running(t, size.helpful, size.unrated, func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
			within := bound(size.helpful, size.helpful+size.unrated)
			s.edit(shown[0], "Edited.")
			s.expect(within, "edit h0")

			s.set(shown[1], notHelpful) // these two leave the total as it was
			s.set(waiting[1], helpful)
			s.expect(within, "retract h1", "show u1")

			standby, err := publish.NewPublisher(s.config)
			require.NoError(t, err)
			for _, id := range waiting[2:5] {
				s.ok(standby.ForcePublish(t.Context(), moderator, id))
				s.set(id, unrated) // as scoring does, so that only the ruling keeps it up
			}
			s.expect(interval, "show u2", "show u3", "show u4")
			s.edit(waiting[2], "Edited.")
			s.expect(within, "edit u2")
			s.ok(s.client.Notes.Dismiss(t.Context(), moderator, waiting[3]))
			s.expect(within, "retract u3")
			s.delete(waiting[4])
			s.expect(within, "retract u4")
		})
	}
}

func TestAChangeInTheTotalOfHelpfulNotesIsFoundByTheNextSync(t *testing.T) {
	running(t, 450, 50, func(_ *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
		s.set(waiting[0], helpful)
		s.expect(interval, "show u0")
		s.delete(shown[0])
		s.expect(interval, "retract h0")
	})
}

func TestSkipMayChangeItsMindAtAnySize(t *testing.T) {
	for _, size := range []int{20, 120, 450} {
		simulated(t, func(t *testing.T, s *scene) {
			var skipping atomic.Bool
			skipping.Store(true)
			s.restart(func(c *publish.Config) {
				c.Skip = func(context.Context, *opennotes.Note) bool { return skipping.Load() }
			})
			id := s.writeMany("u", size, unrated)[0]
			s.ok(s.publisher.ForcePublish(t.Context(), moderator, id))
			s.set(id, unrated)
			s.run()
			s.expect(interval)
			skipping.Store(false)
			s.expect(interval, "show u0")
			skipping.Store(true)
			s.expect(interval, "retract u0")
		})
	}
}

func TestAFailingNoteIsTriedAgainThoughNoListHoldsIt(t *testing.T) {
	running(t, 0, 150, func(t *testing.T, s *scene, _, waiting []opennotes.NoteID) {
		s.set(waiting[0], helpful)
		s.syncs(1)
		s.delete(waiting[0])
		require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes/{id}", Times: 1, Status: 404, Body: "<html>"}))
		s.during = func(string) error {
			s.during = nil
			return errDown
		}
		s.syncs(3)
		assert.Equal(t, []string{"show u0", "retract u0", "retract u0"}, s.steps())
		assert.Len(t, s.reports(), 2)
		s.reported = nil
	})
}

func TestAWakeUpFindsAnOldEditAndARulingNeedsNone(t *testing.T) {
	running(t, 450, 1, func(t *testing.T, s *scene, shown, _ []opennotes.NoteID) {
		s.edit(shown[0], "Edited.")
		s.publisher.WakeFor(bot)
		s.expect(2*time.Second, "edit h0")
		s.ok(s.publisher.Dismiss(t.Context(), moderator, shown[1]))
		s.expect(0, "retract h1")
	})
}

func TestRefreshOnAStandbyOfAFileSaysThatItCannotWork(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		path := fileWith(t, nil)
		s.write("p", helpful)
		s.restart(func(c *publish.Config) { c.Store = open(t, path) })
		leader := s.publisher
		s.run()
		s.restart(func(c *publish.Config) { c.Store = open(t, path) })
		require.ErrorIs(t, s.publisher.Poll(t.Context()), publish.ErrStandby)
		assert.ErrorIs(t, s.publisher.Refresh(t.Context(), bot, "p"), publish.ErrStandby)
		s.run()
		assert.ErrorIs(t, s.publisher.Refresh(t.Context(), bot, "p"), publish.ErrStandby)
		require.NoError(t, leader.Refresh(t.Context(), bot, "p"))
		s.expect(0, "show p", "edit p")
	})
}

func TestASyncThatFailsLeavesItsFullReadToTheNext(t *testing.T) {
	for _, cause := range []string{"a wake-up", "a start"} {
		simulated(t, func(t *testing.T, s *scene) {
			shown := s.writeMany("h", 450, helpful)
			stop := s.run()
			s.steps()
			s.edit(shown[0], "Edited.")
			require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes", Times: 1, Status: 400}))
			if cause == "a start" {
				stop()
				s.run()
			} else {
				s.publisher.WakeFor(bot)
			}
			s.expect(interval, "edit h0")
		})
	}
}

func TestWakeUpsDoNotStarveTheResync(t *testing.T) {
	running(t, 110, 900, func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
		s.edit(shown[0], "Edited.")
		for start := time.Now(); time.Since(start) < bound(110, 1010); wait(25 * time.Second) {
			s.publisher.WakeForNote(bot, waiting[899])
		}
		assert.Equal(t, []string{"edit h0"}, s.steps())
	})
}
