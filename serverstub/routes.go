package serverstub

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

const (
	publicPrefix = "/api/public/v1"
	v2Prefix     = "/api/v2"
	v1Prefix     = "/api/v1"
)

// access is what a route asks of its caller.
type access int

const (
	adapterKey access = iota // a key with the platform:adapter scope
	anyKey
	noKey
)

type route struct {
	name      string // the method, and the path after its prefix
	pathParam string // the server's name for {id}, where that is a UUID
	query     []schema.Field
	body      []schema.Field
	access    access
	handle    func(*Server, *incoming) reply

	// permit applies the rules behind [WithPermissionFindings]. Every write has one.
	permit func(*permissionCheck, *incoming)

	// owned finds the resource before the query and the body are validated, as the
	// server's ownership check does.
	owned func(s *Server, id string) (name string, exists bool)

	method, path string // set by mount
}

func ownedRequest(s *Server, id string) (string, bool) { return "Request", s.requests.byID[id] != nil }
func ownedNote(s *Server, id string) (string, bool)    { return "Note", s.notes.byID[id] != nil }

func ownedCommunity(s *Server, id string) (string, bool) {
	return "Community server", s.communities[id] != nil
}

// The order is the server's: a 405 allows the method of the first route whose
// path matches, and no other.
var routes = slices.Concat(
	mount(v2Prefix, anyKey, []route{
		{
			name: "POST /moderation-actions", body: actionCreate,
			handle: (*Server).createAction, permit: permitNewAction,
		},
	}),
	mount(publicPrefix, adapterKey, sharedRoutes),
	mount(v2Prefix, anyKey, sharedRoutes),
	mount(v2Prefix, anyKey, []route{
		{
			name: "PATCH /moderation-actions/{id}", pathParam: "action_id", body: actionMove,
			handle: (*Server).moveAction, permit: permitMove,
		},
	}),
	mount(v1Prefix, anyKey, []route{
		{name: "POST /webhooks/register", body: hookCreate, handle: (*Server).registerHook, permit: permitNewHook},
		{name: "GET /config/rating-thresholds", handle: (*Server).ratingThresholds},
		{
			name: "POST /community-servers", body: communityCreate,
			handle: (*Server).registerCommunity, permit: permitRegistration,
		},
		{
			name: "PATCH /community-servers/{id}/name", query: []schema.Field{platformQuery}, body: communityRename,
			handle: (*Server).renameCommunity, permit: permitRename,
		},
	}),
	mount(v2Prefix, anyKey, []route{
		{
			name: "DELETE /community-servers/{id}/clear-requests", pathParam: "community_server_id", query: clearQuery,
			owned: ownedCommunity, handle: (*Server).clearRequests, permit: permitCommunityWrite,
		},
		{
			name: "POST /community-servers/{id}/score", pathParam: "community_server_id",
			handle: (*Server).scoreOnDemand, permit: permitCommunityWrite,
		},
	}),
	mount(v1Prefix, noKey, []route{
		{name: "GET /webhooks/by-community/{id}", handle: (*Server).listHooks},
		{
			name: "PUT /webhooks/{id}", pathParam: "webhook_id", body: hookUpdate,
			handle: (*Server).updateHook, permit: permitHookWrite,
		},
		{
			name: "DELETE /webhooks/{id}", pathParam: "webhook_id",
			handle: (*Server).deleteHook, permit: permitHookWrite,
		},
	}),
	mount("", noKey, []route{
		{name: "GET /health/live", handle: healthy("alive")},
		{name: "GET /health/ready", handle: healthy("ready")},
	}),
)

func healthy(how string) func(*Server, *incoming) reply {
	return func(*Server, *incoming) reply { return plain(http.StatusOK, object{{how, true}}) }
}

