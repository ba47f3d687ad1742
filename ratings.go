package opennotes

import (
	"context"
	"net/http"
	"time"
)

// RatingService rates notes. The server scores a note from its ratings later,
// so a rating does not change the note's status at once.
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
	Created timestamp `json:"created_at"`
	Updated timestamp `json:"updated_at"`
}

func (*ratingWire) kind() string { return "ratings" }

func (w *ratingWire) flatten(id string) *Rating {
	w.ID, w.CreatedAt, w.UpdatedAt = RatingID(id), w.Created.utc, w.Updated.utc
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

func (*ratingStatsWire) kind() string { return "rating-stats" }

func (w *ratingStatsWire) flatten(id string) *RatingStats {
	w.NoteID = NoteID(id)
	return &w.RatingStats
}

// Rate rates a note as the acting user, replacing their earlier rating of it.
func (s *RatingService) Rate(ctx context.Context, who Identity, id NoteID, helpfulness Helpfulness) (*Rating, error) {
	return s.Create(ctx, who, CreateRatingParams{NoteID: id, Helpfulness: helpfulness})
}

// CreateRatingParams describes a rating.
type CreateRatingParams struct {
	NoteID      NoteID      `json:"note_id"`           // required
	RaterID     ProfileID   `json:"rater_id"`          // defaults to the identity's
	Helpfulness Helpfulness `json:"helpfulness_level"` // required
}

// Create is [RatingService.Rate] with a choice of rater.
func (s *RatingService) Create(ctx context.Context, who Identity, params CreateRatingParams) (*Rating, error) {
	var p problems
	p.required("NoteID", string(params.NoteID), noLimit)
	p.required("Helpfulness", string(params.Helpfulness), noLimit)
	err := p.err()
	if err == nil {
		params.RaterID, err = s.client.Profiles.idOr(ctx, who, params.RaterID)
	}
	if err != nil {
		return nil, err
	}
	return fetchOne[*ratingWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/ratings", body: envelope("ratings", "", params), repeatable: true,
		hints: []hint{{http.StatusInternalServerError, "the RaterID may not exist"}},
	})
}

// Update changes a rating. The server does not check whose it is.
func (s *RatingService) Update(ctx context.Context, who Identity, id RatingID, helpfulness Helpfulness) (*Rating, error) {
	if helpfulness == "" {
		return nil, invalidf("Helpfulness is required")
	}
	return fetchOne[*ratingWire](ctx, s.client, who, call{
		method: http.MethodPut, route: publicAPI + "/ratings/{id}", id: string(id), repeatable: true,
		body: envelope("ratings", string(id), map[string]Helpfulness{"helpfulness_level": helpfulness}),
	})
}

// List returns all the ratings of a note, newest first.
func (s *RatingService) List(ctx context.Context, who Identity, id NoteID) ([]*Rating, error) {
	page, err := fetchPage[*ratingWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/notes/{id}/ratings", id: string(id),
	})
	if err != nil {
		return nil, err
	}
	return page.Items, nil
}

// Stats sums up the ratings of a note.
func (s *RatingService) Stats(ctx context.Context, who Identity, id NoteID) (*RatingStats, error) {
	return fetchOne[*ratingStatsWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/notes/{id}/ratings/stats", id: string(id),
	})
}
