package opennotes

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

// NoteService writes, reads and rules on notes.
//
// Calls by id reach the notes of every community, and check no role. For a
// member's commands use package adapter, or guard each id with [CommunityService.Check].
type NoteService struct{ client *Client }

// Classification is a note's verdict on a post. The server may add values.
type Classification string

// The classifications of a note.
const (
	ClassificationMisleading    Classification = "MISINFORMED_OR_POTENTIALLY_MISLEADING"
	ClassificationNotMisleading Classification = "NOT_MISLEADING"
)

// NoteStatus is the raters' verdict on a note, or a moderator's until the next
// scoring run. It can change both ways. The server may add values.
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
	HelpfulnessScore  int            `json:"helpfulness_score"` // 0 to 100; see [RatingService] about 50
	RatingsCount      int            `json:"ratings_count"`
	ChannelID         string         `json:"channel_id"`          // where the note was written
	PlatformMessageID string         `json:"platform_message_id"` // the request's
	PlatformChannelID string         `json:"platform_channel_id"` // the request's
	AIGenerated       bool           `json:"ai_generated"`
	AIProvider        string         `json:"ai_provider"`
	AIModel           string         `json:"ai_model"`
	ForcePublished    bool           `json:"force_published"` // true after ForcePublish, and after Dismiss too
	ForcePublishedAt  time.Time      `json:"force_published_at"`
	CreatedAt         time.Time      `json:"created_at"`
	UpdatedAt         time.Time      `json:"updated_at"` // a scoring run sets it too, even if nothing changed
}

type noteWire struct {
	Note
	Forced  jsonapi.Time `json:"force_published_at"`
	Created jsonapi.Time `json:"created_at"`
	Updated jsonapi.Time `json:"updated_at"`
}

func (*noteWire) Kind() string { return "notes" }

func (w *noteWire) Flatten(id string) *Note {
	w.ID = NoteID(id)
	w.ForcePublishedAt = w.Forced.UTC
	w.CreatedAt = w.Created.UTC
	w.UpdatedAt = w.Updated.UTC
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
// Of identical calls through one client, exactly one succeeds. The server has no
// such guard, so two processes that race can both store their note.
//
// Without a RequestID the server cannot spot a repeat, so an attempt that may
// have arrived is never repeated.
//
// The server refuses a request that is not of params.CommunityID. It does not check
// that the identity belongs to that community, or is params.AuthorID.
func (s *NoteService) Create(ctx context.Context, who Identity, params CreateNoteParams) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	p.required("Summary", params.Summary, noLimit)
	p.required("Classification", string(params.Classification), noLimit)
	p.text("ChannelID", params.ChannelID, 255)
	if len(params.Summary) > maxNoteBodyBytes { // seen now, it costs no look-up
		p.addf("Summary is over the server's limit of 100 KiB for a note; shorten it")
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	params.CommunityID, err = s.client.Communities.narrow(ctx, as, params.CommunityID, false)
	if err != nil {
		return nil, err
	}
	params.AuthorID, err = s.client.Profiles.idOr(ctx, as, params.AuthorID)
	if err != nil {
		return nil, err
	}
	op := call{
		method:     http.MethodPost,
		route:      publicAPI + "/notes",
		body:       jsonapi.Wrap("notes", "", params),
		repeatable: params.RequestID != "",
		hints:      hints{http.StatusInternalServerError: "the AuthorID or the CommunityID may not exist"},
	}
	if params.RequestID == "" {
		return fetchOne[*noteWire](ctx, s.client, as, op)
	}
	unlock, err := s.client.lockCreate(ctx, "note "+canonicalID(params.RequestID)+" "+canonicalID(params.AuthorID))
	if err != nil {
		return nil, err
	}
	defer unlock()
	note, err := fetchOne[*noteWire](ctx, s.client, as, op)
	if err != nil {
		return s.explain(ctx, as, params, err)
	}
	s.client.claim(string(note.ID))
	return note, nil
}

// explain reads the author's notes on the request, where they settle a failed create.
func (s *NoteService) explain(ctx context.Context, as actor, params CreateNoteParams, err error) (*Note, error) {
	crash := answered(err, http.StatusInternalServerError)
	mayHaveSeveral := crash != nil && crash.Message == "Failed to create note" // the answer to an author with two
	mayBeOurs := refusedOnRetry(err, http.StatusConflict)
	if !mayHaveSeveral && !mayBeOurs {
		return nil, err
	}
	filter := NoteFilter{CommunityID: params.CommunityID, RequestID: params.RequestID, AuthorID: params.AuthorID}
	stored, listErr := s.list(ctx, as, filter, PageParams{})
	switch {
	case listErr != nil:
		return nil, fmt.Errorf("%w; looking for the stored note failed: %w", err, listErr)
	case mayHaveSeveral && len(stored.Items) > 1:
		return nil, conflictBehind(crash, "the author already has several notes on this request")
	case mayHaveSeveral: // the 500 has another cause
		return nil, err
	case len(stored.Items) == 0: // the note was deleted since, so nobody knows whether it was ours
		return nil, err
	}
	for _, note := range stored.Items {
		if params.describes(note) && s.client.claim(string(note.ID)) {
			return note, nil
		}
	}
	return nil, notHappened(err)
}

// describes reports whether params could have made a note of their author and request.
func (params CreateNoteParams) describes(note *Note) bool {
	sameClassification := string(note.Classification) == trim(string(params.Classification))
	return sameClassification && note.Summary == trim(params.Summary)
}

// Get returns a note, of any community. See [CommunityService.Check].
func (s *NoteService) Get(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/notes/{id}",
		id:     string(id),
	})
}

