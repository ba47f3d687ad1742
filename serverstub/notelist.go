package serverstub

import (
	"net/http"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

var noteFilters = paged(
	schema.Field{Name: "filter[status]", Rule: noteStatus},
	schema.Field{Name: "filter[status__neq]", Rule: noteStatus},
	schema.Field{Name: "filter[classification]", Rule: classification},
	schema.Field{Name: "filter[community_server_id]", Rule: schema.ID},
	schema.Field{Name: "filter[author_id]", Rule: schema.AnyText},
	schema.Field{Name: "filter[request_id]", Rule: schema.ID},
	schema.Field{Name: "filter[created_at__gte]", Rule: schema.Moment},
	schema.Field{Name: "filter[created_at__lte]", Rule: schema.Moment},
	schema.Field{Name: "filter[rater_id__not_in]", Rule: schema.AnyText},
	schema.Field{Name: "filter[rater_id]", Rule: schema.ID},
	schema.Field{Name: "filter[platform_message_id]", Rule: schema.AnyText},
)

var noteTests = filterTests[*note]{
	"filter[status]":         func(n *note, want string) bool { return n.status == want },
	"filter[status__neq]":    func(n *note, want string) bool { return n.status != want },
	"filter[classification]": func(n *note, want string) bool { return n.classification == want },
	"filter[author_id]":      func(n *note, want string) bool { return n.author == want },
	"filter[request_id]":     func(n *note, want string) bool { return n.request != nil && n.request.id == want },
	"filter[rater_id]":       func(n *note, want string) bool { return n.ratingBy(want) != nil },
	"filter[rater_id__not_in]": func(n *note, raters string) bool {
		return !slices.ContainsFunc(n.ratings, func(r *rating) bool { return strings.Contains(raters, r.rater) })
	},
	"filter[platform_message_id]": func(n *note, want string) bool {
		return n.request != nil && n.request.given["platform_message_id"] == want
	},
}

// listNotes first gives the usual spelling to the ids that were validated as text.
func (s *Server) listNotes(c *incoming) reply {
	var excluded []string
	for item := range strings.SplitSeq(c.in.Text("filter[rater_id__not_in]"), ",") {
		if rater, ok := schema.UUID(schema.Strip(item)); ok {
			excluded = append(excluded, rater)
		} else if schema.Strip(item) != "" {
			return apiError(http.StatusBadRequest, "filter[rater_id__not_in] must contain valid UUIDs")
		}
	}
	if excluded != nil {
		c.in["filter[rater_id__not_in]"] = strings.Join(excluded, ",")
	}
	if given, ok := c.in["filter[author_id]"].(string); ok {
		author, ok := schema.UUID(given)
		if !ok || len(given) > len(author) { // the database reads it, and knows no braces or urn:
			return failed("list notes", "filter[author_id] is no UUID")
		}
		c.in["filter[author_id]"] = author
	}
	return page(c, "list notes", s.notes.matching(c.in, "created_at", noteTests))
}
