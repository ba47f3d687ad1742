//go:build go1.25

package publish_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// flip takes a shown note's verdict away, which is carried out at once, and gives it back.
func (s *scene) flip(id opennotes.NoteID) {
	s.t.Helper()
	s.set(id, notHelpful)
	s.publisher.WakeFor(bot)
	s.expect(2*time.Second, "retract p")
	s.set(id, helpful)
	s.publisher.WakeFor(bot)
}

// flipped returns a shown note that has had its two prompt returns.
func (s *scene) flipped() (id opennotes.NoteID, stop func()) {
	id = s.write("p", helpful)
	stop = s.run()
	s.expect(0, "show p")
	for range 2 {
		s.flip(id)
		s.expect(2*time.Second, "show p")
	}
	return id, stop
}

func TestLaterReturnsWaitFromFiveMinutesToADay(t *testing.T) {
	simulated(t, func(_ *testing.T, s *scene) {
		id, stop := s.flipped()
		for _, minutes := range []int{5, 10, 20, 40, 80, 160, 320, 640, 1280, 1440, 1440} {
			s.flip(id)
			stop()
			wait(time.Duration(minutes-1) * time.Minute)
			s.restart() // which forgets nothing
			stop = s.run()
			s.expect(59 * time.Second)
			s.expect(interval, "show p")
		}
	})
}

func TestARulingAndPollNeverWait(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		id, _ := s.flipped()
		s.flip(id)
		s.expect(time.Minute)
		s.poll("show p")

		s.flip(id)
		s.expect(time.Minute)
		s.ok(s.publisher.ForcePublish(t.Context(), moderator, id))
		s.expect(0, "show p")
	})
}

func TestDampingCanBeTurnedOff(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.restart(func(c *publish.Config) { c.NoDamping = true })
		id, _ := s.flipped()
		s.flip(id)
		s.expect(2*time.Second, "show p")
		require.Empty(t, s.reports())
	})
}
