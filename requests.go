package opennotes

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

// RequestService submits posts and tracks the resulting requests for a note.
//
// Calls by id reach the requests of every community, and check no role. For a
// member's commands use package adapter, or guard each id with [CommunityService.Check].
type RequestService struct{ client *Client }

// RequestStatus is how far a request has come. It does not say whether a note is
// helpful: a request stays in progress when one is. The server may add values.
type RequestStatus string

// The statuses of a request.
const (
	RequestPending    RequestStatus = "PENDING"
	RequestInProgress RequestStatus = "IN_PROGRESS"
	RequestCompleted  RequestStatus = "COMPLETED"
	RequestFailed     RequestStatus = "FAILED"
)

// Request is a post that was submitted for notes. Fields that the server leaves
// null are zero.
type Request struct {
	ID                RequestID     `json:"id"`
	ExternalID        string        `json:"request_id"` // the adapter's id for the post
	CommunityID       CommunityID   `json:"community_server_id"`
	RequestedBy       string        `json:"requested_by"` // the platform's id for the user
	Content           string        `json:"content"`
	Status            RequestStatus `json:"status"`
	NoteID            NoteID        `json:"note_id"` // set by Update or by scoring, not by writing a note
	PlatformMessageID string        `json:"platform_message_id"`
	PlatformChannelID string        `json:"platform_channel_id"`
	Metadata          JSONObject    `json:"metadata"`
	SimilarityScore   *float64      `json:"similarity_score"`
	DatasetName       string        `json:"dataset_name"`
	DatasetItemID     string        `json:"dataset_item_id"`
	RequestedAt       time.Time     `json:"requested_at"`
	CreatedAt         time.Time     `json:"created_at"`
	UpdatedAt         time.Time     `json:"updated_at"`
}

type requestWire struct {
	Request
	Requested jsonapi.Time `json:"requested_at"`
	Created   jsonapi.Time `json:"created_at"`
	Updated   jsonapi.Time `json:"updated_at"`
}

func (*requestWire) Kind() string { return "requests" }

func (w *requestWire) Flatten(id string) *Request {
	w.ID = RequestID(id)
	w.RequestedAt = w.Requested.UTC
	w.CreatedAt = w.Created.UTC
	w.UpdatedAt = w.Updated.UTC
	return &w.Request
}

// CreateRequestParams describes a post. Limits are in characters, and the whole
// must fit in 1 MiB of JSON. The server trims every text.
type CreateRequestParams struct {
	// ExternalID, up to 255, is required. It must be unique across all of the
	// server's communities, so put the community in it: "my-forum:456". A request's
	// text never changes, so give each revision of a post its own: "my-forum:456:2".
	ExternalID  string              `json:"request_id"`
	RequestedBy string              `json:"requested_by"`             // up to 255; defaults to the identity's UserID
	Scope       PlatformCommunityID `json:"community_server_id"`      // up to 255; defaults to the identity's
	Content     string              `json:"original_message_content"` // required

	PlatformMessageID string     `json:"platform_message_id,omitempty"` // up to 64
	PlatformChannelID string     `json:"platform_channel_id,omitempty"` // up to 64
	PlatformAuthorID  string     `json:"platform_author_id,omitempty"`  // up to 64
	PlatformTimestamp time.Time  `json:"platform_timestamp,omitzero"`   // when it was posted; Ensure searches from there
	Metadata          JSONObject `json:"metadata,omitempty"`
	SimilarityScore   *float64   `json:"similarity_score,omitempty"` // 0 to 1; see [Ptr]
	DatasetName       string     `json:"dataset_name,omitempty"`     // up to 100
	DatasetItemID     string     `json:"dataset_item_id,omitempty"`  // up to 36
}

func (params *CreateRequestParams) check(community LookupCommunityParams) error {
	var p problems
	p.required("ExternalID", params.ExternalID, 255)
	p.required("Content", params.Content, noLimit)
	p.text("RequestedBy", params.RequestedBy, 255)
	p.community(community)
	p.text("PlatformMessageID", params.PlatformMessageID, 64)
	p.text("PlatformChannelID", params.PlatformChannelID, 64)
	p.text("PlatformAuthorID", params.PlatformAuthorID, 64)
	p.text("DatasetName", params.DatasetName, 100)
	p.text("DatasetItemID", params.DatasetItemID, 36)
	p.object("Metadata", params.Metadata)
	if score := params.SimilarityScore; score != nil {
		inRange := *score >= 0 && *score <= 1 // false for NaN too
		if !inRange {
			p.addf("SimilarityScore must be 0 to 1")
		}
	}
	return p.err()
}

// Create submits a post. An ExternalID that is taken, by any community, is an
// [ErrConflict]. If a retry meets the request that its own earlier attempt
// stored, Create returns that request.
//
// Of identical calls through one client, exactly one succeeds. Two processes that
// race store one request, but both may take it for their own.
func (s *RequestService) Create(ctx context.Context, who Identity, params CreateRequestParams) (*Request, error) {
	req, _, err := s.submit(ctx, who, params, false)
	return req, err
}

