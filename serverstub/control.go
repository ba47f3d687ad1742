package serverstub

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type controlRoute func(*Server, *http.Request) reply

// controlRoutes are the Go methods, for callers in other languages.
var controlRoutes = map[string]controlRoute{
	"POST /_stub/reset":       withoutBody((*Server).Reset),
	"GET /_stub/calls":        (*Server).showCalls,
	"DELETE /_stub/calls":     withoutBody((*Server).ClearCalls),
	"GET /_stub/findings":     (*Server).showFindings,
	"DELETE /_stub/findings":  withoutBody((*Server).ClearFindings),
	"POST /_stub/faults":      withBody(faultFields, (*Server).postFault),
	"DELETE /_stub/faults":    withoutBody((*Server).ClearFaults),
	"POST /_stub/actions":     withBody(proposalFields, (*Server).postAction),
	"POST /_stub/note-status": withBody(statusFields, (*Server).postStatus),
	"POST /_stub/note-score":  withBody(scoreFields, (*Server).postScore),
	"POST /_stub/clock":       withBody(clockFields, (*Server).postClock),
	"POST /_stub/keys":        withBody(keyFields, (*Server).postKey),
	"POST /_stub/communities": withBody(communityFields, (*Server).postCommunity),
}

var noContent = reply{status: http.StatusNoContent}

func (s *Server) control(r *http.Request) reply {
	if r.Header.Get("Origin") != "" { // a web page can reach loopback too
		return detailError(http.StatusForbidden, "The control routes are not for browsers; send no Origin header")
	}
	if handle := controlRoutes[r.Method+" "+r.URL.Path]; handle != nil {
		return handle(s, r)
	}
	return detailError(http.StatusNotFound, "The control routes are %s", strings.Join(slices.Sorted(maps.Keys(controlRoutes)), ", "))
}

func withoutBody(do func(*Server)) controlRoute {
	return func(s *Server, _ *http.Request) reply {
		do(s)
		return noContent
	}
}

// withBody reads JSON whatever its content type, so that a bare curl -d works.
func withBody(fields []schema.Field, handle func(*Server, schema.Values) (reply, error)) controlRoute {
	return func(s *Server, r *http.Request) reply {
		raw, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, 1<<20))
		var body any
		if err == nil {
			body, err = pyjson.Parse(raw)
		}
		if err != nil {
			return detailError(http.StatusBadRequest, "The body must be JSON of at most 1 MiB: %v", err)
		}
		var v schema.Validator
		in := v.Body(body, fields)
		if len(v.Violations) > 0 {
			return validationError(v.Violations...)
		}
		if s.closed() { // while the body was being read
			return closedReply
		}
		answer, err := handle(s, in)
		if err != nil {
			return detailError(http.StatusUnprocessableEntity, "%v", err)
		}
		return answer
	}
}

func (s *Server) showCalls(r *http.Request) reply {
	route := r.URL.Query().Get("route")
	if err := checkRoute(route); err != nil {
		return detailError(http.StatusUnprocessableEntity, "%v", err)
	}
	return plain(http.StatusOK, object{{"calls", renderAll(s.CallsTo(route))}, {"count", s.CallCount(route)}})
}

func (s *Server) showFindings(*http.Request) reply {
	return plain(http.StatusOK, object{{"findings", renderAll(s.Findings())}})
}

func (s *Server) postFault(in schema.Values) (reply, error) {
	return noContent, s.Inject(faultFrom(in))
}

func (s *Server) postAction(in schema.Values) (reply, error) {
	id, err := s.ProposeAction(Proposal{
		RequestID: opennotes.RequestID(in.Text("request_id")), NoteID: opennotes.NoteID(in.Text("note_id")),
		Type: opennotes.ActionType(in.Text("action_type")), Tier: opennotes.ActionTier(in.Text("action_tier")),
	})
	return plain(http.StatusCreated, object{{"id", string(id)}}), err
}

func (s *Server) postStatus(in schema.Values) (reply, error) {
	return noContent, s.SetNoteStatus(opennotes.NoteID(in.Text("note_id")), opennotes.NoteStatus(in.Text("status")))
}

func (s *Server) postScore(in schema.Values) (reply, error) {
	return noContent, s.SetNoteScore(opennotes.NoteID(in.Text("note_id")), in.IntOr("score", 0))
}

func (s *Server) postClock(in schema.Values) (reply, error) {
	at, _ := in.Time("time")
	s.SetTime(at)
	return noContent, nil
}

// postKey adds a key if it comes with scopes, and otherwise changes one that exists.
func (s *Server) postKey(in schema.Values) (reply, error) {
	key := in.Text("key")
	if in.Has("scopes") {
		s.AddKey(key, in.Texts("scopes")...)
	}
	err := s.changeKey(key, func(k *apiKey) {
		if in.Has("revoked") {
			k.revoked = in.Flag("revoked")
		}
		if in.Has("expires_at") {
			k.expires, _ = in.Time("expires_at")
		}
	})
	if err != nil {
		return reply{}, errors.New("serverstub: no such key; give its scopes to add it")
	}
	return noContent, nil
}

func (s *Server) postCommunity(in schema.Values) (reply, error) {
	platform, scope := strings.ToLower(in.Text("platform")), in.Text("platform_community_server_id")
	id := s.AddCommunity(opennotes.Platform(platform), opennotes.PlatformCommunityID(scope), cmp.Or(in.Text("name"), scope))
	return plain(http.StatusCreated, object{{"id", string(id)}}), nil
}
