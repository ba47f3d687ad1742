package serverstub

import (
	"fmt"
	"math"
	"net/http"
	"time"
)

// ratingsNeeded is how many ratings a note takes to get a verdict.
const ratingsNeeded = 5

// helpfulScore is the lowest score of a helpful note, on the scale from 0 to 1.
const helpfulScore = 0.5

func (*Server) ratingThresholds(*incoming) reply {
	return plain(http.StatusOK, object{{"min_ratings_needed", ratingsNeeded}, {"min_raters_per_note", ratingsNeeded}})
}

// scoringRun is one run over a community. It reads the notes and their ratings when it
// starts, and writes its results when it ends. It knows nothing of rulings or of what
// happens in between, and so overwrites both.
//
// No goroutine or timer stands behind a run. Whatever reads or changes a note calls
// [Server.finishDueRuns] first, so a run ends on any clock, and Reset just forgets it.
type scoringRun struct {
	started time.Time // the updated_at of every row that it writes
	ends    time.Time
	results []scoringResult
}

type scoringResult struct {
	note    *note
	score   float64 // from 0 to 1
	ratings int     // how many the run read
}

// scoreOnDemand answers 202 with scoring off too, and then starts nothing.
func (s *Server) scoreOnDemand(c *incoming) reply {
	community := c.pathID
	if s.communities[community] == nil {
		return detailError(http.StatusNotFound, "Community server %s not found", community)
	}
	if s.runs[community] != nil {
		return detailError(http.StatusConflict, "Scoring is already in progress for this community server")
	}
	s.startRun(community, c.now)
	return plain(http.StatusAccepted, object{
		{"workflow_id", fmt.Sprintf("score-community-%s-%d", community, c.now.UnixNano())},
		{"message", "Scoring workflow dispatched for community server " + community},
	})
}

// startRun does nothing while the community has a run under way: the server queues none.
func (s *Server) startRun(community string, now time.Time) {
	if !s.config.scoring || s.runs[community] != nil {
		return
	}
	notes := s.notes.byCommunity[community]
	run := &scoringRun{
		started: s.noteTimes.forRun(community, notes, now),
		ends:    now.Add(s.config.scoringDuration),
	}
	scorer := newScorer(notes)
	for _, n := range notes {
		if len(n.ratings) >= ratingsNeeded || n.status != needsRatings {
			run.results = append(run.results, scoringResult{n, scorer.score(n), len(n.ratings)})
		}
	}
	s.runs[community] = run
	s.finishDueRuns(now)
}

// finishDueRuns writes the results of the runs whose time is up.
func (s *Server) finishDueRuns(now time.Time) {
	for community, run := range s.runs {
		if now.Before(run.ends) {
			continue
		}
		delete(s.runs, community)
		for _, result := range run.results {
			result.write(run.started)
		}
		for _, r := range s.requests.byCommunity[community] {
			r.settle(run.started)
		}
	}
}

func (r scoringResult) write(at time.Time) {
	n := r.note
	if !n.scoreIsFixed {
		n.score = r.score
	}
	n.status = verdict(n.score)
	if r.ratings < ratingsNeeded {
		n.status = needsRatings
	}
	n.updated = at
}

func verdict(score float64) string {
	if score >= helpfulScore {
		return ratedHelpful
	}
	return ratedNotHelpful
}

// percentage is a score as the server stores and shows it.
func percentage(score float64) int { return int(math.RoundToEven(score * 100)) }

// settle leaves alone a request in progress, which is any that a member has
// written a note for.
func (r *request) settle(at time.Time) {
	if r.status != "PENDING" && r.status != "COMPLETED" {
		return
	}
	best := r.bestHelpfulNote()
	switch {
	case r.status == "PENDING" && best != nil:
		r.status = "COMPLETED"
	case r.status == "COMPLETED" && best == nil:
		r.status = "PENDING"
	default:
		return
	}
	r.note = best
	r.updated = at
}

func (r *request) bestHelpfulNote() (best *note) {
	for _, n := range r.notes {
		if n.status != ratedHelpful {
			continue
		}
		if best == nil || percentage(n.score) > percentage(best.score) {
			best = n
		}
	}
	return best
}
