package serverstub

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// The JSON forms of what the control routes take and give.

var (
	faultFields = []schema.Field{
		{Name: "route", Rule: schema.AnyText},
		{Name: "scope", Rule: schema.AnyText},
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
	keyFields = []schema.Field{
		{Name: "key", Rule: schema.Text(1, 0), Required: true},
		{Name: "scopes", Rule: schema.Text(1, 0), List: true, NotNull: true},
		{Name: "revoked", Rule: schema.Boolean},
		{Name: "expires_at", Rule: schema.CalendarTime},
	}
	statusFields = []schema.Field{
		{Name: "note_id", Rule: schema.ID, Required: true},
		{Name: "status", Rule: noteStatus, Required: true},
	}
	scoreFields = []schema.Field{
		{Name: "note_id", Rule: schema.ID, Required: true},
		{Name: "score", Rule: schema.Integer(0, 100), Required: true},
	}
	clockFields = []schema.Field{{Name: "time", Rule: schema.CalendarTime}}
)

func faultFrom(in schema.Values) Fault {
	f := Fault{
		Route: in.Text("route"), Times: in.IntOr("times", 0), Status: in.IntOr("status", 0), Body: in.Text("body"),
		Scope: opennotes.PlatformCommunityID(in.Text("scope")),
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

func (c Call) render() object {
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

func (f Finding) render() object {
	var call any
	if f.Call.Method != "" {
		call = f.Call.render()
	}
	return object{{"kind", string(f.Kind)}, {"message", f.Message}, {"call", call}, {"count", f.Count}}
}

func renderAll[T interface{ render() object }](items []T) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = item.render()
	}
	return list
}
