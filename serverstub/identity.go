package serverstub

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

var identityHeaders = []schema.Field{
	{Name: "X-Adapter-Platform", Rule: schema.AnyText, Required: true},
	{Name: "X-Adapter-User-Id", Rule: schema.AnyText, Required: true},
	{Name: "X-Adapter-Scope", Rule: schema.AnyText, Required: true},
	{Name: "X-Adapter-Trust-Level", Rule: schema.OneOf("0", "1", "2", "3", "4")},
	{Name: "X-Adapter-Admin", Rule: schema.OneOf("true", "false")},
	{Name: "X-Adapter-Moderator", Rule: schema.OneOf("true", "false")},
}

// checkIdentity counts a blank header as a missing one.
func checkIdentity(v *schema.Validator, h http.Header) {
	var given object
	for _, f := range identityHeaders {
		if value := strings.TrimSpace(h.Get(f.Name)); value != "" {
			given = append(given, member{f.Name, strings.ToValidUTF8(value, "\uFFFD")})
		}
	}
	v.Parameters("header", given, identityHeaders)
}

// resolveIdentity believes the headers only of a key with the adapter scope, and
// only if the three required ones are there.
func resolveIdentity(c *incoming) opennotes.Identity {
	get := func(name string) string { return strings.TrimSpace(c.Header.Get("X-Adapter-" + name)) }
	who := opennotes.Identity{
		Platform:  opennotes.Platform(get("Platform")),
		UserID:    get("User-Id"),
		Scope:     opennotes.PlatformCommunityID(get("Scope")),
		Username:  get("Username"),
		Admin:     strings.EqualFold(get("Admin"), "true"),
		Moderator: strings.EqualFold(get("Moderator"), "true"),
	}
	who.TrustLevel, _ = strconv.Atoi(get("Trust-Level")) // junk is 0
	complete := who.Platform != "" && who.UserID != "" && who.Scope != ""
	if !c.key.isAdapter() || !complete {
		return opennotes.Identity{}
	}
	return who
}
