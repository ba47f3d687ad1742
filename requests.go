package opennotes

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"time"
)

// RequestService submits posts and tracks the resulting requests for a note.
type RequestService struct{ client *Client }

// RequestStatus is how far a request has come. The server may add values.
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
	NoteID            NoteID        `json:"note_id"` // set by Update, not by writing a note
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
	Requested timestamp `json:"requested_at"`
	Created   timestamp `json:"created_at"`
	Updated   timestamp `json:"updated_at"`
}

func (*requestWire) kind() string { return "requests" }

func (w *requestWire) flatten(id string) *Request {
	w.ID, w.RequestedAt, w.CreatedAt, w.UpdatedAt = RequestID(id), w.Requested.utc, w.Created.utc, w.Updated.utc
	return &w.Request
}

// Get returns a request by the server's id. No route finds one by its
// ExternalID; [RequestService.Ensure] does that by searching.
func (s *RequestService) Get(ctx context.Context, who Identity, id RequestID) (*Request, error) {
	return fetchOne[*requestWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/requests/{id}", id: string(id),
	})
}

// UpdateRequestParams changes a request. Zero fields are left as they are.
type UpdateRequestParams struct {
	Status     RequestStatus
	NoteID     NoteID // links this note
	UnlinkNote bool   // removes the link
}

// Update changes a request's status or its linked note.
func (s *RequestService) Update(ctx context.Context, who Identity, id RequestID, params UpdateRequestParams) (*Request, error) {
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
		op.hints = []hint{{http.StatusInternalServerError, "the NoteID may not exist"}}
	}
	op.body = envelope("requests", string(id), changes)
	return fetchOne[*requestWire](ctx, s.client, who, op)
}

// GenerateNote has the server's model write a note on a request. A repeat makes
// a second note, so an attempt that may have arrived is never repeated. The
// server allows 5 calls a minute and 20 an hour, and answers an unknown request
// with 400, not 404.
func (s *RequestService) GenerateNote(ctx context.Context, who Identity, id RequestID) (*Note, error) {
	return fetchOne[*noteWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/requests/{id}/ai-notes", id: string(id),
		hints: []hint{{http.StatusTooManyRequests, "the server allows 5 AI notes a minute and 20 an hour"}},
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
func (s *RequestService) List(ctx context.Context, who Identity, filter RequestFilter, page PageParams) (*Page[Request], error) {
	var p problems
	p.text("RequestedBy", filter.RequestedBy, 255)
	err := p.err()
	if err == nil {
		filter.CommunityID, err = s.client.Communities.narrow(ctx, who, filter.CommunityID, filter.AllCommunities)
	}
	if err != nil {
		return nil, err
	}
	filter.Since, filter.Until = timeBounds(filter.Since, filter.Until)
	return fetchPage[*requestWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/requests", query: encodeQuery(filter, page),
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
	return walker[Request]{
		key: func(r *Request) (string, time.Time) { return string(r.ID), r.RequestedAt },
		fetch: func(since, until time.Time, page PageParams) (*Page[Request], error) {
			window := filter
			window.Since, window.Until = since, until
			return s.List(ctx, who, window, page)
		},
	}.all(filter.Since, filter.Until)
}
