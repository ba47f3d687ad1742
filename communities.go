package opennotes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

// CommunityService registers and finds communities, and asks for scoring runs.
//
// Any identity may read any community, and no call checks a role: keep Register,
// Rename and Score away from members' commands.
type CommunityService struct{ client *Client }

const communitiesAPI = "/api/v1/community-servers" // the public prefix has only the reads

// Community is a forum, guild or room as the server knows it.
type Community struct {
	ID                  CommunityID         `json:"id"`
	Platform            Platform            `json:"platform"`
	Scope               PlatformCommunityID `json:"platform_community_server_id"`
	Name                string              `json:"name"`
	Description         string              `json:"description"`
	Active              bool                `json:"is_active"`
	Public              bool                `json:"is_public"`
	FlashpointDetection bool                `json:"flashpoint_detection_enabled"`
	CreatedAt           time.Time           `json:"created_at"`
	UpdatedAt           time.Time           `json:"updated_at"`
}

type communityWire struct {
	Community
	Created jsonapi.Time `json:"created_at"`
	Updated jsonapi.Time `json:"updated_at"`
}

func (*communityWire) Kind() string { return "community-servers" }

func (w *communityWire) Flatten(id string) *Community {
	w.ID = CommunityID(id)
	w.CreatedAt = w.Created.UTC
	w.UpdatedAt = w.Updated.UTC
	return &w.Community
}

// LookupCommunityParams names a community. Blanks are filled from the identity.
type LookupCommunityParams struct {
	Platform Platform            `url:"platform"`
	Scope    PlatformCommunityID `url:"platform_community_server_id"`
}

func (p LookupCommunityParams) filled(as actor) LookupCommunityParams {
	return LookupCommunityParams{
		Platform: platformOr(p.Platform, as),
		Scope:    cmp.Or(PlatformCommunityID(trim(string(p.Scope))), as.Scope),
	}
}

func platformOr(p Platform, as actor) Platform {
	return cmp.Or(Platform(strings.ToLower(trim(string(p)))), as.Platform)
}

func (p LookupCommunityParams) check() problems {
	var found problems
	found.community(p)
	// Under PlatformOther an id of any form may be genuine.
	if p.Platform != PlatformOther && serverUUID.MatchString(string(p.Scope)) {
		found.addf("Scope is one of the server's UUIDs; pass the platform's own id, or use Communities.Get")
	}
	return found
}

// Lookup finds a community by its platform's id. A Discourse forum is an
// [ErrNotFound] until [CommunityService.Register] has been called for it; on other
// platforms the first look-up creates the community.
func (s *CommunityService) Lookup(ctx context.Context, who Identity, params LookupCommunityParams) (*Community, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.lookup(ctx, as, params.filled(as))
}

func (s *CommunityService) lookup(ctx context.Context, as actor, params LookupCommunityParams) (*Community, error) {
	p := params.check()
	if err := p.err(); err != nil {
		return nil, err
	}
	community, err := fetchOne[*communityWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/community-servers/lookup",
		query:  encodeQuery(params),
		hints: hints{
			http.StatusNotFound:            unregisteredHint,
			http.StatusInternalServerError: platformHint(params.Platform),
		},
	})
	if err == nil {
		s.client.communityIDs.Put(params, community.ID)
	}
	return community, err
}

// Get returns any community by the server's id.
func (s *CommunityService) Get(ctx context.Context, who Identity, id CommunityID) (*Community, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return fetchOne[*communityWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/community-servers/{id}",
		id:     string(id),
	})
}

// RegisterCommunityParams describes the identity's community. Limits are in characters.
type RegisterCommunityParams struct {
	Name        string // required, up to 255
	Description string // up to 10,000

	// Private sets [Community.Public] to false, but only if this call creates the
	// community. One that exists stays public: see [CommunityService.Register].
	Private bool
}

// Register adds the identity's community to the server, which a Discourse forum
// needs before any other call. If the community exists, Register returns it
// unchanged, so it is safe to call on every start.
//
// So Private does not make an existing community private, and that is no error:
// read Public in the result. On every platform but Discourse, the first call that
// names a community creates it as public, so call Register before any other.
func (s *CommunityService) Register(
	ctx context.Context, who Identity, params RegisterCommunityParams,
) (*Community, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	self := LookupCommunityParams{}.filled(as)
	p := self.check()
	p.required("Name", params.Name, 255)
	p.text("Description", params.Description, 10_000)
	if err := p.err(); err != nil {
		return nil, err
	}
	w, err := fetch(ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      communitiesAPI,
		repeatable: true,
		hints:      hints{http.StatusUnprocessableEntity: platformHint(as.Platform)},
		body: struct {
			Platform    Platform            `json:"platform"`
			Scope       PlatformCommunityID `json:"platform_community_server_id"`
			Name        string              `json:"name"`
			Description string              `json:"description,omitempty"`
			Public      bool                `json:"is_public"`
		}{self.Platform, self.Scope, params.Name, params.Description, !params.Private},
	}, plain(isCommunity))
	if errors.Is(err, ErrConflict) {
		community, lookupErr := s.lookup(ctx, as, self)
		if lookupErr != nil && errors.Is(err, ErrOutcomeUnknown) {
			return nil, fmt.Errorf("%w; looking for the stored community failed: %w", err, lookupErr)
		}
		return community, lookupErr
	}
	if err != nil {
		return nil, err
	}
	s.client.communityIDs.Put(self, w.ID)
	return w.Flatten(string(w.ID)), nil
}

