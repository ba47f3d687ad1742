package serverstub

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

var identityHeaders = []field{
	{name: "X-Adapter-Platform", rule: anyText, required: true},
	{name: "X-Adapter-User-Id", rule: anyText, required: true},
	{name: "X-Adapter-Scope", rule: anyText, required: true},
	{name: "X-Adapter-Trust-Level", rule: oneOf("0", "1", "2", "3", "4")},
	{name: "X-Adapter-Admin", rule: oneOf("true", "false")},
	{name: "X-Adapter-Moderator", rule: oneOf("true", "false")},
}

// checkIdentity counts a blank header as a missing one.
func checkIdentity(v *validator, h http.Header) {
	var given object
	for _, f := range identityHeaders {
		if value := strings.TrimSpace(h.Get(f.name)); value != "" {
			given = append(given, member{f.name, value})
		}
	}
	v.parameters("header", given, identityHeaders)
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
	if !c.key.isAdapter() || who.Platform == "" || who.UserID == "" || who.Scope == "" {
		return opennotes.Identity{}
	}
	return who
}
