package opennotes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// CreateRequestParams describes a post. Limits are in characters, and the whole
// must fit in 1 MiB of JSON. The server trims every text.
type CreateRequestParams struct {
	// ExternalID, up to 255, is required. It must be unique across all of the
	// server's communities, so put the community in it: "my-forum:456".
	ExternalID  string              `json:"request_id"`
	RequestedBy string              `json:"requested_by"`             // up to 255; defaults to the identity's UserID
	Scope       PlatformCommunityID `json:"community_server_id"`      // up to 255; defaults to the identity's
	Content     string              `json:"original_message_content"` // required

	PlatformMessageID string     `json:"platform_message_id,omitempty"` // up to 64
	PlatformChannelID string     `json:"platform_channel_id,omitempty"` // up to 64
	PlatformAuthorID  string     `json:"platform_author_id,omitempty"`  // up to 64
	PlatformTimestamp time.Time  `json:"platform_timestamp,omitzero"`   // when it was posted
	Metadata          JSONObject `json:"metadata,omitempty"`
	SimilarityScore   *float64   `json:"similarity_score,omitempty"` // 0 to 1; see [Ptr]
	DatasetName       string     `json:"dataset_name,omitempty"`     // up to 100
	DatasetItemID     string     `json:"dataset_item_id,omitempty"`  // up to 36
}

func (params *CreateRequestParams) check() error {
	var p problems
	p.required("ExternalID", params.ExternalID, 255)
	p.required("Content", params.Content, noLimit)
	p.text("RequestedBy", params.RequestedBy, 255)
	p.text("Scope", string(params.Scope), 255)
	p.text("PlatformMessageID", params.PlatformMessageID, 64)
	p.text("PlatformChannelID", params.PlatformChannelID, 64)
	p.text("PlatformAuthorID", params.PlatformAuthorID, 64)
	p.text("DatasetName", params.DatasetName, 100)
	p.text("DatasetItemID", params.DatasetItemID, 36)
	p.object("Metadata", params.Metadata)
	if score := params.SimilarityScore; score != nil && !(*score >= 0 && *score <= 1) {
		p.addf("SimilarityScore must be 0 to 1")
	}
	return p.err()
}

// Create submits a post. An ExternalID that is taken, by any community, is an
// [ErrConflict]. If a retry meets the request that its own earlier attempt
// stored, Create returns that request.
func (s *RequestService) Create(ctx context.Context, who Identity, params CreateRequestParams) (*Request, error) {
	req, err := s.post(ctx, who, &params)
	refusal := refusedAfterDoubt(err, http.StatusConflict)
	if refusal == nil {
		return req, err
	}
	req, err = s.findConflicting(ctx, who, &params, err)
	if err == nil && !params.madeIt(req) {
		return nil, refusal
	}
	return req, err
}

// Ensure creates the request, or returns the one that this community already has
// under the ExternalID, whatever its content. After a lost answer, created is
// true if the stored request has the same requester and text.
//
// An ExternalID that belongs to another community is an [ErrConflict]. So is one
// that is not among the community's newest requests (see [WithSearchLimit]); the
// message says which.
func (s *RequestService) Ensure(ctx context.Context, who Identity, params CreateRequestParams) (req *Request, created bool, err error) {
	req, err = s.post(ctx, who, &params)
	if !errors.Is(err, ErrConflict) {
		return req, err == nil, err
	}
	inDoubt := errors.Is(err, ErrOutcomeUnknown)
	req, err = s.findConflicting(ctx, who, &params, err)
	return req, err == nil && inDoubt && params.madeIt(req), err
}

// post fills the blanks in params and sends them.
func (s *RequestService) post(ctx context.Context, who Identity, params *CreateRequestParams) (*Request, error) {
	who, err := who.normalize()
	if err != nil {
		return nil, err
	}
	community := LookupCommunityParams{Scope: params.Scope}.filled(who)
	params.Scope = community.Scope
	params.RequestedBy = cmp.Or(trim(params.RequestedBy), who.UserID)
	params.PlatformTimestamp = params.PlatformTimestamp.UTC()
	if err := params.check(); err != nil {
		return nil, err
	}
	req, err := fetchOne[*requestWire](ctx, s.client, who, call{
		method: http.MethodPost, route: publicAPI + "/requests", body: envelope("requests", "", params), repeatable: true,
		hints: []hint{{http.StatusBadRequest, unregisteredHint}, {http.StatusInternalServerError, platformHint(who.Platform)}},
	})
	if err == nil && req.CommunityID != "" {
		s.client.communityIDs.put(community, req.CommunityID) // saves a later look-up
	}
	return req, err
}

func (params *CreateRequestParams) madeIt(stored *Request) bool {
	return stored.RequestedBy == params.RequestedBy && stored.Content == trim(params.Content)
}

// findConflicting searches the community for the request behind a 409.
func (s *RequestService) findConflicting(ctx context.Context, who Identity, params *CreateRequestParams, conflict error) (*Request, error) {
	failed := func(err error) error {
		if errors.Is(conflict, ErrOutcomeUnknown) {
			return fmt.Errorf("%w; looking for the stored request failed: %w", conflict, err)
		}
		return fmt.Errorf("opennotes: the ExternalID is taken, and looking for its request failed: %w", err)
	}
	community, err := s.client.Communities.id(ctx, who, LookupCommunityParams{Scope: params.Scope})
	if err != nil {
		return nil, failed(err)
	}
	externalID, read := trim(params.ExternalID), 0
	for req, err := range s.All(ctx, who, RequestFilter{CommunityID: community}) {
		if err != nil {
			return nil, failed(err)
		}
		if req.ExternalID == externalID && req.CommunityID == community {
			return req, nil
		}
		if read++; read == s.client.config.searchLimit {
			return nil, fmt.Errorf("%w; could not tell which community has it, as it is not among this one's newest %d requests: raise WithSearchLimit", conflict, read)
		}
	}
	return nil, fmt.Errorf("%w; the id belongs to another community, and all communities share one set of ids: put the community in ExternalID",
		cmp.Or(refusedAfterDoubt(conflict, http.StatusConflict), conflict))
}