// UpdateNoteParams changes a note. Zero fields are left as they are.
type UpdateNoteParams struct {
	Summary        string         `json:"summary,omitempty"`
	Classification Classification `json:"classification,omitempty"`
}

// Update changes a note's text or classification. The note keeps its ratings, its
// verdict and any ruling, although they were given to the old text.
//
// Update reaches any community's note, whoever wrote it. Package adapter checks both.
func (s *NoteService) Update(ctx context.Context, who Identity, id NoteID, params UpdateNoteParams) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	if params.Summary != "" {
		p.required("Summary", params.Summary, noLimit) // the server would store a blank
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, as, call{
		method:     http.MethodPatch,
		route:      publicAPI + "/notes/{id}",
		id:         string(id),
		body:       jsonapi.Wrap("notes", string(id), params),
		repeatable: true,
	})
}

// Delete removes a note and its ratings. A note that does not exist is an
// [ErrNotFound], unless an earlier attempt of this call may have removed it.
//
// Delete reaches any community's note, whoever wrote it. Package adapter checks both.
func (s *NoteService) Delete(ctx context.Context, who Identity, id NoteID) error {
	as, err := who.check()
	if err != nil {
		return err
	}
	err = s.client.do(ctx, as, call{
		method:     http.MethodDelete,
		route:      publicAPI + "/notes/{id}",
		id:         string(id),
		repeatable: true,
		decode:     expectNoContent,
	})
	if refusedOnRetry(err, http.StatusNotFound) {
		return nil
	}
	return err
}

// ForcePublish marks a note helpful and completes its request, but only until the
// community's next scoring run ends, which overwrites both. A rating of any note
// starts a run, and one may be under way already. For a ruling that holds, use
// package publish.
//
// ForcePublish reaches any community's note, and the server ignores [Identity.Admin]
// and [Identity.Moderator]. Package adapter checks the community and the role.
func (s *NoteService) ForcePublish(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      publicAPI + "/notes/{id}/force-publish",
		id:         string(id),
		repeatable: true,
	})
}

// Dismiss marks a note not helpful and completes its request. As with
// [NoteService.ForcePublish], the next scoring run overwrites that.
//
// Dismiss reaches any community's note, and checks no role. Package adapter checks both.
func (s *NoteService) Dismiss(ctx context.Context, who Identity, id NoteID) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      publicAPI + "/notes/{id}/dismiss",
		id:         string(id),
		repeatable: true,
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
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.list(ctx, as, filter, page)
}

func (s *NoteService) list(ctx context.Context, as actor, filter NoteFilter, page PageParams) (*Page[Note], error) {
	var p problems
	p.text("PlatformMessageID", filter.PlatformMessageID, 64)
	if filter.AuthorID != "" {
		p.profileID("AuthorID", filter.AuthorID)
		filter.AuthorID = ProfileID(canonicalID(filter.AuthorID)) // this filter fails on the other spellings
	}
	for _, id := range filter.NotRatedBy {
		p.profileID("NotRatedBy", id) // the server would skip a blank, and split at a comma
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	var err error
	filter.CommunityID, err = s.client.Communities.narrow(ctx, as, filter.CommunityID, filter.AllCommunities)
	if err != nil {
		return nil, err
	}
	filter.Since, filter.Until = paging.Bounds(filter.Since, filter.Until)
	return fetchPage[*noteWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/notes",
		query:  encodeQuery(filter, page),
	})
}

// All yields notes newest first, with the guarantees of [RequestService.All].
func (s *NoteService) All(ctx context.Context, who Identity, filter NoteFilter) iter.Seq2[*Note, error] {
	as, err := who.check()
	if err != nil {
		return func(yield func(*Note, error) bool) { yield(nil, err) }
	}
	filter.NotRatedBy = slices.Clone(filter.NotRatedBy)
	return paging.List[Note]{
		Key: func(n *Note) (string, time.Time) { return string(n.ID), n.CreatedAt },
		Fetch: func(q paging.Query) ([]*Note, int, error) {
			window := filter
			window.Since = q.Since
			window.Until = q.Until
			return rowsOf(s.list(ctx, as, window, PageParams{Number: q.Number, Size: q.Size}))
		},
	}.All(filter.Since, filter.Until)
}
