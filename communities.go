package opennotes

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"
)

// CommunityService finds communities.
type CommunityService struct{ client *Client }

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
	Created timestamp `json:"created_at"`
	Updated timestamp `json:"updated_at"`
}

func (*communityWire) kind() string { return "community-servers" }

func (w *communityWire) flatten(id string) *Community {
	w.ID, w.CreatedAt, w.UpdatedAt = CommunityID(id), w.Created.utc, w.Updated.utc
	return &w.Community
}

// LookupCommunityParams names a community. Blanks are filled from the identity.
type LookupCommunityParams struct {
	Platform Platform            `url:"platform"`
	Scope    PlatformCommunityID `url:"platform_community_server_id"`
}

// filled takes a normalized identity.
func (p LookupCommunityParams) filled(who Identity) LookupCommunityParams {
	return LookupCommunityParams{
		Platform: platformOr(p.Platform, who),
		Scope:    cmp.Or(PlatformCommunityID(trim(string(p.Scope))), who.Scope),
	}
}

func platformOr(p Platform, who Identity) Platform {
	return cmp.Or(Platform(strings.ToLower(trim(string(p)))), who.Platform)
}

// Lookup finds a community by its platform's id. A Discourse forum that the
// operator has not registered is an [ErrNotFound]; on other platforms the first
// look-up creates the community.
func (s *CommunityService) Lookup(ctx context.Context, who Identity, params LookupCommunityParams) (*Community, error) {
	who, err := who.normalize()
	if err != nil {
		return nil, err
	}
	params = params.filled(who)
	var p problems
	p.text("Platform", string(params.Platform), 255)
	p.text("Scope", string(params.Scope), 255)
	// Under PlatformOther an id of any form may be genuine.
	if params.Platform != PlatformOther && serverUUID.MatchString(string(params.Scope)) {
		p.addf("Scope is one of the server's UUIDs; pass the platform's own id, or use Communities.Get")
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	community, err := fetchOne[*communityWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/community-servers/lookup", query: encodeQuery(params),
		hints: []hint{{http.StatusNotFound, unregisteredHint}, {http.StatusInternalServerError, platformHint(params.Platform)}},
	})
	if err == nil {
		s.client.communityIDs.put(params, community.ID)
	}
	return community, err
}

// Get returns a community by the server's id.
func (s *CommunityService) Get(ctx context.Context, who Identity, id CommunityID) (*Community, error) {
	return fetchOne[*communityWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/community-servers/{id}", id: string(id),
	})
}

// id returns the server's id for a community, from the cache where it can.
func (s *CommunityService) id(ctx context.Context, who Identity, params LookupCommunityParams) (CommunityID, error) {
	who, err := who.normalize()
	if err != nil {
		return "", err
	}
	return s.client.communityIDs.get(ctx, params.filled(who), func() (CommunityID, error) {
		community, err := s.Lookup(ctx, who, params)
		if err != nil {
			return "", err
		}
		return community.ID, nil
	})
}

// narrow returns the community that a list is filtered by, or "" for all.
func (s *CommunityService) narrow(ctx context.Context, who Identity, id CommunityID, all bool) (CommunityID, error) {
	switch {
	case all && id != "":
		return "", invalidf("set CommunityID or AllCommunities, not both")
	case all || id != "":
		return id, nil
	}
	return s.id(ctx, who, LookupCommunityParams{})
}

const unregisteredHint = "Scope must be the platform's own id, and a Discourse forum must be registered: ask the server's operator to register it"

// platformHint explains a 500 from a call that may have to create a community.
func platformHint(p Platform) string {
	switch p {
	case PlatformDiscord, PlatformDiscourse, PlatformMatrix, PlatformReddit, PlatformSlack, PlatformOther, "playground":
		return ""
	default:
		return "the server may have no communities for the platform " + string(p) + ": use PlatformOther"
	}
}
