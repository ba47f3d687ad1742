package opennotes

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"
)

// NoteService writes, reads and rules on notes. The server does not check that
// the acting user may change a note: the adapter must.
type NoteService struct{ client *Client }

// Classification is a note's verdict on a post. The server may add values.
type Classification string

// The classifications of a note.
const (
	ClassificationMisleading    Classification = "MISINFORMED_OR_POTENTIALLY_MISLEADING"
	ClassificationNotMisleading Classification = "NOT_MISLEADING"
)

// NoteStatus is the raters' verdict on a note. The server may add values.
type NoteStatus string

// The statuses of a note.
const (
	NoteNeedsMoreRatings NoteStatus = "NEEDS_MORE_RATINGS"
	NoteRatedHelpful     NoteStatus = "CURRENTLY_RATED_HELPFUL"
	NoteRatedNotHelpful  NoteStatus = "CURRENTLY_RATED_NOT_HELPFUL"
)

// Note is a member's or a model's comment on a post. Fields that the server
// leaves null are zero.
type Note struct {
	ID                NoteID         `json:"id"`
	RequestID         RequestID      `json:"request_id"`
	CommunityID       CommunityID    `json:"community_server_id"`
	AuthorID          ProfileID      `json:"author_id"`
	Summary           string         `json:"summary"`
	Classification    Classification `json:"classification"`
	Status            NoteStatus     `json:"status"`
	HelpfulnessScore  int            `json:"helpfulness_score"`
	RatingsCount      int            `json:"ratings_count"`
	ChannelID         string         `json:"channel_id"`          // where the note was written
	PlatformMessageID string         `json:"platform_message_id"` // the request's
	PlatformChannelID string         `json:"platform_channel_id"` // the request's
	AIGenerated       bool           `json:"ai_generated"`
	AIProvider        string         `json:"ai_provider"`
	AIModel           string         `json:"ai_model"`
	ForcePublished    bool           `json:"force_published"` // true of a dismissed note too: read Status
	ForcePublishedAt  time.Time      `json:"force_published_at"`
	CreatedAt         time.Time      `json:"created_at"`
	UpdatedAt         time.Time      `json:"updated_at"`
}

type noteWire struct {
	Note
	Forced  timestamp `json:"force_published_at"`
	Created timestamp `json:"created_at"`
	Updated timestamp `json:"updated_at"`
}

func (*noteWire) kind() string { return "notes" }

func (w *noteWire) flatten(id string) *Note {
	w.ID, w.ForcePublishedAt, w.CreatedAt, w.UpdatedAt = NoteID(id), w.Forced.utc, w.Created.utc, w.Updated.utc
	return &w.Note
}

// CreateNoteParams describes a note. The whole must fit in 100 KiB of JSON.
type CreateNoteParams struct {
	Summary        string         `json:"summary"`              // required
	Classification Classification `json:"classification"`       // required
	RequestID      RequestID      `json:"request_id,omitempty"` // the post that the note is about
	CommunityID    CommunityID    `json:"community_server_id"`  // defaults to the identity's
	AuthorID       ProfileID      `json:"author_id"`            // defaults to the identity's
	ChannelID      string         `json:"channel_id,omitempty"` // up to 255 characters
}

// Create writes a note, which moves its request to [RequestInProgress]. An
// author's second note on a request is an [ErrConflict], unless it is a retry
// that meets its own earlier attempt: then Create returns the stored note.
//
// Without a RequestID the server cannot spot a repeat, so an attempt that may
// have arrived is never repeated.
func (s *NoteService) Create(ctx context.Context, who Identity, params CreateNoteParams) (*Note, error) {
	var p problems
	p.required("Summary", params.Summary, noLimit)
	p.required("Classification", string(params.Classification), noLimit)
	p.text("ChannelID", params.ChannelID, 255)
	if len(params.Summary) > maxNoteBodyBytes { // seen now, it costs no look-up
		p.addf("Summary is over the server's limit of 100 KiB for a note; shorten it")
	}
	err := p.err()
	if err == nil {
		params.CommunityID, err = s.client.Communities.narrow(ctx, who, params.CommunityID, false)
	}
	if err == nil {
		params.AuthorID, err = s.client.Profiles.idOr(ctx, who, params.AuthorID)
	}
	if err != nil {
		return nil, err
	}
	note, err := fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/notes", body: envelope("notes", "", params),
		repeatable: params.RequestID != "",
		hints:      []hint{{http.StatusInternalServerError, "the AuthorID or the CommunityID may not exist"}},
	})
	refusal := refusedAfterDoubt(err, http.StatusConflict)
	if refusal == nil {
		return note, err
	}
	stored, listErr := s.List(ctx, who, NoteFilter{RequestID: params.RequestID, AuthorID: params.AuthorID, AllCommunities: true}, PageParams{})
	if listErr != nil {
		return nil, fmt.Errorf("%w; looking for the stored note failed: %w", err, listErr)
	}
	if i := slices.IndexFunc(stored.Items, params.madeIt); i >= 0 {
		return stored.Items[i], nil
	}
	if len(stored.Items) == 0 {
		return nil, err // deleted since, so whose it was stays unknown
	}
	return nil, refusal
}

