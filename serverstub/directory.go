package serverstub

import (
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

// directory holds the communities and the profiles.
type directory struct {
	communities  map[string]*community
	byPlatformID map[[2]string]*community
	profiles     map[string]bool
	profileIDs   map[[3]string]string // by platform, scope and user
}

func newDirectory() directory {
	return directory{map[string]*community{}, map[[2]string]*community{}, map[string]bool{}, map[[3]string]string{}}
}

type community struct {
	id, platform, platformID, name string
	created                        time.Time
}

func (m *community) resource() object {
	return resource("community-servers", m.id, object{
		{"platform", m.platform}, {"platform_community_server_id", m.platformID}, {"name", m.name}, {"description", nil},
		{"is_active", true}, {"is_public", true}, {"flashpoint_detection_enabled", true},
		{"created_at", stamp(m.created, "")}, {"updated_at", stamp(m.created, "")},
	})
}

// AddCommunity registers a community, as the operator must for a Discourse forum,
// and returns the server's id for it. One that exists is renamed.
func (s *Server) AddCommunity(platform opennotes.Platform, scope opennotes.PlatformCommunityID, name string) opennotes.CommunityID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return opennotes.CommunityID(s.register(string(platform), string(scope), name).id)
}

func (s *Server) register(platform, platformID, name string) *community {
	m := s.directory.byPlatformID[[2]string{platform, platformID}]
	if m == nil {
		m = &community{id: newID(), platform: platform, platformID: platformID, created: s.now()}
		s.directory.communities[m.id], s.directory.byPlatformID[[2]string{platform, platformID}] = m, m
	}
	m.name = name
	return m
}

var listedPlatforms = []string{"discord", "discourse", "matrix", "other", "reddit", "slack", "playground"}

func (s *Server) allowsPlatform(platform string) bool {
	return s.rules.anyPlatform && platform != "" || slices.Contains(listedPlatforms, platform)
}

// resolve finds a community, and creates it on any platform but Discourse. With
// neither a community nor a failure, it is not registered.
func (s *Server) resolve(platform, platformID string) (m *community, failure string) {
	if m := s.directory.byPlatformID[[2]string{platform, platformID}]; m != nil {
		return m, ""
	}
	first, size := utf8.DecodeRuneInString(platform)
	name := strings.ToUpper(string(first)) + platform[size:] + " Server " + platformID
	switch {
	case strings.Contains(name, "\x00"):
		return nil, unstorable
	case platform == "discourse":
		return nil, ""
	case !s.allowsPlatform(platform):
		return nil, "the platform is not one of " + strings.Join(listedPlatforms, ", ")
	case utf8.RuneCountInString(name) > 255:
		return nil, unstorable
	}
	return s.register(platform, platformID, name), ""
}

// refuseServerID returns a 400 if a platform's id is a community's UUID.
func (s *Server) refuseServerID(platformID string) *reply {
	canonical, _ := id(platformID)
	if key, _ := canonical.(string); s.directory.communities[key] == nil {
		return nil
	}
	return refuse(detailError(http.StatusBadRequest, "Invalid community server ID: '%s'. This value matches an existing community server's internal UUID. "+
		"Use the platform-specific ID (e.g., Discord guild ID snowflake), not the internal UUID.", platformID))
}

var communityQuery = []field{
	{name: "platform", rule: anyText},
	{name: "platform_community_server_id", rule: anyText, required: true},
}

func (s *Server) lookUpCommunity(c *incoming) reply {
	const task = "lookup community server"
	platform, platformID := c.in.textOr("platform", "discord"), c.in.text("platform_community_server_id")
	if s.refuseServerID(platformID) != nil {
		return failed(task, "the id is the server's UUID, not the platform's id")
	}
	m, failure := s.resolve(platform, platformID)
	switch {
	case failure != "":
		return failed(task, failure)
	case m == nil:
		return apiError(http.StatusNotFound, "Community server not found: %s:%s", platform, platformID)
	}
	return c.ok(m.resource())
}

func (s *Server) getCommunity(c *incoming) reply {
	if m := s.directory.communities[c.pathID]; m != nil {
		return c.ok(m.resource())
	}
	return apiError(http.StatusNotFound, "Community server %s not found", c.pathID)
}

var (
	profilePlatforms = []string{"discord", "github", "email", "discourse"}
	profileQuery     = []field{
		{name: "platform", rule: anyText},
		{name: "platform_user_id", rule: anyText, required: true, column: 255 - len("user_")},
		{name: "provider_scope", rule: anyText, column: 255},
	}
)

func (s *Server) lookUpProfile(c *incoming) reply {
	platform, user, scope := c.in.textOr("platform", "discord"), c.in.text("platform_user_id"), c.in.textOr("provider_scope", "*")
	switch {
	case !slices.Contains(profilePlatforms, platform):
		return apiError(http.StatusBadRequest, "Unsupported platform: %s. Must be one of: %s", platform, strings.Join(profilePlatforms, ", "))
	case platform == "discourse" && scope == "*":
		return apiError(http.StatusBadRequest, "provider_scope is required for Discourse lookups (e.g., the Discourse instance domain)")
	case c.unstorable || user == "":
		return failed("lookup user profile", "the user id is empty, or "+unstorable)
	}
	return c.ok(resource("user-profiles", s.profileID(platform, scope, user), object{
		{"platform", platform}, {"platform_user_id", user}, {"display_name", "user_" + user},
	}))
}

// profileID creates the profile if it is new.
func (s *Server) profileID(platform, scope, user string) string {
	key := [3]string{platform, scope, user}
	id, known := s.directory.profileIDs[key]
	if !known {
		id = newID()
		s.directory.profileIDs[key], s.directory.profiles[id] = id, true
	}
	return id
}
