//go:build go1.25

package publish_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const scoreRoute = "POST /community-servers/{id}/score"

// rateAs is one member's rating, and the wake-up that a bot sends after it.
func (s *scene) rateAs(member int, id opennotes.NoteID, rating opennotes.Helpfulness) {
	who := bot
	who.UserID = fmt.Sprint(member)
	_, err := s.client.Ratings.Rate(s.t.Context(), who, id, rating)
	require.NoError(s.t, err)
	s.publisher.WakeFor(who)
}

// scored rates a note, and has the server score all those ratings.
func (s *scene) scored(id opennotes.NoteID, members int, rating opennotes.Helpfulness) {
	s.rate(id, members, rating)
	wait(time.Minute)
	require.NoError(s.t, s.client.Communities.Score(s.t.Context(), bot))
	wait(time.Minute)
}

// lagging answers as the stub does, 0.3 s later.
type lagging struct{ *serverstub.Server }

func (l lagging) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	l.ServeHTTP(answer, r)
	time.Sleep(300 * time.Millisecond)
	return answer.Result(), nil
}

func TestAVerdictIsShownWithinTenSecondsHoweverLongItsRun(t *testing.T) {
	for _, notes := range []int{0, 250, 1100} {
		for _, run := range []time.Duration{time.Second, 8 * time.Second, 13 * time.Second, 40 * time.Second} {
			simulated(t, func(t *testing.T, s *scene) {
				flipping := s.write("flipping", unrated)
				s.scored(flipping, 5, opennotes.Helpful)
				id := s.write("p", unrated)
				s.scored(id, 4, opennotes.Helpful)
				s.scored(flipping, 2, opennotes.NotHelpful)
				s.writeMany("u", notes, unrated)
				s.restart(func(c *publish.Config) {
					c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: lagging{s.stub}}))
					c.Interval = time.Hour
				})
				s.run()
				s.expect(time.Minute, "show flipping")

				s.rateAs(4, id, opennotes.Helpful)
				s.expect(run+10*time.Second, "show p")
				wait(time.Minute)
				s.rateAs(2, flipping, opennotes.NotHelpful) // a changed vote, of which no row tells
				s.expect(run+10*time.Second, "retract flipping")
				wait(time.Minute)
				assert.Empty(t, s.reports())
			}, serverstub.WithScoringDuration(run))
		}
	}
}

func TestARunThatFlipsOldNotesBothWaysIsFollowed(t *testing.T) {
	for unratedNotes, run := range map[int]time.Duration{1: 20 * time.Second, 800: time.Second} {
		running(t, 250, unratedNotes, func(_ *testing.T, s *scene, shown, waiting []opennotes.NoteID) {
			s.publisher.WakeFor(bot)
			wait(run)
			s.set(shown[0], notHelpful)
			s.set(waiting[0], helpful)
			s.set(shown[249], unrated) // a run also gives the newest notes its time
			s.set(shown[249], helpful)
			s.expect(5*time.Second, "retract h0", "show u0")
		})
	}
}

func TestARatingThatArrivesDuringARunIsScoredOnRequest(t *testing.T) {
	for _, notes := range []int{0, 250, 1100} {
		for _, run := range []time.Duration{time.Second, 34 * time.Second} {
			simulated(t, func(t *testing.T, s *scene) {
				s.writeMany("u", notes, unrated)
				id := s.write("p", unrated)
				s.scored(id, 3, opennotes.Helpful)
				s.run()
				s.rateAs(3, id, opennotes.Helpful)
				s.rateAs(4, id, opennotes.Helpful)
				s.expect(2*run+20*time.Second, "show p")
				assert.Empty(t, s.reports())
			}, serverstub.WithScoringDuration(run))
		}
	}
}

func TestAMissedRatingOfANoteThatHasAVerdictIsScoredToo(t *testing.T) {
	for _, missed := range []bool{true, false} {
		simulated(t, func(t *testing.T, s *scene) {
			id := s.write("p", unrated)
			s.scored(id, 5, opennotes.SomewhatHelpful)
			s.run()
			s.expect(0, "show p")
			if missed {
				require.NoError(t, s.client.Communities.Score(t.Context(), bot))
				wait(time.Second)
			}
			s.stub.ClearCalls()
			s.rateAs(5, id, opennotes.NotHelpful)
			s.expect(time.Minute, "retract p")
			assert.Equal(t, missed, s.stub.CallCount(scoreRoute) > 0)
		}, serverstub.WithScoringDuration(4*time.Second))
	}
}