func (params CreateNoteParams) madeIt(stored *Note) bool {
	return sameID(stored.CommunityID, params.CommunityID) && sameID(stored.AuthorID, params.AuthorID) &&
		stored.Summary == trim(params.Summary) && string(stored.Classification) == trim(string(params.Classification))
}

// Get returns a note.
func (s *NoteService) Get(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	return fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/notes/{id}", id: string(id),
	})
}

// UpdateNoteParams changes a note. Zero fields are left as they are.
type UpdateNoteParams struct {
	Summary        string         `json:"summary,omitempty"`
	Classification Classification `json:"classification,omitempty"`
}

// Update changes a note's text or classification.
func (s *NoteService) Update(ctx context.Context, who Identity, id NoteID, params UpdateNoteParams) (*Note, error) {
	var p problems
	if params.Summary != "" {
		p.required("Summary", params.Summary, noLimit) // the server would store a blank
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodPatch, route: publicAPI + "/notes/{id}", id: string(id),
		body: envelope("notes", string(id), params), repeatable: true,
	})
}

// Delete removes a note and its ratings. A note that does not exist is an
// [ErrNotFound], unless an earlier attempt of this call may have removed it.
func (s *NoteService) Delete(ctx context.Context, who Identity, id NoteID) error {
	err := s.client.do(ctx, who, call{
		method: http.MethodDelete, route: publicAPI + "/notes/{id}", id: string(id), repeatable: true,
		decode: expectNoContent,
	})
	if refusedAfterDoubt(err, http.StatusNotFound) == nil {
		return err
	}
	return nil
}

// ForcePublish marks a note helpful whatever its ratings, and completes its
// request. The server ignores [Identity.Admin] here: check the user yourself.
func (s *NoteService) ForcePublish(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	return fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/notes/{id}/force-publish", id: string(id), repeatable: true,
	})
}

// Dismiss marks a note not helpful whatever its ratings, and completes its
// request. The server ignores [Identity.Admin] here: check the user yourself.
func (s *NoteService) Dismiss(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	return fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/notes/{id}/dismiss", id: string(id), repeatable: true,
	})
}

// NoteFilter narrows a list of notes. Zero fields match everything, except that
// the list keeps to the identity's community unless told otherwise.
type NoteFilter struct {
	CommunityID       CommunityID    `url:"filter[community_server_id],omitempty"`
	AllCommunities    bool           `url:"-"`
	Status            NoteStatus     `url:"filter[status],omitempty"`
	NotStatus         NoteStatus     `url:"filter[status__neq],omitempty"`
	Classification    Classification `url:"filter[classification],omitempty"`
	RequestID         RequestID      `url:"filter[request_id],omitempty"`
	PlatformMessageID string         `url:"filter[platform_message_id],omitempty"`
	AuthorID          ProfileID      `url:"filter[author_id],omitempty"`
	RatedBy           ProfileID      `url:"filter[rater_id],omitempty"`
	NotRatedBy        []ProfileID    `url:"filter[rater_id__not_in],omitempty,comma"` // rated by none of these

	// Since and Until are inclusive bounds on CreatedAt.
	Since time.Time `url:"filter[created_at__gte],omitempty" layout:"2006-01-02T15:04:05.000000Z"`
	Until time.Time `url:"filter[created_at__lte],omitempty" layout:"2006-01-02T15:04:05.000000Z"`
}

// List returns one page of notes, newest first.
func (s *NoteService) List(ctx context.Context, who Identity, filter NoteFilter, page PageParams) (*Page[Note], error) {
	var p problems
	p.text("PlatformMessageID", filter.PlatformMessageID, 64)
	if filter.AuthorID != "" {
		p.profileID("AuthorID", filter.AuthorID)
	}
	for _, id := range filter.NotRatedBy {
		p.profileID("NotRatedBy", id) // the server would skip a blank, and split at a comma
	}
	err := p.err()
	if err == nil {
		filter.CommunityID, err = s.client.Communities.narrow(ctx, who, filter.CommunityID, filter.AllCommunities)
	}
	if err != nil {
		return nil, err
	}
	filter.Since, filter.Until = timeBounds(filter.Since, filter.Until)
	return fetchPage[*noteWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/notes", query: encodeQuery(filter, page),
	})
}

// All yields notes newest first, with the guarantees of [RequestService.All].
func (s *NoteService) All(ctx context.Context, who Identity, filter NoteFilter) iter.Seq2[*Note, error] {
	filter.NotRatedBy = slices.Clone(filter.NotRatedBy)
	return walker[Note]{
		key: func(n *Note) (string, time.Time) { return string(n.ID), n.CreatedAt },
		fetch: func(since, until time.Time, page PageParams) (*Page[Note], error) {
			window := filter
			window.Since, window.Until = since, until
			return s.List(ctx, who, window, page)
		},
	}.all(filter.Since, filter.Until)
}
