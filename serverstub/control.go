package serverstub

import (
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

var (
	faultFields = []field{
		{name: "route", rule: anyText},
		{name: "times", rule: integer(0, math.MaxInt)},
		{name: "chance", rule: fraction},
		{name: "status", rule: integer(200, 599)},
		{name: "headers", rule: dictionary()},
		{name: "body", rule: anyText, verbatim: true},
		{name: "delay_ms", rule: integer(0, 24*60*60*1000)},
		{name: "drop", rule: boolean},
		{name: "truncate", rule: boolean},
		{name: "lose_answer", rule: boolean},
	}
	proposalFields = []field{
		{name: "request_id", rule: id, required: true},
		{name: "note_id", rule: id},
		{name: "action_type", rule: anyText},
		{name: "action_tier", rule: anyText},
	}
)

// control serves /_stub/, the Go methods for callers in other languages.
func (s *Server) control(r *http.Request) reply {
	if r.Header.Get("Origin") != "" { // a web page can reach loopback too
		return detailError(http.StatusForbidden, "The control routes are not for browsers; send no Origin header")
	}
	done := reply{status: http.StatusNoContent}
	switch r.Method + " " + r.URL.Path {
	case "POST /_stub/reset":
		s.Reset()
		return done
	case "GET /_stub/calls":
		calls := []any{}
		for _, c := range s.Calls() {
			calls = append(calls, c.render())
		}
		return plain(http.StatusOK, object{{"calls", calls}})
	case "POST /_stub/faults":
		return withBody(r, faultFields, func(in values) (reply, error) { return done, s.Inject(faultFrom(in)) })
	case "DELETE /_stub/faults":
		s.ClearFaults()
		return done
	case "POST /_stub/actions":
		return withBody(r, proposalFields, func(in values) (reply, error) {
			actionID, err := s.ProposeAction(Proposal{
				RequestID: opennotes.RequestID(in.text("request_id")), NoteID: opennotes.NoteID(in.text("note_id")),
				Type: opennotes.ActionType(in.text("action_type")), Tier: opennotes.ActionTier(in.text("action_tier")),
			})
			return plain(http.StatusCreated, object{{"id", string(actionID)}}), err
		})
	}
	return detailError(http.StatusNotFound,
		"The control routes are POST /_stub/reset, GET /_stub/calls, POST and DELETE /_stub/faults, and POST /_stub/actions")
}

// withBody reads JSON whatever its content type, so that a bare curl -d works.
func withBody(r *http.Request, fields []field, handle func(values) (reply, error)) reply {
	raw, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, 1<<20))
	var body any
	if err == nil {
		body, err = parseJSON(raw)
	}
	if err != nil {
		return detailError(http.StatusBadRequest, "The body must be JSON of at most 1 MiB: %v", err)
	}
	var v validator
	in := v.object([]any{"body"}, body, fields)
	if len(v.violations) > 0 {
		return validationError(v.violations...)
	}
	answer, err := handle(in)
	if err != nil {
		return detailError(http.StatusUnprocessableEntity, "%v", err)
	}
	return answer
}

func faultFrom(in values) Fault {
	f := Fault{
		Route: in.text("route"), Times: in.intOr("times", 0), Status: in.intOr("status", 0), Body: in.text("body"),
		Delay: time.Duration(in.intOr("delay_ms", 0)) * time.Millisecond,
		Drop:  in.flag("drop"), Truncate: in.flag("truncate"), LoseAnswer: in.flag("lose_answer"),
	}
	f.Chance, _ = in["chance"].(float64)
	if headers, ok := in["headers"].(object); ok {
		f.Header = http.Header{}
		for _, m := range headers {
			f.Header.Set(m.name, fmt.Sprint(m.value))
		}
	}
	return f
}

func (c *Call) render() object {
	var identity any
	if who := c.Identity; who.UserID != "" {
		identity = object{
			{"platform", string(who.Platform)}, {"user_id", who.UserID}, {"scope", string(who.Scope)}, {"username", who.Username},
			{"trust_level", who.TrustLevel}, {"admin", who.Admin}, {"moderator", who.Moderator},
		}
	}
	headers := object{}
	for _, name := range slices.Sorted(maps.Keys(c.Header)) {
		headers = append(headers, member{strings.ToLower(name), strings.Join(c.Header[name], ", ")})
	}
	return object{
		{"method", c.Method}, {"path", c.Path}, {"query", c.Query}, {"route", c.Route}, {"identity", identity},
		{"status", c.Status}, {"reason", c.Reason}, {"headers", headers}, {"body", c.Body},
	}
}
