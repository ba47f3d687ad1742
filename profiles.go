package opennotes

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
)

// ProfileService finds users. Any identity may look up any user.
type ProfileService struct{ client *Client }

// Profile is a user as the server knows them.
type Profile struct {
	ID          ProfileID `json:"id"`
	Platform    Platform  `json:"platform"`
	UserID      string    `json:"platform_user_id"`
	DisplayName string    `json:"display_name"`
}

type profileWire struct{ Profile }

func (*profileWire) Kind() string { return "user-profiles" }

func (w *profileWire) Flatten(id string) *Profile {
	w.ID = ProfileID(id)
	return &w.Profile
}

// LookupProfileParams names a user. Blanks are filled from the identity.
type LookupProfileParams struct {
	Platform Platform `url:"platform"`
	UserID   string   `url:"platform_user_id"`

	// Scope is the community within which UserID is unique. It is filled only
	// for Discourse and under [WithScopedProfiles]: where ids are global, as on
	// Discord, a scope would make a second profile of the same user.
	Scope PlatformCommunityID `url:"provider_scope,omitempty"`
}

// maxUserID holds the platforms that have profiles, each with the longest user id
// for which the server can make one.
var maxUserID = map[Platform]int{
	PlatformDiscord:   100,
	PlatformDiscourse: 220,
	PlatformGitHub:    223,
	PlatformEmail:     224,
}

// filled returns the user as the server knows them.
func (s *ProfileService) filled(as actor, p LookupProfileParams) LookupProfileParams {
	p.Platform = platformOr(p.Platform, as)
	p.UserID = cmp.Or(trim(p.UserID), as.UserID)
	p.Scope = PlatformCommunityID(trim(string(p.Scope)))
	_, hasProfiles := maxUserID[p.Platform]
	switch {
	case p.Platform == PlatformDiscourse:
		p.Scope = cmp.Or(p.Scope, as.Scope)
	case !hasProfiles && s.client.config.scopedProfiles:
		p.Scope = PlatformCommunityID(url.QueryEscape(string(p.Platform))+":") + cmp.Or(p.Scope, as.Scope)
		p.Platform = PlatformEmail
	}
	return p
}

// Lookup returns a user's profile, which the server creates if the user is new.
// The server has profiles only for Discord, Discourse, GitHub and email, with a
// UserID of up to 100, 220, 223 and 224 characters. For other platforms, see
// [WithScopedProfiles].
func (s *ProfileService) Lookup(ctx context.Context, who Identity, params LookupProfileParams) (*Profile, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	return s.lookup(ctx, as, s.filled(as, params))
}

func (s *ProfileService) lookup(ctx context.Context, as actor, params LookupProfileParams) (*Profile, error) {
	var p problems
	p.text("UserID", params.UserID, maxUserID[params.Platform])
	p.text("Scope", string(params.Scope), 255)
	if err := p.err(); err != nil {
		return nil, err
	}
	profile, err := fetchOne[*profileWire](ctx, s.client, as, call{
		method: http.MethodGet,
		route:  publicAPI + "/user-profiles/lookup",
		query:  encodeQuery(params),
		hints: hints{http.StatusBadRequest: "the server has no profiles for other platforms: " +
			"give NewClient the option WithScopedProfiles, or pass the ID of another profile as AuthorID or RaterID"},
	})
	if err == nil {
		s.client.profileIDs.Put(params, profile.ID)
	}
	return profile, err
}

// ID returns the server's id for the acting user, as in [Note.AuthorID]. Unlike Lookup,
// it answers from the client's cache where it can, and then makes no call. Like Lookup,
// it creates the profile of a new user.
func (s *ProfileService) ID(ctx context.Context, who Identity) (ProfileID, error) {
	as, err := who.check()
	if err != nil {
		return "", err
	}
	return s.idOr(ctx, as, "")
}

// idOr returns id, or where that is blank the id of the actor's profile.
func (s *ProfileService) idOr(ctx context.Context, as actor, id ProfileID) (ProfileID, error) {
	if id != "" {
		return id, nil
	}
	self := s.filled(as, LookupProfileParams{})
	return s.client.profileIDs.Get(ctx, self, func() (ProfileID, error) {
		profile, err := s.lookup(ctx, as, self)
		if err != nil {
			return "", err
		}
		return profile.ID, nil
	}, isCallersOwn)
}
