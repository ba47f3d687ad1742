package serverstub

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

var noteFilters = paged(
	field{name: "filter[status]", rule: noteStatus},
	field{name: "filter[status__neq]", rule: noteStatus},
	field{name: "filter[classification]", rule: classification},
	field{name: "filter[community_server_id]", rule: id},
	field{name: "filter[author_id]", rule: anyText},
	field{name: "filter[request_id]", rule: id},
	field{name: "filter[created_at__gte]", rule: moment},
	field{name: "filter[created_at__lte]", rule: moment},
	field{name: "filter[rater_id__not_in]", rule: anyText},
	field{name: "filter[rater_id]", rule: id},
	field{name: "filter[platform_message_id]", rule: anyText},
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
	for item := range strings.SplitSeq(c.in.text("filter[rater_id__not_in]"), ",") {
		if rater, problem := id(strip(item)); problem == nil {
			excluded = append(excluded, fmt.Sprint(rater))
		} else if strip(item) != "" {
			return apiError(http.StatusBadRequest, "filter[rater_id__not_in] must contain valid UUIDs")
		}
	}
	if excluded != nil {
		c.in["filter[rater_id__not_in]"] = strings.Join(excluded, ",")
	}
	if given, ok := c.in["filter[author_id]"]; ok {
		author, problem := id(given)
		if problem != nil {
			return failed("list notes", "filter[author_id] is no UUID")
		}
		c.in["filter[author_id]"] = author
	}
	return page(c, "list notes", s.notes.matching(c.in, "created_at", noteTests))
}
