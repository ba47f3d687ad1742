//go:build go1.25

package publish_test

// Counts of calls to the server are ceilings, and all of them stand in this file.

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheCostOfAnIdleSync(t *testing.T) {
	for _, tc := range []struct{ helpful, unrated, calls int }{{3, 3, 1}, {100, 0, 1}, {100, 300, 1}, {101, 0, 2}, {10_000, 5, 2}} {
		running(t, tc.helpful, tc.unrated, func(t *testing.T, s *scene, _, _ []opennotes.NoteID) {
			assert.LessOrEqual(t, s.syncs(8), tc.calls, "%+v", tc)
			assert.Empty(t, s.steps())
		})
	}
}

func TestARulingInAVeryLargeCommunityCostsAFewCalls(t *testing.T) {
	running(t, 1200, 0, func(t *testing.T, s *scene, shown, _ []opennotes.NoteID) {
		s.stub.ClearCalls()
		s.ok(s.publisher.Dismiss(t.Context(), moderator, shown[0]))
		s.expect(0, "retract h0")
		assert.LessOrEqual(t, s.stub.CallCount(""), 6, fmt.Sprint(s.stub.Calls()))
	})
}

func TestReadsThatLeadToNoStepAreChargedToTheBudget(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.restart(func(c *publish.Config) {
			c.CallsPerMinute = 6
			c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: lagging{s.stub}})) // so that they make a backlog
		})
		ids := s.writeMany("u", 20, unrated)
		for _, id := range ids {
			s.rate(id, 1, opennotes.NotHelpful)
		}
		s.run()
		wait(time.Second)
		s.stub.ClearCalls()
		for range 60 { // runs that others start, after each of which 20 notes must be counted
			for _, id := range ids {
				require.NoError(t, s.stub.SetNoteScore(id, 49))
				require.NoError(t, s.stub.SetNoteScore(id, 50))
			}
			wait(interval)
		}
		assert.LessOrEqual(t, s.stub.CallCount(""), 30*6+21) // the last sync may overdraw
	})
}

func TestWakeForNoteReadsThatNoteInOneSyncAtAnySize(t *testing.T) {
	for size, lists := range map[int]int{5: 1, 1100: 3} { // the third is the resync's
		running(t, 0, size, func(t *testing.T, s *scene, _, waiting []opennotes.NoteID) {
			s.ok(s.publisher.ForcePublish(t.Context(), moderator, waiting[0]))
			s.expect(0, "show u0")
			s.set(waiting[0], unrated) // so that no total shows its deletion
			s.syncs(1)
			s.delete(waiting[0])
			s.publisher.WakeForNote(bot, waiting[0])
			s.publisher.WakeForNote(bot, "junk")
			s.stub.ClearCalls()
			s.expect(2*time.Second, "retract u0")
			wait(20 * time.Second)
			assert.LessOrEqual(t, s.stub.CallCount("GET /notes"), lists)
		})
	}
}

func TestWhatAWakeUpCosts(t *testing.T) {
	for name, tc := range map[string]struct {
		notes   int
		ratings int // before the one that wakes it
		calls   int
	}{
		"a quick verdict: two lists and the request":          {5, 4, 3},
		"among 250 notes: all of them, one page, the request": {250, 4, 5},
		"no verdict, so no run is seen: a list every 5 s":     {5, 1, 10},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, s *scene) {
				id := s.writeMany("u", tc.notes, unrated)[tc.notes-1]
				s.scored(id, tc.ratings, opennotes.Helpful)
				s.restart(func(c *publish.Config) { c.Interval = time.Hour })
				s.run()
				s.rateAs(9, id, opennotes.Helpful)
				s.stub.ClearCalls()
				wait(10 * time.Minute)
				assert.LessOrEqual(t, s.stub.CallCount(""), tc.calls)
			}, serverstub.WithScoringDuration(time.Second))
		})
	}
}

func TestWhatIsSettledCostsAnIdleSyncNothingMore(t *testing.T) {
	for name, settle := range map[string]func(*scene, opennotes.NoteID){
		"a deleted note": func(s *scene, id opennotes.NoteID) {
			s.set(id, helpful)
			wait(time.Minute)
			s.delete(id)
		},
		"missed ratings": func(s *scene, id opennotes.NoteID) {
			for member := range 5 {
				s.rateAs(member, id, opennotes.Helpful)
			}
		},
		"a score of 50": func(s *scene, id opennotes.NoteID) {
			s.rate(id, 5, opennotes.SomewhatHelpful)
			require.NoError(s.t, s.stub.SetNoteScore(id, 50))
		},
	} {
		for _, notes := range []int{0, 250, 1100} {
			t.Run(fmt.Sprint(name, " among ", notes), func(t *testing.T) {
				simulated(t, func(t *testing.T, s *scene) {
					s.writeMany("u", notes, unrated)
					s.run()
					settle(s, s.write("p", unrated))
					wait(3 * time.Minute)
					assert.LessOrEqual(t, s.stub.CallCount(scoreRoute), 5)
					assert.LessOrEqual(t, s.syncs(10), 1)
				}, serverstub.WithScoringDuration(34*time.Second))
			})
		}
	}
}
