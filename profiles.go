package opennotes

import (
	"cmp"
	"context"
	"net/http"
)

// ProfileService finds users.
type ProfileService struct{ client *Client }

// Profile is a user as the server knows them.
type Profile struct {
	ID          ProfileID `json:"id"`
	Platform    Platform  `json:"platform"`
	UserID      string    `json:"platform_user_id"`
	DisplayName string    `json:"display_name"`
}

type profileWire struct{ Profile }

func (*profileWire) kind() string { return "user-profiles" }

func (w *profileWire) flatten(id string) *Profile {
	w.ID = ProfileID(id)
	return &w.Profile
}

// LookupProfileParams names a user. Blanks are filled from the identity.
type LookupProfileParams struct {
	Platform Platform `url:"platform"`
	UserID   string   `url:"platform_user_id"`

	// Scope is the community within which UserID is unique. It is filled only
	// for Discourse: where ids are global, as on Discord, a scope would make a
	// second profile of the same user.
	Scope PlatformCommunityID `url:"provider_scope,omitempty"`
}

// filled takes a normalized identity.
func (p LookupProfileParams) filled(who Identity) LookupProfileParams {
	p.Platform = platformOr(p.Platform, who)
	p.UserID = cmp.Or(trim(p.UserID), who.UserID)
	p.Scope = PlatformCommunityID(trim(string(p.Scope)))
	if p.Platform == PlatformDiscourse {
		p.Scope = cmp.Or(p.Scope, who.Scope)
	}
	return p
}

// Lookup returns a user's profile, which the server creates if the user is new.
// The server has profiles only for Discord, Discourse, GitHub and email.
func (s *ProfileService) Lookup(ctx context.Context, who Identity, params LookupProfileParams) (*Profile, error) {
	who, err := who.normalize()
	if err != nil {
		return nil, err
	}
	params = params.filled(who)
	var p problems
	p.text("UserID", params.UserID, 250) // the server stores "user_" and the id in 255
	p.text("Scope", string(params.Scope), 255)
	if err := p.err(); err != nil {
		return nil, err
	}
	profile, err := fetchOne[*profileWire](ctx, s.client, who, call{
		method: http.MethodGet, route: publicAPI + "/user-profiles/lookup", query: encodeQuery(params),
		hints: []hint{{http.StatusBadRequest, "the server has no profiles for other platforms: " +
			"get one from Profiles.Lookup under a platform that it has, such as PlatformEmail, and pass its ID as AuthorID or RaterID"}},
	})
	if err == nil {
		s.client.profileIDs.put(params, profile.ID)
	}
	return profile, err
}

// idOr returns id, or where that is blank the id of the identity's profile.
func (s *ProfileService) idOr(ctx context.Context, who Identity, id ProfileID) (ProfileID, error) {
	who, err := who.normalize()
	if err != nil || id != "" {
		return id, err
	}
	self := LookupProfileParams{}.filled(who)
	return s.client.profileIDs.get(ctx, self, func() (ProfileID, error) {
		profile, err := s.Lookup(ctx, who, self)
		if err != nil {
			return "", err
		}
		return profile.ID, nil
	})
}