func TestPollAsksForARunToo(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.rate(s.write("p", unrated), 5, opennotes.Helpful)
		wait(time.Minute)
		s.poll()
		wait(time.Minute)
		s.poll("show p")
		assert.Equal(t, 1, s.stub.CallCount(scoreRoute))
	}, serverstub.WithScoringDuration(8*time.Second))
}

func TestARunIsAskedForOnlyOnEvidence(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.rate(s.write("four ratings", unrated), 4, opennotes.Helpful)
		ruled := s.write("ruled", unrated)
		s.rate(ruled, 5, opennotes.Helpful)
		s.ok(s.publisher.Dismiss(t.Context(), moderator, ruled))
		s.set(ruled, unrated)
		s.run()
		s.publisher.WakeFor(bot)
		wait(time.Hour)
		assert.Zero(t, s.stub.CallCount(scoreRoute))
	})
}

func TestAServerThatNeverScoresIsAskedUnder100TimesADay(t *testing.T) {
	for _, status := range []int{0, 403, 409, 500} {
		simulated(t, func(t *testing.T, s *scene) {
			if status != 0 {
				require.NoError(t, s.stub.Inject(serverstub.Fault{Route: scoreRoute, Status: status}))
			}
			s.restart(func(c *publish.Config) { c.Interval = 10 * time.Minute })
			s.run()
			for i := range 24 {
				s.rate(s.write(fmt.Sprint(i), unrated), 5, opennotes.Helpful)
				s.publisher.WakeFor(bot)
				wait(time.Hour)
			}
			assert.Less(t, s.stub.CallCount(scoreRoute), 100, status)
			assert.Greater(t, s.stub.CallCount(scoreRoute), 15, status)
			assert.Equal(t, status == 403 || status == 500, len(s.reports()) > 0, status)
		})
	}
}

func TestAScoreOf50IsTrustedOnlyIfTheRatingsBearItOut(t *testing.T) {
	for _, notes := range []int{0, 150} {
		simulated(t, func(t *testing.T, s *scene) {
			s.writeMany("u", notes, unrated)
			rejected, even := s.write("rejected", unrated), s.write("even", unrated)
			s.rate(rejected, 5, opennotes.NotHelpful)
			s.rate(even, 5, opennotes.SomewhatHelpful)
			require.NoError(t, s.stub.SetNoteScore(rejected, 50))
			require.NoError(t, s.stub.SetNoteScore(even, 50))
			s.run()
			s.expect(0, "show even")
			s.expect(5 * time.Minute)

			s.rateAs(0, even, opennotes.NotHelpful) // a changed vote, and the same score
			s.expect(2*time.Second, "retract even")
			s.ok(s.publisher.ForcePublish(t.Context(), moderator, rejected))
			s.expect(0, "show rejected")
		}, serverstub.WithScoring())
	}
}

func TestAReplyStaysWhileItsRatingsCannotBeCounted(t *testing.T) {
	s := newScene(t)
	id := s.write("p", helpful)
	s.poll("show p")
	require.NoError(t, s.stub.SetNoteScore(id, 50))
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes/{id}/ratings/stats", Status: 503}))
	assert.Error(t, s.tryPoll())
}

func TestMinScoreAsksForMoreUnlessAModeratorRules(t *testing.T) {
	s := newScene(t, func(c *publish.Config) { c.MinScore = 70 })
	id := s.write("p", unrated)
	for _, step := range []struct {
		score int
		want  []string
	}{{69, nil}, {70, []string{"show p"}}, {69, []string{"retract p"}}} {
		require.NoError(t, s.stub.SetNoteScore(id, step.score))
		s.poll(step.want...)
	}
	s.ok(s.publisher.ForcePublish(t.Context(), moderator, id))
	s.poll("show p")
}

