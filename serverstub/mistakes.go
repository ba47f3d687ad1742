package serverstub

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// inspection gathers the mistakes of one call.
type inspection struct {
	*incoming
	entry    Call
	findings []Finding
}

func (i *inspection) found(kind FindingKind, format string, args ...any) {
	i.findings = append(i.findings, Finding{Kind: kind, Message: fmt.Sprintf(format, args...), Call: i.entry})
}

// inspect skips a call with no route or no valid key: its answer says so.
func (s *Server) inspect(c *incoming, entry Call) []Finding {
	if c.route == nil || c.key == nil {
		return nil
	}
	i := inspection{incoming: c, entry: entry}
	s.inspectHeaders(&i)
	s.inspectQuery(&i)
	s.inspectRepeat(&i)
	for _, kind := range c.brokenRules {
		i.found(kind, "%s", permissionAdvice[kind])
	}
	if c.route.name == "POST /webhooks/register" && s.isOffDiscord(c) {
		i.found(FindingHookOffDiscord,
			"The server binds every hook to a Discord community, "+
				"so this one gets none of its own community's events; "+
				"poll for them.")
	}
	return i.findings
}

func (s *Server) inspectHeaders(i *inspection) {
	var missing []string
	for _, f := range identityHeaders {
		if f.Required && strings.TrimSpace(i.Header.Get(f.Name)) == "" {
			missing = append(missing, f.Name)
		}
	}
	needsIdentity := i.route.access == adapterKey || i.route.name == "POST /requests"
	if needsIdentity && missing != nil {
		i.found(FindingIncompleteIdentity,
			"Without %s the server knows no identity, and files a new request under Discord; "+
				"send the platform, user id and scope with every call.", strings.Join(missing, ", "))
	}
	for _, name := range slices.Sorted(maps.Keys(i.Header)) {
		if !utf8.ValidString(strings.Join(i.Header[name], " ")) {
			i.found(FindingHeaderNotUTF8,
				"The header %.60q is not UTF-8, so other adapters spell the same value otherwise; "+
					"send its UTF-8 bytes.", name)
		}
		if strings.HasPrefix(name, "X-Platform-") && !s.isInternal(i.Header) {
			i.found(FindingInternalHeader,
				"The server drops the header %.60q from outside callers, so it has no effect; "+
					"use the X-Adapter-* headers.", name)
		}
	}
	if i.isWrite() && !passesCSRF(i.Request) {
		i.found(FindingWriteWithoutBearer,
			`The real server refuses a write with 403 unless Authorization starts with "Bearer ", whatever X-API-Key holds; `+
				`send the key there.`)
	}
}

func (s *Server) inspectQuery(i *inspection) {
	takes := func(name string) bool {
		return slices.ContainsFunc(i.route.query, func(f schema.Field) bool { return f.Name == name })
	}
	given := map[string]any{}
	for _, m := range i.query {
		earlier, repeated := given[m.Name]
		switch {
		case !takes(m.Name) && takes("filter["+m.Name+"]"):
			i.found(FindingIgnoredParameter,
				"The server ignores the parameter %q, so the list is wider than was meant; "+
					"write filter[%[1]s].", m.Name)
		case s.isKey(m.Name):
			i.found(FindingIgnoredParameter,
				"The server ignores a key in the query, where logs will keep it; "+
					"send it in Authorization.")
		case !takes(m.Name):
			i.found(FindingIgnoredParameter,
				"The server ignores the parameter %.60q on this route, so it has no effect; "+
					"correct its name or drop it.", m.Name)
		case repeated && earlier != m.Value:
			i.found(FindingIgnoredParameter,
				"The server ignores all but the last value of the parameter %q; "+
					"make one call for each value.", m.Name)
		}
		given[m.Name] = m.Value
	}
	// One request's notes are all of one community.
	ofOneRequest := takes("filter[request_id]") && given["filter[request_id]"] != nil
	ofOneCommunity := given[communityFilter] != nil
	if takes(communityFilter) && !ofOneCommunity && !ofOneRequest {
		i.found(FindingUnfilteredList,
			"The list holds every community's rows, since X-Adapter-Scope narrows nothing; "+
				"add %s.", communityFilter)
	}
	onDiscord := given["platform"] == nil || given["platform"] == "discord"
	hasScope := given["provider_scope"] != nil && given["provider_scope"] != "*"
	if takes("provider_scope") && onDiscord && hasScope {
		i.found(FindingScopedDiscordProfile,
			"Discord's user ids are global, so a scope makes a second profile of the same user; "+
				"send no provider_scope.")
	}
}

// inspectRepeat finds a write that made the same thing as an earlier one whose
// answer was lost, while the first still exists.
func (s *Server) inspectRepeat(i *inspection) {
	if i.stillExists == nil {
		return
	}
	write := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", i.route.name, i.pathID, i.who.UserID, i.in))
	if first := s.unanswered[write]; first != nil && first() {
		i.found(FindingUnsafeRepeat,
			"The write was repeated after its answer was lost, and the server cannot spot that, "+
				"so it now exists twice; "+
				"look for the first before trying again.")
	}
	delete(s.unanswered, write)
	if i.answerLost {
		s.unanswered[write] = i.stillExists
	}
}

// isOffDiscord reports whether a new hook names a community of another platform,
// going by the caller's own community first, and then by those that exist.
func (s *Server) isOffDiscord(c *incoming) bool {
	platformID := c.in.Text("platform_community_server_id")
	if platformID != "" && platformID == string(c.who.Scope) {
		return !strings.EqualFold(string(c.who.Platform), "discord")
	}
	for _, m := range s.communities {
		if m.platformID == platformID && m.platform != "discord" {
			return true
		}
	}
	return false
}
