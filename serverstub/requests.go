package serverstub

import (
	"cmp"
	"net/http"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type request struct {
	row
	given   schema.Values // the attributes that it was created with
	status  string
	note    *note
	notes   []*note         // oldest first
	actions map[string]bool // the tiers that have an action
}

func (r *request) resource() object {
	metadata, _ := r.given["metadata"].(object) // nil is written as {}
	return resource("requests", r.id, object{
		{"request_id", r.given["request_id"]}, {"requested_by", r.given["requested_by"]}, {"status", r.status},
		{"note_id", r.note.reference()}, {"community_server_id", r.community},
		{"requested_at", stamp(r.created, "")}, {"created_at", stamp(r.created, "Z")}, {"updated_at", stamp(r.updated, "Z")},
		{"content", r.given["original_message_content"]},
		{"platform_message_id", r.given["platform_message_id"]}, {"platform_channel_id", r.given["platform_channel_id"]},
		{"metadata", metadata}, {"similarity_score", r.given["similarity_score"]},
		{"dataset_name", r.given["dataset_name"]}, {"dataset_item_id", r.given["dataset_item_id"]},
	})
}

// notesBy counts an author's notes on a request, which may be nil.
func (r *request) notesBy(author string) (count int) {
	if r == nil {
		return 0
	}
	for _, n := range r.notes {
		if n.author == author {
			count++
		}
	}
	return count
}

var (
	requestStatus = schema.OneOf("PENDING", "IN_PROGRESS", "COMPLETED", "FAILED")

	requestCreate = schema.Document("requests", false,
		schema.Field{Name: "request_id", Rule: schema.Text(1, 0), Required: true, Column: 255},
		schema.Field{Name: "requested_by", Rule: schema.AnyText, Required: true, Column: 255},
		schema.Field{Name: "community_server_id", Rule: schema.AnyText, Required: true},
		schema.Field{Name: "original_message_content", Rule: schema.AnyText},
		schema.Field{Name: "platform_message_id", Rule: schema.AnyText, Column: 64},
		schema.Field{Name: "platform_channel_id", Rule: schema.AnyText, Column: 64},
		schema.Field{Name: "platform_author_id", Rule: schema.AnyText, Column: 64},
		schema.Field{Name: "platform_timestamp", Rule: schema.Moment},
		schema.Field{Name: "metadata", Rule: schema.Dictionary()},
		schema.Field{Name: "similarity_score", Rule: schema.Fraction},
		schema.Field{Name: "dataset_name", Rule: schema.Text(0, 100)},
		schema.Field{Name: "dataset_item_id", Rule: schema.Text(0, 36)},
	)
	requestUpdate = schema.Document("requests", true,
		schema.Field{Name: "status", Rule: requestStatus},
		schema.Field{Name: "note_id", Rule: schema.ID},
	)
	requestFilters = paged(
		schema.Field{Name: "filter[status]", Rule: requestStatus},
		schema.Field{Name: "filter[community_server_id]", Rule: schema.ID},
		schema.Field{Name: "filter[requested_by]", Rule: schema.AnyText},
		schema.Field{Name: "filter[requested_at__gte]", Rule: schema.Moment},
		schema.Field{Name: "filter[requested_at__lte]", Rule: schema.Moment},
	)
)

func (s *Server) createRequest(c *incoming) reply {
	externalID, platformID := c.in.Text("request_id"), c.in.Text("community_server_id")
	if s.byExternalID[externalID] != nil {
		return apiError(http.StatusConflict, "Request %s already exists", externalID)
	}
	if refusal := s.refuseServerID(platformID); refusal != nil {
		return *refusal
	}
	m, failure := s.resolve(cmp.Or(string(c.who.Platform), "discord"), platformID)
	switch {
	case failure != "":
		return failed("create request", failure)
	case m == nil:
		return apiError(http.StatusBadRequest, "Failed to resolve community server for ID: %s", platformID)
	case c.in.Text("original_message_content") == "":
		return detailError(http.StatusBadRequest, "Message content is required for text messages")
	case c.unstorable:
		return failed("create request", unstorable)
	}
	r := &request{row: newRow(m.id, c.now), given: c.in, status: "PENDING", actions: map[string]bool{}}
	s.requests.add(r)
	s.byExternalID[externalID] = r
	s.communities[m.id] = m
	return c.created(r.id, r.resource())
}

func (s *Server) getRequest(c *incoming) reply {
	if r := s.requests.byID[c.pathID]; r != nil {
		return c.ok(r.resource())
	}
	return apiError(http.StatusNotFound, "Request %s not found", c.pathID)
}

func (s *Server) updateRequest(c *incoming) reply {
	r, linked := s.requests.byID[c.pathID], s.notes.byID[c.in.Text("note_id")]
	switch {
	case c.bodyID != c.pathID:
		return c.idMismatch("update request")
	case c.in.Has("status") && c.in["status"] == nil:
		return failed("update request", "the status is null")
	case c.in["note_id"] != nil && linked == nil:
		return failed("update request", "the note does not exist")
	}
	change(&r.row, c.now, &r.status, c.in.TextOr("status", r.status))
	if c.in.Has("note_id") && linked.reference() != r.note.reference() {
		change(&r.row, c.now, &r.note, linked)
	}
	return c.ok(r.resource())
}

func (s *Server) listRequests(c *incoming) reply {
	return page(c, "list requests", s.requests.matching(c.in, "requested_at", requestTests))
}

var requestTests = filterTests[*request]{
	"filter[status]":       func(r *request, want string) bool { return r.status == want },
	"filter[requested_by]": func(r *request, want string) bool { return r.given["requested_by"] == want },
}
