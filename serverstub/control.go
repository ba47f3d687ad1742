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
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

var (
	faultFields = []schema.Field{
		{Name: "route", Rule: schema.AnyText},
		{Name: "times", Rule: schema.Integer(0, math.MaxInt)},
		{Name: "chance", Rule: schema.Fraction},
		{Name: "status", Rule: schema.Integer(200, 599)},
		{Name: "headers", Rule: schema.Dictionary()},
		{Name: "body", Rule: schema.AnyText, Verbatim: true},
		{Name: "delay_ms", Rule: schema.Integer(0, 24*60*60*1000)},
		{Name: "drop", Rule: schema.Boolean},
		{Name: "truncate", Rule: schema.Boolean},
		{Name: "lose_answer", Rule: schema.Boolean},
	}
	proposalFields = []schema.Field{
		{Name: "request_id", Rule: schema.ID, Required: true},
		{Name: "note_id", Rule: schema.ID},
		{Name: "action_type", Rule: schema.AnyText},
		{Name: "action_tier", Rule: schema.AnyText},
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
		return withBody(r, faultFields, func(in schema.Values) (reply, error) { return done, s.Inject(faultFrom(in)) })
	case "DELETE /_stub/faults":
		s.ClearFaults()
		return done
	case "POST /_stub/actions":
		return withBody(r, proposalFields, func(in schema.Values) (reply, error) {
			actionID, err := s.ProposeAction(Proposal{
				RequestID: opennotes.RequestID(in.Text("request_id")), NoteID: opennotes.NoteID(in.Text("note_id")),
				Type: opennotes.ActionType(in.Text("action_type")), Tier: opennotes.ActionTier(in.Text("action_tier")),
			})
			return plain(http.StatusCreated, object{{"id", string(actionID)}}), err
		})
	}
	return detailError(http.StatusNotFound,
		"The control routes are POST /_stub/reset, GET /_stub/calls, POST and DELETE /_stub/faults, and POST /_stub/actions")
}

// withBody reads JSON whatever its content type, so that a bare curl -d works.
func withBody(r *http.Request, fields []schema.Field, handle func(schema.Values) (reply, error)) reply {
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
	answer, err := handle(in)
	if err != nil {
		return detailError(http.StatusUnprocessableEntity, "%v", err)
	}
	return answer
}

func faultFrom(in schema.Values) Fault {
	f := Fault{
		Route: in.Text("route"), Times: in.IntOr("times", 0), Status: in.IntOr("status", 0), Body: in.Text("body"),
		Delay: time.Duration(in.IntOr("delay_ms", 0)) * time.Millisecond,
		Drop:  in.Flag("drop"), Truncate: in.Flag("truncate"), LoseAnswer: in.Flag("lose_answer"),
	}
	f.Chance, _ = in["chance"].(float64)
	if headers, ok := in["headers"].(object); ok {
		f.Header = http.Header{}
		for _, m := range headers {
			f.Header.Set(m.Name, fmt.Sprint(m.Value))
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
