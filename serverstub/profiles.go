package serverstub

import (
	"net/http"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type profile struct{ id, displayName string }

type account struct{ platform, scope, user string }

// longestUserID has the platforms that the look-up knows. The server makes an email
// address of a new user's id, and keeps Discord's in a narrower column as well.
var longestUserID = map[string]int{"discord": 100, "github": 223, "email": 224, "discourse": 220}

var profileQuery = []schema.Field{
	platformQuery,
	{Name: "platform_user_id", Rule: schema.AnyText, Required: true},
	{Name: "provider_scope", Rule: schema.AnyText},
}

func (s *Server) hasProfile(id string) bool {
	_, exists := s.profiles[id]
	return exists
}

func (s *Server) lookUpProfile(c *incoming) reply {
	asked := account{
		platform: c.in.TextOr("platform", "discord"),
		scope:    c.in.TextOr("provider_scope", "*"),
		user:     c.in.Text("platform_user_id"),
	}
	stored := account{platform: asked.platform, scope: schema.Strip(asked.scope), user: schema.Strip(asked.user)}
	name := schema.Strip("user_" + asked.user)
	longest, known := longestUserID[asked.platform]
	length := utf8.RuneCountInString
	tooLong := length(stored.user) > longest || length(stored.scope) > 255 || length(name) > 255
	switch {
	case !known:
		return apiError(http.StatusBadRequest,
			"Unsupported platform: %s. Must be one of: discord, github, email, discourse", asked.platform)
	case asked.platform == "discourse" && asked.scope == "*":
		return apiError(http.StatusBadRequest,
			"provider_scope is required for Discourse lookups (e.g., the Discourse instance domain)")
	case stored.user == "" || c.unstorable || tooLong:
		return failed("lookup user profile", "the user id is blank, or "+unstorable)
	}
	p := s.accounts[stored]
	if p == nil {
		p = &profile{newID(), name}
		s.accounts[stored] = p
		s.profiles[p.id] = stored
	} else if asked != stored {
		p.displayName = name // a padded id misses at first, and the second search renames
	}
	return c.ok(resource("user-profiles", p.id, object{
		{"platform", asked.platform}, {"platform_user_id", asked.user}, {"display_name", p.displayName},
	}))
}
