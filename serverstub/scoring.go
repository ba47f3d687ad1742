package serverstub

import (
	"math"
	"net/http"
	"time"
)

// ratingsNeeded is how many ratings a note takes to get a verdict.
const ratingsNeeded = 5

var ratingWorth = map[string]float64{"HELPFUL": 1, "SOMEWHAT_HELPFUL": 0.5, "NOT_HELPFUL": 0}

func (*Server) ratingThresholds(*incoming) reply {
	return plain(http.StatusOK, object{{"min_ratings_needed", ratingsNeeded}, {"min_raters_per_note", ratingsNeeded}})
}

// score is the run that each rating starts. It knows nothing of rulings, and so
// overwrites them.
func (s *Server) score(community string, now time.Time) {
	for _, n := range s.notes.byCommunity[community] {
		if len(n.ratings) >= ratingsNeeded || n.status != needsRatings {
			n.rescore(now)
		}
	}
	for _, r := range s.requests.byCommunity[community] {
		r.settle(now)
	}
}

func (n *note) rescore(now time.Time) {
	score := (1 + n.worth) / float64(2+len(n.ratings))
	switch {
	case len(n.ratings) < ratingsNeeded:
		n.status = needsRatings
	case score >= 0.5:
		n.status = ratedHelpful
	default:
		n.status = ratedNotHelpful
	}
	n.score = int(math.RoundToEven(score * 100))
	n.touch(now)
}

// settle leaves alone a request in progress, which is any that a member has
// written a note for.
func (r *request) settle(now time.Time) {
	if r.status != "PENDING" && r.status != "COMPLETED" {
		return
	}
	var best *note
	for _, n := range r.notes {
		if n.status == ratedHelpful && (best == nil || n.score > best.score) {
			best = n
		}
	}
	switch {
	case r.status == "PENDING" && best != nil:
		r.status, r.note, r.updated = "COMPLETED", best, now
	case r.status == "COMPLETED" && best == nil:
		r.status, r.note, r.updated = "PENDING", nil, now
	}
}