func TestARulingThatARunOverwroteIsUnreadable(t *testing.T) {
	for _, notes := range []int{0, 150} {
		for name, tc := range map[string]struct {
			others     bool
			intoTheRun time.Duration
		}{
			"it shares its time with another note": {true, time.Second},
			"the run began long before it":         {false, 6 * time.Second},
		} {
			t.Run(fmt.Sprint(name, " among ", notes), func(t *testing.T) {
				simulated(t, func(t *testing.T, s *scene) {
					if tc.others {
						s.scored(s.write("other", unrated), 5, opennotes.NotHelpful)
					}
					s.writeMany("u", notes, unrated)
					id := s.write("p", unrated)
					s.scored(id, 5, opennotes.Helpful)
					s.run()
					s.expect(0, "show p")

					require.NoError(t, s.client.Communities.Score(t.Context(), bot))
					wait(tc.intoTheRun)
					s.ok(s.client.Notes.Dismiss(t.Context(), moderator, id))
					s.expect(time.Minute)
					require.Len(t, s.reports(), 1)
					assert.ErrorIs(t, s.reports()[0], publish.ErrUnreadableRuling)

					s.ok(s.client.Notes.Dismiss(t.Context(), moderator, id)) // between runs
					s.expect(time.Minute, "retract p")
				}, serverstub.WithScoringDuration(8*time.Second))
			})
		}
	}
}

func TestFollowUpsOutlastWhatIsNotTheAwaitedRun(t *testing.T) {
	for name, before := range map[string]func(s *scene, other opennotes.NoteID){
		"an edit": func(s *scene, other opennotes.NoteID) { s.edit(other, "Edited.") },
		"an earlier run that no sync has seen": func(s *scene, other opennotes.NoteID) {
			s.set(other, notHelpful)
			wait(10 * time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			running(t, 0, 2, func(_ *testing.T, s *scene, _, waiting []opennotes.NoteID) {
				wait(time.Second)
				before(s, waiting[1])
				s.publisher.WakeFor(bot)
				wait(15 * time.Second)
				s.set(waiting[0], helpful)
				s.expect(5*time.Second, "show u0")
			})
		})
	}
}

func TestEachMissedRatingIsAskedForPromptly(t *testing.T) {
	simulated(t, func(_ *testing.T, s *scene) {
		s.run()
		for range 8 {
			post := fmt.Sprint(time.Now().Unix())
			s.rate(s.write(post, unrated), 5, opennotes.Helpful)
			s.publisher.WakeFor(bot)
			s.expect(15*time.Second, "show "+post)
		}
	}, serverstub.WithScoringDuration(time.Second))
}

func TestTheServerSaysHowManyRatingsAreEnough(t *testing.T) {
	s := newScene(t)
	id := s.write("p", unrated)
	s.rate(id, 5, opennotes.Helpful)
	s.set(id, unrated)
	const thresholds = `{"min_ratings_needed":10,"min_raters_per_note":10}`
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /config/rating-thresholds", Status: 200, Body: thresholds}))
	s.poll()
	assert.Zero(t, s.stub.CallCount(scoreRoute))
}

func TestANewVerdictGoesAheadOfCountingRatingsAgain(t *testing.T) {
	s := newScene(t)
	old, id := s.write("old", unrated), s.write("new", unrated)
	s.rate(old, 5, opennotes.SomewhatHelpful)
	s.poll("show old")
	s.rate(id, 5, opennotes.Helpful)
	s.stub.ClearCalls()
	s.during = func(string) error {
		assert.Zero(t, s.stub.CallCount("GET /notes/{id}/ratings/stats"))
		return nil
	}
	s.poll("show new")
	assert.Equal(t, 1, s.stub.CallCount("GET /notes/{id}/ratings/stats"))
}

func TestAPopularNoteDoesNotDelayAnothersMissedRating(t *testing.T) {
	simulated(t, func(_ *testing.T, s *scene) {
		popular, quiet := s.write("popular", unrated), s.write("quiet", unrated)
		s.scored(popular, 5, opennotes.Helpful)
		s.scored(quiet, 4, opennotes.Helpful)
		s.run()
		for member := range 190 {
			s.rateAs(5+member, popular, opennotes.Helpful)
			wait(8 * time.Second)
		}
		s.rateAs(4, quiet, opennotes.Helpful)
		s.expect(2*time.Minute, "show popular", "show quiet")
	}, serverstub.WithScoringDuration(30*time.Second))
}
