package serverstub

import (
	"crypto/sha256"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type community struct {
	row
	platform, platformID, name string

	given schema.Values // the attributes that it was registered with
	stats any           // an object, from the latest renaming that had one
}

// communityID derives the id, so that what a client has cached outlasts a
// restart of the stub.
func communityID(platform, platformID string) string {
	const version = 7 // that of the server's ids
	return uuid.NewHash(sha256.New(), uuid.Nil, []byte(platform+"\x00"+platformID), version).String()
}

func (s *Server) newCommunity(platform, platformID, name string) *community {
	id, now := communityID(platform, platformID), s.now()
	return &community{row: row{id, id, now, now}, platform: platform, platformID: platformID, name: name}
}

func (s *Server) findCommunity(platform, platformID string) *community {
	return s.communities[communityID(platform, platformID)]
}

func (m *community) attributes() object {
	return object{
		{"platform", m.platform}, {"platform_community_server_id", m.platformID},
		{"name", m.name}, {"description", m.given["description"]},
		{"is_active", m.given["is_active"] != false}, {"is_public", m.given["is_public"] != false},
		{"flashpoint_detection_enabled", true},
		{"created_at", stamp(m.created, "")}, {"updated_at", stamp(m.updated, "")},
	}
}

func (m *community) resource() object { return resource("community-servers", m.id, m.attributes()) }

// AddCommunity registers a community, and returns the server's id for it, which
// is the same in every stub. One that exists is renamed.
func (s *Server) AddCommunity(platform opennotes.Platform, scope opennotes.PlatformCommunityID, name string) opennotes.CommunityID {
	s.mu.Lock()
	defer s.mu.Unlock()
	m := s.findCommunity(string(platform), string(scope))
	if m == nil {
		m = s.newCommunity(string(platform), string(scope), name)
		s.communities[m.id] = m
	}
	change(&m.row, s.now(), &m.name, name)
	return opennotes.CommunityID(m.id)
}

var listedPlatforms = []string{"discord", "reddit", "slack", "matrix", "discourse", "playground", "other"}

func (s *Server) allowsPlatform(platform string) bool {
	if s.rules.anyPlatform {
		return platform != ""
	}
	return slices.Contains(listedPlatforms, platform)
}

// resolve finds a community, or makes one on any platform but Discourse, which the
// caller stores if its call succeeds. With neither a community nor a failure, it
// is not registered.
func (s *Server) resolve(platform, platformID string) (m *community, failure string) {
	if m := s.findCommunity(platform, platformID); m != nil {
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
	return s.newCommunity(platform, platformID, name), ""
}

// refuseServerID returns a 400 if a platform's id is a community's UUID.
func (s *Server) refuseServerID(platformID string) *reply {
	if id, _ := schema.UUID(platformID); s.communities[id] == nil {
		return nil
	}
	return refuse(detailError(http.StatusBadRequest, "Invalid community server ID: '%s'. "+
		"This value matches an existing community server's internal UUID. "+
		"Use the platform-specific ID (e.g., Discord guild ID snowflake), not the internal UUID.", platformID))
}

var (
	platformQuery  = schema.Field{Name: "platform", Rule: schema.AnyText}
	communityQuery = []schema.Field{platformQuery, {Name: "platform_community_server_id", Rule: schema.AnyText, Required: true}}

	communityName   = schema.Field{Name: "name", Rule: schema.Text(1, 255), Required: true}
	communityCreate = []schema.Field{
		{Name: "platform", Rule: schema.Literal(listedPlatforms...), Required: true},
		{Name: "platform_community_server_id", Rule: schema.Text(1, 255), Required: true},
		communityName,
		{Name: "description", Rule: schema.Text(0, 10_000)},
		{Name: "settings", Rule: schema.Dictionary()},
		{Name: "is_active", Rule: schema.Boolean, NotNull: true},
		{Name: "is_public", Rule: schema.Boolean, NotNull: true},
	}
	communityRename = []schema.Field{communityName, {Name: "server_stats", Rule: schema.Dictionary()}}
)

func (s *Server) registerCommunity(c *incoming) reply {
	platform, platformID := c.in.Text("platform"), c.in.Text("platform_community_server_id")
	refusal := s.refuseServerID(platformID)
	switch {
	case refusal != nil:
		return *refusal
	case s.findCommunity(platform, platformID) != nil:
		return detailError(http.StatusConflict, "Community server already exists: %s:%s", platform, platformID)
	case c.unstorable:
		return crashed(unstorable)
	}
	m := s.newCommunity(platform, platformID, c.in.Text("name"))
	m.given = c.in
	s.communities[m.id] = m
	return plain(http.StatusCreated, slices.Concat(object{{"id", m.id}}, m.attributes(), object{{"settings", c.in["settings"]}}))
}

func (s *Server) renameCommunity(c *incoming) reply {
	platform := c.in.TextOr("platform", "discord")
	m := s.findCommunity(platform, c.pathID)
	refusal := s.refuseServerID(c.pathID)
	switch {
	case refusal != nil:
		return *refusal
	case m == nil && !strings.Contains(platform+c.pathID, "\x00"):
		return detailError(http.StatusNotFound, "Community server not found: %s:%s", platform, c.pathID)
	case m == nil || c.unstorable:
		return crashed(unstorable)
	}
	change(&m.row, c.now, &m.name, c.in.Text("name"))
	if stats := c.in["server_stats"]; stats != nil && !reflect.DeepEqual(stats, m.stats) {
		m.stats = stats
		m.updated = c.now
	}
	return plain(http.StatusOK, object{
		{"id", m.id}, {"platform_community_server_id", m.platformID}, {"name", m.name}, {"server_stats", m.stats},
	})
}

func (s *Server) lookUpCommunity(c *incoming) reply {
	const task = "lookup community server"
	platform, platformID := c.in.TextOr("platform", "discord"), c.in.Text("platform_community_server_id")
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
	s.communities[m.id] = m
	return c.ok(m.resource())
}

func (s *Server) getCommunity(c *incoming) reply {
	if m := s.communities[c.pathID]; m != nil {
		return c.ok(m.resource())
	}
	return apiError(http.StatusNotFound, "Community server %s not found", c.pathID)
}
