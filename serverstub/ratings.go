package serverstub

import (
	"net/http"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type rating struct {
	row
	note         *note
	rater, level string
	worth        float64            // of its level
	sender       opennotes.Identity // of the call that made it
}

func (r *rating) resource() object {
	return resource("ratings", r.id, object{
		{"note_id", r.note.id}, {"rater_id", r.rater}, {"helpfulness_level", r.level},
		{"created_at", stamp(r.created, "Z")}, {"updated_at", stamp(r.updated, "Z")},
	})
}

var (
	helpfulness = schema.Field{
		Name: "helpfulness_level", Rule: schema.OneOf("HELPFUL", "SOMEWHAT_HELPFUL", "NOT_HELPFUL"), Required: true,
	}

	ratingCreate = schema.Document("ratings", false,
		schema.Field{Name: "note_id", Rule: schema.ID, Required: true},
		schema.Field{Name: "rater_id", Rule: schema.ID, Required: true},
		helpfulness,
	)
	ratingUpdate = schema.Document("ratings", true, helpfulness)
)

func (n *note) ratingBy(rater string) *rating {
	for _, r := range n.ratings {
		if r.rater == rater {
			return r
		}
	}
	return nil
}

func (s *Server) createRating(c *incoming) reply {
	n, rater := s.notes.byID[c.in.Text("note_id")], c.in.Text("rater_id")
	if n == nil {
		return apiError(http.StatusNotFound, "Note %s not found", c.in.Text("note_id"))
	}
	if !s.hasProfile(rater) {
		return failed("create rating", "the rater does not exist")
	}
	r := n.ratingBy(rater)
	if r == nil {
		r = &rating{row: newRow(n.community, c.now), note: n, rater: rater, sender: c.who}
		s.ratings[r.id] = r
		n.ratings = append(n.ratings, r)
	}
	r.updated = c.now // even at the same level
	s.rate(r, c)
	return c.created(r.id, r.resource())
}

// updateRating does not compare the body's id with the path's. Nor does the server.
func (s *Server) updateRating(c *incoming) reply {
	r := s.ratings[c.pathID]
	if r == nil {
		return apiError(http.StatusNotFound, "Rating %s not found", c.pathID)
	}
	s.rate(r, c)
	return c.ok(r.resource())
}

func (s *Server) rate(r *rating, c *incoming) {
	level := c.in.Text("helpfulness_level")
	r.worth = ratingWorth[level]
	change(&r.row, c.now, &r.level, level)
	s.startRun(r.community, c.now)
}

func (*Server) listRatings(c *incoming, n *note) reply {
	return c.ok(newest(n.ratings, 0, len(n.ratings)))
}

func (*Server) ratingStats(c *incoming, n *note) reply {
	count := map[string]int{}
	for _, r := range n.ratings {
		count[r.level]++
	}
	helpful, somewhat, not := count["HELPFUL"], count["SOMEWHAT_HELPFUL"], count["NOT_HELPFUL"]
	return c.ok(resource("rating-stats", n.id, object{
		{"total", len(n.ratings)}, {"helpful", helpful}, {"somewhat_helpful", somewhat}, {"not_helpful", not},
		{"average_score", float64(3*helpful+2*somewhat+not) / float64(max(len(n.ratings), 1))},
	}))
}