// sharedRoutes are the public API. The server has them under /api/v2 as well.
var sharedRoutes = []route{
	{name: "GET /requests", query: requestFilters, handle: (*Server).listRequests},
	{name: "POST /requests", body: requestCreate, handle: (*Server).createRequest, permit: permitNewRequest},
	{name: "GET /requests/{id}", pathParam: "request_id", handle: (*Server).getRequest},
	{
		name: "PATCH /requests/{id}", pathParam: "request_id", body: requestUpdate, owned: ownedRequest,
		handle: (*Server).updateRequest, permit: permitRequestWrite,
	},
	{
		name: "POST /requests/{id}/ai-notes", pathParam: "request_id",
		handle: (*Server).generateNote, permit: permitRequestWrite,
	},

	{name: "GET /notes", query: noteFilters, handle: (*Server).listNotes},
	{name: "POST /notes", body: noteCreate, handle: (*Server).createNote, permit: permitNewNote},
	{name: "GET /notes/{id}", pathParam: "note_id", handle: withNote((*Server).getNote)},
	{
		name: "PATCH /notes/{id}", pathParam: "note_id", body: noteUpdate, owned: ownedNote,
		handle: withNote((*Server).updateNote), permit: permitEdit,
	},
	{
		name: "DELETE /notes/{id}", pathParam: "note_id", owned: ownedNote,
		handle: (*Server).deleteNote, permit: permitNoteDeletion,
	},
	{
		name: "POST /notes/{id}/force-publish", pathParam: "note_id",
		handle: withNote((*Server).forcePublish), permit: permitRuling,
	},
	{
		name: "POST /notes/{id}/dismiss", pathParam: "note_id",
		handle: withNote((*Server).dismiss), permit: permitRuling,
	},

	{name: "POST /ratings", body: ratingCreate, handle: (*Server).createRating, permit: permitRating},
	{
		name: "PUT /ratings/{id}", pathParam: "rating_id", body: ratingUpdate,
		handle: (*Server).updateRating, permit: permitRatingUpdate,
	},
	{name: "GET /notes/{id}/ratings", pathParam: "note_id", handle: withNote((*Server).listRatings)},
	{name: "GET /notes/{id}/ratings/stats", pathParam: "note_id", handle: withNote((*Server).ratingStats)},

	{name: "GET /user-profiles/lookup", query: profileQuery, handle: (*Server).lookUpProfile},
	{name: "GET /community-servers/lookup", query: communityQuery, handle: (*Server).lookUpCommunity},
	{name: "GET /community-servers/{id}", pathParam: "server_id", handle: (*Server).getCommunity},

	{name: "GET /moderation-actions", query: actionFilters, handle: (*Server).listActions},
	{name: "GET /moderation-actions/{id}", pathParam: "action_id", handle: (*Server).getAction},
}

func mount(prefix string, a access, list []route) []*route {
	mounted := make([]*route, len(list))
	for i, r := range list {
		r.method, r.path, _ = strings.Cut(r.name, " ")
		r.path = prefix + r.path
		r.access = a
		mounted[i] = &r
	}
	return mounted
}

// is reports whether a name, as in [Fault.Route], covers r, which may be nil.
func (r *route) is(name string) bool {
	if name == "" {
		return true
	}
	if r == nil {
		return false
	}
	return name == r.name || name == r.method+" "+r.path
}

func checkRoute(name string) error {
	if !slices.ContainsFunc(routes, func(r *route) bool { return r.is(name) }) {
		return fmt.Errorf(`serverstub: no route %q; write it like "POST /requests" or "GET /notes/{id}"`, name)
	}
	return nil
}

// findRoute matches a decoded path. An empty method matches any.
func findRoute(method, path string) (found *route, id string) {
	for _, r := range routes {
		if method != "" && method != r.method {
			continue
		}
		if id, matches := r.match(path); matches {
			return r, id
		}
	}
	return nil, ""
}

// match also returns the part of the path that stands for {id}.
func (r *route) match(path string) (id string, matches bool) {
	before, after, hasID := strings.Cut(r.path, "{id}")
	if !hasID {
		return "", path == r.path
	}
	id, starts := strings.CutPrefix(path, before)
	id, ends := strings.CutSuffix(id, after)
	isOneSegment := id != "" && !strings.Contains(id, "/")
	return id, starts && ends && isOneSegment
}

func noRoute(c *incoming) reply {
	if other, _ := findRoute("", c.URL.Path); other != nil {
		refusal := detailError(http.StatusMethodNotAllowed, "Method Not Allowed")
		refusal.header = http.Header{"Allow": {other.method}}
		return refusal
	}
	if other, _ := findRoute("", strings.TrimRight(c.URL.Path, "/")); other != nil {
		location := c.urlWith(strings.TrimRight(c.URL.EscapedPath(), "/"))
		return reply{
			status: http.StatusTemporaryRedirect,
			header: http.Header{"Location": {location}},
			reason: "the path ends in a slash",
		}
	}
	return detailError(http.StatusNotFound, "Not Found").
		because("the stub has no such route; the real server may have one that the stub does not imitate")
}