// Rename gives the identity's community another name, of up to 255 characters.
func (s *CommunityService) Rename(ctx context.Context, who Identity, name string) error {
	as, err := who.check()
	if err != nil {
		return err
	}
	var p problems
	p.required("name", name, 255)
	if err := p.err(); err != nil {
		return err
	}
	_, err = fetch(ctx, s.client, as, call{
		method:     http.MethodPatch,
		route:      communitiesAPI + "/{id}/name",
		id:         string(as.Scope),
		repeatable: true,
		query:      url.Values{"platform": {string(as.Platform)}},
		body:       map[string]string{"name": name},
		hints: hints{
			http.StatusNotFound: "call Communities.Register first; a Scope with a slash in it cannot be renamed",
		},
	}, plain(isCommunity))
	return err
}

func isCommunity(w *communityWire) bool { return w != nil && w.ID != "" }

// ID returns the server's id for the identity's community. Unlike Lookup, it answers
// from the client's cache where it can, and then makes no call.
func (s *CommunityService) ID(ctx context.Context, who Identity) (CommunityID, error) {
	as, err := who.check()
	if err != nil {
		return "", err
	}
	return s.id(ctx, as, LookupCommunityParams{})
}

// Check returns an [ErrNotFound] unless id is the identity's community. The server lets
// any identity read and change any row by its id. So read the row, and give its
// CommunityID to Check before you show the row to a member or change it. Treat any
// error as a refusal. Check knows nothing of roles; package adapter checks those too.
//
// The id may be in any spelling that the server reads, and a blank one is refused.
// Check uses the cache of [CommunityService.ID].
func (s *CommunityService) Check(ctx context.Context, who Identity, id CommunityID) error {
	own, err := s.ID(ctx, who)
	if err != nil {
		return err
	}
	if canonicalID(id) != canonicalID(own) {
		return fmt.Errorf("%w in community %q", ErrNotFound, trim(string(who.Scope)))
	}
	return nil
}

// Score asks the server for a scoring run over the identity's community, and returns
// before that run ends. Every rating starts a run by itself, unless it arrives during
// one. Such a rating counts only from the next run on, which Score brings about.
// Package publish calls it when needed.
//
// A nil error means that the run counts every rating made before the call. While a run
// is under way, Score returns an [ErrConflict] and queues nothing: ask again later.
// If a retry meets a run after a lost answer, the error also matches
// [ErrOutcomeUnknown], since that run may be this call's or an older one.
func (s *CommunityService) Score(ctx context.Context, who Identity) error {
	as, err := who.check()
	if err != nil {
		return err
	}
	id, err := s.id(ctx, as, LookupCommunityParams{})
	if err != nil {
		return err
	}
	_, err = fetch(ctx, s.client, as, call{
		method:     http.MethodPost,
		route:      "/api/v2/community-servers/{id}/score",
		id:         string(id),
		repeatable: true,
		hints:      hints{http.StatusConflict: "no other run was queued, so ask again when this one has ended"},
	}, plain(isScoringRun))
	return err
}

// scoringRun is the server's answer when it starts one.
type scoringRun struct {
	ID string `json:"workflow_id"`
}

func isScoringRun(r scoringRun) bool { return r.ID != "" }

// id returns the server's id for a community, from the cache where it can.
func (s *CommunityService) id(ctx context.Context, as actor, params LookupCommunityParams) (CommunityID, error) {
	params = params.filled(as)
	return s.client.communityIDs.Get(ctx, params, func() (CommunityID, error) {
		community, err := s.lookup(ctx, as, params)
		if err != nil {
			return "", err
		}
		return community.ID, nil
	}, isCallersOwn)
}

// narrow returns the community that a list is filtered by, or "" for all.
func (s *CommunityService) narrow(ctx context.Context, as actor, id CommunityID, all bool) (CommunityID, error) {
	switch {
	case all && id != "":
		return "", invalidf("set CommunityID or AllCommunities, not both")
	case all || id != "":
		return id, nil
	}
	return s.id(ctx, as, LookupCommunityParams{})
}

const unregisteredHint = "Scope must be the platform's own id, " +
	"and a Discourse forum must be registered first: call Communities.Register"

// platformHint explains the failure of a call that may have to create a community.
func platformHint(p Platform) string {
	switch p {
	case PlatformDiscord, PlatformDiscourse, PlatformMatrix, PlatformReddit, PlatformSlack, PlatformOther, "playground":
		return ""
	default:
		return "the server may have no communities for the platform " + string(p) + ": use PlatformOther"
	}
}
