package opennotes

import (
	"context"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

// RatingService rates notes.
//
// A rating starts a scoring run over the whole community, which takes about a second,
// or 8 to 34 s from 200 notes on. The run may change the status of any note, and sends
// no word of it. A rating that arrives during a run waits for the next one; see
// [CommunityService.Score]. In a community of 200 notes or more, a note that the run
// cannot score gets 50 and counts as helpful, whatever its ratings. Package publish
// deals with all of this.
//
// Calls by id reach the notes and ratings of every community, and check no role. For a
// member's commands use package adapter, or guard each id with [CommunityService.Check].
type RatingService struct{ client *Client }

// Helpfulness is a rater's opinion of a note. The server may add values.
type Helpfulness string

// The levels of helpfulness.
const (
	Helpful         Helpfulness = "HELPFUL"
	SomewhatHelpful Helpfulness = "SOMEWHAT_HELPFUL"
	NotHelpful      Helpfulness = "NOT_HELPFUL"
)

// Rating is one user's opinion of one note.
type Rating struct {
	ID          RatingID    `json:"id"`
	NoteID      NoteID      `json:"note_id"`
	RaterID     ProfileID   `json:"rater_id"`
	Helpfulness Helpfulness `json:"helpfulness_level"`
	CreatedAt   time.Time   `json:"created_at"`
	UpdatedAt   time.Time   `json:"updated_at"`
}

type ratingWire struct {
	Rating
	Created jsonapi.Time `json:"created_at"`
	Updated jsonapi.Time `json:"updated_at"`
}

func (*ratingWire) Kind() string { return "ratings" }

func (w *ratingWire) Flatten(id string) *Rating {
	w.ID = RatingID(id)
	w.CreatedAt = w.Created.UTC
	w.UpdatedAt = w.Updated.UTC
	return &w.Rating
}

// RatingStats sums up the ratings of a note.
type RatingStats struct {
	NoteID          NoteID  `json:"note_id"`
	Total           int     `json:"total"`
	Helpful         int     `json:"helpful"`
	SomewhatHelpful int     `json:"somewhat_helpful"`
	NotHelpful      int     `json:"not_helpful"`
	AverageScore    float64 `json:"average_score"` // 1 (not helpful) to 3 (helpful); 0 without ratings
}

type ratingStatsWire struct{ RatingStats }

func (*ratingStatsWire) Kind() string { return "rating-stats" }

func (w *ratingStatsWire) Flatten(id string) *RatingStats {
	w.NoteID = NoteID(id)
	return &w.RatingStats
}

// Rate rates a note as the acting user, replacing their earlier rating of it.
//
// The rating counts even if the note is another community's, or the user's own.
// Package adapter refuses both.
func (s *RatingService) Rate(ctx context.Context, who Identity, id NoteID, helpfulness Helpfulness) (*Rating, error) {
	return s.Create(ctx, who, CreateRatingParams{NoteID: id, Helpfulness: helpfulness})
}

// CreateRatingParams describes a rating.
type CreateRatingParams struct {
	NoteID      NoteID      `json:"note_id"`           // required
	RaterID     ProfileID   `json:"rater_id"`          // defaults to the identity's
	Helpfulness Helpfulness `json:"helpfulness_level"` // required
}

// Create is [RatingService.Rate] with a choice of rater. It too reaches any community's
// note, and anyone may name any rater.
func (s *RatingService) Create(ctx context.Context, who Identity, params CreateRatingParams) (*Rating, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	p.required("NoteID", string(params.NoteID), noLimit)
	p.required("Helpfulness", string(params.Helpfulness), noLimit)
	if err := p.err(); err != nil {
		return nil, err
	}
	params.RaterID, err = s.client.Profiles.idOr(ctx, as, params.RaterID)
	if err != nil {
		return nil, err
	}
	return fetchOne[*ratingWire](ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      publicAPI + "/ratings",
		body:       jsonapi.Wrap("ratings", "", params),
		repeatable: true,
		hints:      hints{http.StatusInternalServerError: "the RaterID may not exist"},
	})
}

// Update changes a rating, whoever gave it and in whichever community. To change only
// the acting user's own, call [RatingService.Rate] again.
func (s *RatingService) Update(ctx context.Context, who Identity, id RatingID, helpfulness Helpfulness) (*Rating, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	if helpfulness == "" {
		return nil, invalidf("Helpfulness is required")
	}
	return fetchOne[*ratingWire](ctx, s.client, as, call{
		method:     http.MethodPut,
		route:      publicAPI + "/ratings/{id}",
		id:         string(id),
		repeatable: true,
		body:       jsonapi.Wrap("ratings", string(id), map[string]Helpfulness{"helpfulness_level": helpfulness}),
	})
}

// List returns all the ratings of a note, newest first. The note may be any
// community's; see [CommunityService.Check].
func (s *RatingService) List(ctx context.Context, who Identity, id NoteID) ([]*Rating, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	page, err := fetchPage[*ratingWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/notes/{id}/ratings",
		id:     string(id),
	})
	if err != nil {
		return nil, err
	}
	return page.Items, nil
}

// Stats sums up the ratings of a note, of any community. See [CommunityService.Check].
func (s *RatingService) Stats(ctx context.Context, who Identity, id NoteID) (*RatingStats, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*ratingStatsWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/notes/{id}/ratings/stats",
		id:     string(id),
	})
}

// RatingThresholds is what a note needs before the server gives a verdict on it.
type RatingThresholds struct {
	MinRatings int `json:"min_ratings_needed"` // compare [Note.RatingsCount]
	MinRaters  int `json:"min_raters_per_note"`
}

// Thresholds returns the server's thresholds, which hold for all its communities.
func (s *RatingService) Thresholds(ctx context.Context, who Identity) (*RatingThresholds, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	op := call{method: http.MethodGet, route: "/api/v1/config/rating-thresholds"}
	return fetch(ctx, s.client, as, op, plain(isThresholds))
}

func isThresholds(t *RatingThresholds) bool { return t != nil && t.MinRatings > 0 }
