//go:build go1.25

package adapter_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// recordedScores returns the scores that the real server gave 176 notes in 17 runs, during
// which their ratings did not change.
func recordedScores(t *testing.T) (byNote [][]int) {
	data, err := os.ReadFile("testdata/scores_over_runs.csv")
	require.NoError(t, err)
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	require.NoError(t, err)
	for _, row := range rows[1:] {
		var scores []int
		for _, field := range row[:len(row)-1] { // the last holds the verdicts
			score, err := strconv.Atoi(field)
			require.NoError(t, err)
			scores = append(scores, score)
		}
		byNote = append(byNote, scores)
	}
	return byNote
}

// The recording has no ratings, and those decide a score of exactly 50. So it is played
// with even ones, which decide nothing, and with the helpful ones that change the most.
func TestRepliesAreSteadyThroughTheRecordedScores(t *testing.T) {
	scores := recordedScores(t)
	for helpfulness, ceiling := range map[opennotes.Helpfulness]int{opennotes.SomewhatHelpful: 20, opennotes.Helpful: 32} {
		onSite(t, func(t *testing.T, s *site) {
			s.options.NoDamping = true
			s.options.Interval = 0
			var notes []*opennotes.Note
			for i := range scores {
				notes = append(notes, s.oldNote(fmt.Sprint(i)))
				s.voteElsewhere(notes[i], 5, helpfulness)
			}
			changes := 0
			for run := range scores[0] {
				for i, note := range notes {
					require.NoError(t, s.stub.SetNoteScore(note.ID, scores[i][run]))
				}
				if run == 0 {
					s.restart()
				}
				s.vote(notes[0], 1, helpfulness)
				wait(3 * time.Minute)
				if steps := s.takeSteps(); run > 0 {
					changes += len(steps)
				}
				for i, note := range notes {
					shown := hasMessage(s, note)
					assert.False(t, scores[i][run] >= 55 && !shown, "note %d, run %d", i, run)
					assert.False(t, scores[i][run] < 45 && shown, "note %d, run %d", i, run)
				}
			}
			t.Logf("%s: %d changes, and %d replies at the end", helpfulness, changes, len(s.messages()))
			assert.LessOrEqual(t, changes, ceiling)
		})
	}
}

func hasMessage(s *site, note *opennotes.Note) bool {
	for _, m := range s.platform.Messages() {
		if m.Note.ID == note.ID {
			return true
		}
	}
	return false
}

func TestAReplyComesFrom55AndGoesBelow45(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		note := s.oldNote("p")
		require.NoError(t, s.stub.SetNoteScore(note.ID, 49))
		s.voteElsewhere(note, 5, opennotes.Helpful)
		for _, step := range []struct {
			score int
			shown bool
		}{{54, false}, {55, true}, {45, true}, {44, false}, {54, false}, {55, true}} {
			s.restart() // what a score within the margin keeps is in the record
			s.score(note, step.score)
			assert.Equal(t, step.shown, len(s.messages()) == 1, "%+v", step)
		}

		s.score(note, 47)
		post := adapter.Post{ID: "p", ChannelID: "general"}
		s.hidePost(post)
		s.expect()
		s.unhidePost(post)
		s.expect(replyOnP)
	})
}

func TestTheRatingsDecideWhatTheServerCannotScore(t *testing.T) {
	for helpfulness, want := range map[opennotes.Helpfulness][]string{opennotes.Helpful: {replyOnP}, opennotes.NotHelpful: nil} {
		onRunningSite(t, func(t *testing.T, s *site) {
			note := s.writeOn(alice, s.addPost("p"))
			s.vote(note, 4, helpfulness)
			require.NoError(t, s.stub.SetNoteScore(note.ID, 50))
			s.vote(note, 5, helpfulness)
			s.expect(want...)
		})
	}
}

func TestTheRatingsDecideNoOtherScore(t *testing.T) {
	for helpfulness, laterScore := range map[opennotes.Helpfulness]int{opennotes.NotHelpful: 60, opennotes.Helpful: 48} {
		onRunningSite(t, func(t *testing.T, s *site) {
			note, other := s.writeOn(alice, s.addPost("p")), s.oldNote("other")
			s.dismiss(other)
			require.NoError(t, s.stub.SetNoteScore(note.ID, 50))
			s.voteElsewhere(note, 5, helpfulness)
			for _, score := range []int{50, laterScore} {
				require.NoError(t, s.stub.SetNoteScore(note.ID, score))
				s.vote(other, 1, opennotes.Helpful)
				wait(toAct)
			}
			assert.Equal(t, []string{replyOnP}, s.messages(), helpfulness)
		})
	}
}

