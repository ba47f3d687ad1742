package tests

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	scoreRoute = "POST /community-servers/{id}/score"
	runTakes   = 10 * time.Second
)

// newSlowWorld has scoring runs that end only when the test moves the clock.
func newSlowWorld(t *testing.T) world {
	stub := serverstub.Start(t,
		serverstub.WithScoringDuration(runTakes), serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings())
	stub.SetTime(epoch)
	return world{stub.Client(), t, stub}
}

// testdata/score.jsonl holds the real server's 202 and 409 in a community of 250 notes.
func TestScoreSendsTheRecordedCallAndReadsItsAnswer(t *testing.T) {
	var statuses []int
	for _, file := range []string{"../testdata/scoring/diversity.jsonl", "testdata/score.jsonl"} {
		exchanges, err := recording.Read[recording.Exchange](file)
		require.NoError(t, err)
		for _, e := range exchanges {
			path, isScore := strings.CutSuffix(e.Request.Target, "/score")
			if !isScore {
				continue
			}
			statuses = append(statuses, e.Response.Status)
			community := strings.TrimPrefix(path, "/api/v2/community-servers/")
			client := serveKnowing(t, community, func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				assert.Equal(t, e.Request.Method+" "+e.Request.Target, r.Method+" "+r.RequestURI)
				assert.Equal(t, e.Request.Body, string(body))
				answer(e.Response.Status, e.Response.Body)(w, r)
			})
			err := client.Communities.Score(t.Context(), dana)
			if e.Response.Status == http.StatusAccepted {
				assert.NoError(t, err)
			} else {
				checkRecordedError(t, e, err)
			}
		}
	}
	assert.Equal(t, []int{202, 202, 202, 202, 409}, statuses)
}

func TestScoreCountsRatingsThatArrivedDuringARun(t *testing.T) {
	w, ctx := newSlowWorld(t), t.Context()
	id := w.write(alice, "").ID
	for i := range 5 { // the first starts a run, which misses the others
		rater := bob
		rater.UserID = fmt.Sprint("rater-", i)
		require.NoError(t, errOf(w.Ratings.Rate(ctx, rater, id, opennotes.Helpful)))
	}
	status := func() opennotes.NoteStatus {
		note, err := w.Notes.Get(ctx, alice, id)
		require.NoError(t, err)
		return note.Status
	}

	err := w.Communities.Score(ctx, alice)
	assert.ErrorIs(t, err, opennotes.ErrConflict)
	assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
	assert.ErrorContains(t, err, "ask again")
	assert.Equal(t, 1, w.stub.CallCount(scoreRoute), "a 409 is not retried")
	assert.NoError(t, w.Communities.Score(ctx, olga), "another community has its own runs")

	w.stub.SetTime(epoch.Add(5 * runTakes))
	assert.Equal(t, opennotes.NoteNeedsMoreRatings, status(), "the refused call queued nothing")

	calls := w.callsDuring(func() { require.NoError(t, w.Communities.Score(ctx, respelt(alice))) })
	assert.Len(t, calls, 1, "the community is known")
	assert.Equal(t, opennotes.NoteNeedsMoreRatings, status(), "Score returns before the run ends")
	w.stub.SetTime(epoch.Add(7 * runTakes))
	assert.Equal(t, opennotes.NoteRatedHelpful, status())
}

func TestOfScoresAtOnceOneStartsARun(t *testing.T) {
	w := newSlowWorld(t)
	var started atomic.Int32
	concurrently(20, func(int) {
		if err := w.Communities.Score(t.Context(), alice); err != nil {
			assert.ErrorIs(t, err, opennotes.ErrConflict)
		} else {
			started.Add(1)
		}
	})
	assert.EqualValues(t, 1, started.Load())
	assert.Len(t, w.stub.Calls(), 21, "they share one look-up")
}

// A 409 on a retry reads the same whoever started the run. Were it taken for success,
// a caller would wait for a verdict from a run that began before the last rating.
func TestAScoreWhoseRetryMeetsARunClaimsNoSuccess(t *testing.T) {
	for name, tc := range map[string]struct {
		olderRun    bool
		fault       serverstub.Fault
		wantUnknown bool
	}{
		"its own run, after a lost answer":      {false, serverstub.Fault{LoseAnswer: true}, true},
		"an older run, after a lost answer":     {true, serverstub.Fault{LoseAnswer: true}, true},
		"an older run, after a gateway's 504":   {true, serverstub.Fault{Status: 504}, true},
		"an older run, after a 429 did nothing": {true, serverstub.Fault{Status: 429}, false},
	} {
		t.Run(name, func(t *testing.T) {
			w := newSlowWorld(t)
			if tc.olderRun {
				require.NoError(t, w.Communities.Score(t.Context(), alice))
			}
			tc.fault.Route = scoreRoute
			tc.fault.Times = 1
			w.inject(tc.fault)
			err := w.Communities.Score(t.Context(), alice)
			assert.ErrorIs(t, err, opennotes.ErrConflict)
			assert.Equal(t, tc.wantUnknown, errors.Is(err, opennotes.ErrOutcomeUnknown))
		})
	}
}

func TestAScoreWhoseLostRunHasEndedStartsAnother(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoring(), serverstub.WithFailOnFindings())
	require.NoError(t, stub.Inject(serverstub.Fault{Route: scoreRoute, Times: 1, LoseAnswer: true}))
	assert.NoError(t, stub.Client().Communities.Score(t.Context(), alice))
	assert.Equal(t, 2, stub.CallCount(scoreRoute))
}

func TestScoreOfAForumThatIsNotRegisteredSendsNoWrite(t *testing.T) {
	w := newSlowWorld(t)
	err := w.Communities.Score(t.Context(), gardener)
	assert.ErrorIs(t, err, opennotes.ErrNotFound)
	assert.ErrorContains(t, err, "Communities.Register")
	assert.Zero(t, w.stub.CallCount(scoreRoute))
}
