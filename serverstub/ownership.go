package serverstub

import (
	"net/url"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// The server links no profile to the identity headers. For permission findings, the stub
// works that link out from the look-up that made the profile.

// member returns the account as its platform knows it. It undoes the form of
// [opennotes.WithScopedProfiles]: an email account in the scope "platform:community".
func (a account) member() account {
	escaped, community, hasPlatform := strings.Cut(a.scope, ":")
	platform, err := url.QueryUnescape(escaped)
	isScoped := a.platform == "email" && hasPlatform && err == nil
	if !isScoped {
		return a
	}
	return account{platform: strings.ToLower(platform), scope: community, user: a.user}
}

// accountOn returns a profile's account, and whether that is on the identity's platform.
func (s *Server) accountOn(profileID string, who opennotes.Identity) (account, bool) {
	a := s.profiles[profileID].member()
	return a, a.user != "" && strings.EqualFold(a.platform, string(who.Platform))
}

// isOutsider reports whether a profile belongs to another community on the identity's
// platform. A scope that names no community, such as a forum's domain, proves nothing.
func (s *Server) isOutsider(profileID string, who opennotes.Identity) bool {
	a, samePlatform := s.accountOn(profileID, who)
	hasGlobalIDs := a.platform == "discord" || a.platform == "github"
	if !samePlatform || hasGlobalIDs {
		return false
	}
	return a.scope != string(who.Scope) && s.findCommunity(a.platform, a.scope) != nil
}

// isProfileOf reports whether a profile was looked up with the identity's user id.
func (s *Server) isProfileOf(profileID string, who opennotes.Identity) bool {
	a, _ := s.accountOn(profileID, who)
	return a.user != "" && a.user == who.UserID && !s.isOutsider(profileID, who)
}

// owns reports whether a note or a rating is the identity's own. An adapter may map its
// users to another platform's profiles in a way that the stub cannot follow. Such a row
// belongs to the member who sent it.
func (s *Server) owns(who opennotes.Identity, profileID string, sender opennotes.Identity) bool {
	if s.isProfileOf(profileID, who) {
		return true
	}
	_, samePlatform := s.accountOn(profileID, who)
	return !samePlatform && sameMember(sender, who)
}

func sameMember(a, b opennotes.Identity) bool {
	samePlatform := strings.EqualFold(string(a.Platform), string(b.Platform))
	return samePlatform && a.Scope == b.Scope && a.UserID == b.UserID
}