// A ruling that lands as a run commits has the run's status and times of its own, so its row
// reads as the opposite ruling.
func TestARulingsMakerOutranksWhatASyncInfers(t *testing.T) {
	for _, answerTakes := range []time.Duration{0, time.Second, 3 * time.Second} {
		for name, onStandby := range map[string]bool{"on the leader": false, "on a standby": true} {
			t.Run(fmt.Sprint(name, ", answered in ", answerTakes), func(t *testing.T) {
				onSite(t, func(t *testing.T, s *site) {
					s.options.Interval = 100 * time.Millisecond // so that a sync sees the note first
					s.restart()
					_, note := s.shownNote("p")
					maker := s.Adapter
					if onStandby {
						maker = s.open()
					}
					s.network.rewrite.Store(opennotes.Ptr(func(body []byte) []byte {
						return bytes.ReplaceAll(body, []byte(opennotes.NoteRatedNotHelpful), []byte(opennotes.NoteRatedHelpful))
					}))
					s.network.holdAnswers("dismiss", answerTakes)

					require.NoError(t, maker.Dismiss(t.Context(), carol, note.ID))
					for range 2 {
						s.expect()
						state := s.state(note)
						assert.Equal(t, opennotes.NoteRatedHelpful, state.Note.Status)
						assert.Equal(t, publish.OutcomeDismissed, state.Outcome)
						assert.Equal(t, "carol", state.RuledBy)
						s.restart()
					}
				})
			})
		}
	}
}

func TestRatingsThatArriveDuringARunAreScored(t *testing.T) {
	const run = 10 * time.Second
	for name, firstNewRater := range map[string]int{"twenty new ratings": 5, "five changed ones": 0} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				note := s.writeOn(alice, s.addPost("p"))
				s.vote(note, 4, opennotes.Helpful)
				wait(5 * time.Minute)
				require.NoError(t, second(s.Rate(t.Context(), rater(4), note.ID, opennotes.Helpful)))
				count := map[int]int{5: 20, 0: 5}[firstNewRater]
				together(count, func(i int) {
					assert.NoError(t, second(s.Rate(t.Context(), rater(firstNewRater+i), note.ID, opennotes.NotHelpful)))
				})
				wait(3 * run)
				s.expect()
				assert.Equal(t, adapter.ReasonVotedDown, s.state(note).Reason)
			}, serverstub.WithScoringDuration(run))
		})
	}
}

// together calls f with 0 to count-1 at once, and returns how long the slowest took.
func together(count int, f func(i int)) time.Duration {
	var calls sync.WaitGroup
	return timed(func() {
		for i := range count {
			calls.Go(func() { f(i) })
		}
		calls.Wait()
	})
}

// until returns how long it takes for something to come true, or ten minutes.
func until(isTrue func() bool) time.Duration {
	return timed(func() {
		for range 6000 {
			if isTrue() {
				return
			}
			wait(100 * time.Millisecond)
		}
	})
}

// A wake-up reads every note only below 1,000 of them.
func TestAnOldNoteIsShownAsSoonAsANewOne(t *testing.T) {
	for _, size := range []int{900, 1200} {
		onSite(t, func(t *testing.T, s *site) {
			var notes []*opennotes.Note
			for i := range size {
				notes = append(notes, s.oldNote(fmt.Sprint(i)))
			}
			wait(25 * time.Hour) // so that none is announced
			s.options.Interval = 0
			s.restart()
			timeToShow := func(note *opennotes.Note) time.Duration {
				wait(10 * time.Minute)
				together(5, func(i int) { assert.NoError(t, second(s.Rate(t.Context(), rater(i), note.ID, opennotes.Helpful))) })
				return until(func() bool { return hasMessage(s, note) })
			}
			newest, old := timeToShow(notes[size-1]), timeToShow(notes[size-650])
			t.Logf("among %d: the newest note in %v, and an old one in %v", size, newest, old)
			assert.LessOrEqual(t, old, newest+time.Second)
			assert.LessOrEqual(t, old, toAct)
		}, serverstub.WithScoringDuration(time.Second))
	}
}

func TestNeedsNoteIsRightWhenTheDatabaseIsNotInUTC(t *testing.T) {
	requestedAt := regexp.MustCompile(`"requested_at": ?"(\d{4})`)
	for _, year := range []string{"1999", "2001"} {
		onSite(t, func(t *testing.T, s *site) {
			s.network.rewrite.Store(opennotes.Ptr(func(body []byte) []byte {
				return requestedAt.ReplaceAll(body, []byte(`"requested_at":"`+year))
			}))
			want := s.oldRequest("without a note")
			require.NoError(t, second(s.client.Requests.GenerateNote(t.Context(), bot, s.oldRequest("the model's").ID)))
			for i := range 150 {
				s.oldNote(fmt.Sprint(i))
			}
			s.Adapter = s.open()
			queue := first(t, all, s.NeedsNote(t.Context(), bob))
			require.Len(t, queue, 1)
			assert.Equal(t, want.ID, queue[0].ID)
			assert.True(t, strings.HasPrefix(queue[0].RequestedAt.String(), year))
		})
	}
}

func TestAMembersLastClickWins(t *testing.T) {
	for _, route := range []string{"POST /ratings", "GET /notes/{id}"} {
		onRunningSite(t, func(t *testing.T, s *site) {
			_, note := s.shownNote("p")
			s.inject(serverstub.Fault{Route: route, Status: http.StatusServiceUnavailable, Times: 1})
			clicks := []opennotes.Helpfulness{opennotes.Helpful, opennotes.NotHelpful}
			together(2, func(i int) {
				time.Sleep(time.Duration(i) * callTime)
				assert.NoError(t, second(s.Rate(t.Context(), bob, note.ID, clicks[i])))
			})
			stats, err := s.client.Ratings.Stats(t.Context(), bot, note.ID)
			require.NoError(t, err)
			assert.Equal(t, 1, stats.NotHelpful, route)
		})
	}
}