// Ensure creates the request, or returns the one that this community already has
// under the ExternalID, whatever its content. Of identical calls through one
// client, exactly one says created. After a lost answer, or a race with another
// process, created is true if the stored request has the same requester and text.
//
// No route finds a request by its ExternalID, so Ensure has to search: keep
// [Request.ID] if you can. It reads the first 100 requests after PlatformTimestamp,
// if that is set, and then the newest (see [WithSearchLimit]). An ExternalID that
// it does not find, or that another community has, is an [ErrConflict]; the
// message says which.
func (s *RequestService) Ensure(
	ctx context.Context, who Identity, params CreateRequestParams,
) (req *Request, created bool, err error) {
	return s.submit(ctx, who, params, true)
}

// submit is Create, or with orExisting, Ensure.
func (s *RequestService) submit(
	ctx context.Context, who Identity, params CreateRequestParams, orExisting bool,
) (*Request, bool, error) {
	as, err := who.check()
	if err != nil {
		return nil, false, err
	}
	community := LookupCommunityParams{Scope: params.Scope}.filled(as)
	params.Scope = community.Scope
	params.RequestedBy = cmp.Or(trim(params.RequestedBy), as.UserID)
	params.PlatformTimestamp = params.PlatformTimestamp.UTC()
	if err := params.check(community); err != nil {
		return nil, false, err
	}
	unlock, err := s.client.lockCreate(ctx, "request "+trim(params.ExternalID))
	if err != nil {
		return nil, false, err
	}
	defer unlock()

	req, err := fetchOne[*requestWire](ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      publicAPI + "/requests",
		body:       jsonapi.Wrap("requests", "", &params),
		repeatable: true,
		hints: hints{
			http.StatusBadRequest:          unregisteredHint,
			http.StatusInternalServerError: platformHint(as.Platform),
		},
	})
	if err == nil {
		s.client.claim(string(req.ID))
		if req.CommunityID != "" {
			s.client.communityIDs.Put(community, req.CommunityID) // saves a later look-up
		}
		return req, true, nil
	}
	if !errors.Is(err, ErrConflict) {
		return nil, false, err
	}
	return s.resolveConflict(ctx, as, &params, err, orExisting)
}

// resolveConflict settles a 409. The stored request is this call's own if an earlier
// attempt may have been processed, the request matches, and no other call has claimed it.
func (s *RequestService) resolveConflict(
	ctx context.Context, as actor, params *CreateRequestParams, conflict error, orExisting bool,
) (stored *Request, created bool, err error) {
	mayBeOurs := errors.Is(conflict, ErrOutcomeUnknown)
	if !mayBeOurs && !orExisting {
		return nil, false, conflict
	}
	stored, err = s.findConflicting(ctx, as, params, conflict)
	if err != nil {
		return nil, false, err
	}
	matches := stored.RequestedBy == params.RequestedBy && stored.Content == trim(params.Content)
	if mayBeOurs && matches && s.client.claim(string(stored.ID)) {
		return stored, true, nil
	}
	if orExisting {
		return stored, false, nil
	}
	return nil, false, notHappened(conflict)
}

// findConflicting searches the community for the request behind a 409.
func (s *RequestService) findConflicting(
	ctx context.Context, as actor, params *CreateRequestParams, conflict error,
) (*Request, error) {
	failed := func(err error) error {
		if errors.Is(conflict, ErrOutcomeUnknown) {
			return fmt.Errorf("%w; looking for the stored request failed: %w", conflict, err)
		}
		return fmt.Errorf("opennotes: the ExternalID is taken, and looking for its request failed: %w", err)
	}
	community, err := s.client.Communities.id(ctx, as, LookupCommunityParams{Scope: params.Scope})
	if err != nil {
		return nil, failed(err)
	}
	list := s.pages(ctx, as, RequestFilter{CommunityID: community})
	isIt := func(req *Request) bool {
		return req.ExternalID == trim(params.ExternalID) && req.CommunityID == community
	}
	if !params.PlatformTimestamp.IsZero() { // a post is usually flagged soon after it is written
		for req, err := range list.Ends(params.PlatformTimestamp) {
			if err != nil {
				return nil, failed(err)
			}
			if isIt(req) {
				return req, nil
			}
		}
	}
	read := 0
	for req, err := range list.All(time.Time{}, time.Time{}) {
		if err != nil {
			return nil, failed(err)
		}
		if isIt(req) {
			return req, nil
		}
		read++
		if read == s.client.config.searchLimit {
			return nil, fmt.Errorf("%w; could not tell which community has it, "+
				"as it is not among this one's newest %d requests: "+
				"keep Request.ID, set PlatformTimestamp, or raise WithSearchLimit", conflict, read)
		}
	}
	return nil, fmt.Errorf("%w; the id belongs to another community, "+
		"and all communities share one set of ids: put the community in ExternalID", notHappened(conflict))
}

// Get returns a request by the server's id. No route finds one by its
// ExternalID; [RequestService.Ensure] does that by searching.
//
// The request, with its post's text, may be any community's. See [CommunityService.Check].
func (s *RequestService) Get(ctx context.Context, who Identity, id RequestID) (*Request, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*requestWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/requests/{id}",
		id:     string(id),
	})
}

// UpdateRequestParams changes a request. Zero fields are left as they are.
type UpdateRequestParams struct {
	Status     RequestStatus
	NoteID     NoteID // links this note
	UnlinkNote bool   // removes the link
}

// Update changes a request's status or its linked note. It reaches any community's
// request, and checks no role. See [CommunityService.Check].
func (s *RequestService) Update(
	ctx context.Context, who Identity, id RequestID, params UpdateRequestParams,
) (*Request, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	op := call{method: http.MethodPatch, route: publicAPI + "/requests/{id}", id: string(id), repeatable: true}
	changes := map[string]any{}
	if params.Status != "" {
		changes["status"] = params.Status
	}
	switch {
	case params.UnlinkNote && params.NoteID != "":
		return nil, invalidf("set NoteID or UnlinkNote, not both")
	case params.UnlinkNote:
		changes["note_id"] = json.RawMessage("null")
	case params.NoteID != "":
		changes["note_id"] = params.NoteID
		op.hints = hints{http.StatusInternalServerError: "the NoteID may not exist"}
	}
	op.body = jsonapi.Wrap("requests", string(id), changes)
	return fetchOne[*requestWire](ctx, s.client, as, op)
}

// GenerateNote has the server's model write a note on a request. The note is always
// [ClassificationNotMisleading], whatever it says. A repeat makes a second note, so
// an attempt that may have arrived is never repeated. The server allows 5 calls a
// minute and 20 an hour for each request, failed ones included, and answers an
// unknown request with 400, not 404.
//
// GenerateNote reaches any community's request, and checks no role. See [CommunityService.Check].
func (s *RequestService) GenerateNote(ctx context.Context, who Identity, id RequestID) (*Note, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*noteWire](ctx, s.client, as, call{
		method: http.MethodPost,
		route:  publicAPI + "/requests/{id}/ai-notes",
		id:     string(id),
		hints: hints{
			http.StatusTooManyRequests: "the server allows 5 AI notes a minute and 20 an hour for each request",
		},
	})
}

// RequestFilter narrows a list of requests. Zero fields match everything, except
// that the list keeps to the identity's community unless told otherwise.
type RequestFilter struct {
	CommunityID    CommunityID   `url:"filter[community_server_id],omitempty"`
	AllCommunities bool          `url:"-"`
	Status         RequestStatus `url:"filter[status],omitempty"`
	RequestedBy    string        `url:"filter[requested_by],omitempty"`

	// Since and Until are inclusive bounds on RequestedAt.
	Since time.Time `url:"filter[requested_at__gte],omitempty" layout:"2006-01-02T15:04:05.000000Z"`
	Until time.Time `url:"filter[requested_at__lte],omitempty" layout:"2006-01-02T15:04:05.000000Z"`
}

// List returns one page of requests, newest first.
func (s *RequestService) List(
	ctx context.Context, who Identity, filter RequestFilter, page PageParams,
) (*Page[Request], error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.list(ctx, as, filter, page)
}

func (s *RequestService) list(
	ctx context.Context, as actor, filter RequestFilter, page PageParams,
) (*Page[Request], error) {
	var p problems
	p.text("RequestedBy", filter.RequestedBy, 255)
	if err := p.err(); err != nil {
		return nil, err
	}
	var err error
	filter.CommunityID, err = s.client.Communities.narrow(ctx, as, filter.CommunityID, filter.AllCommunities)
	if err != nil {
		return nil, err
	}
	filter.Since, filter.Until = paging.Bounds(filter.Since, filter.Until)
	return fetchPage[*requestWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/requests",
		query:  encodeQuery(filter, page),
	})
}

// All yields requests newest first, fetching a hundred at a time. A row that
// matches the filter throughout comes exactly once, even if the loop changes
// rows or new ones arrive; a row that starts or stops matching comes at most
// once. An error is the last thing yielded. Each range starts afresh.
//
// The server has no order among rows of one microsecond. Where 100 or more share
// one, All rereads them until it has as many as the server counts, and ends with
// an error if it cannot. It can miss one of them unnoticed only if, during that
// rereading, one such row stops matching and another starts.
func (s *RequestService) All(ctx context.Context, who Identity, filter RequestFilter) iter.Seq2[*Request, error] {
	as, err := who.check()
	if err != nil {
		return func(yield func(*Request, error) bool) { yield(nil, err) }
	}
	return s.pages(ctx, as, filter).All(filter.Since, filter.Until)
}

func (s *RequestService) pages(ctx context.Context, as actor, filter RequestFilter) paging.List[Request] {
	return paging.List[Request]{
		Key: func(r *Request) (string, time.Time) { return string(r.ID), r.RequestedAt },
		Fetch: func(q paging.Query) ([]*Request, int, error) {
			window := filter
			window.Since = q.Since
			window.Until = q.Until
			return rowsOf(s.list(ctx, as, window, PageParams{Number: q.Number, Size: q.Size}))
		},
	}
}
