package serverstub

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

const (
	needsRatings    = "NEEDS_MORE_RATINGS"
	ratedHelpful    = "CURRENTLY_RATED_HELPFUL"
	ratedNotHelpful = "CURRENTLY_RATED_NOT_HELPFUL"
)

type note struct {
	row
	author, summary, classification, status string

	channel    any // a string or nil, like aiProvider
	aiProvider any
	request    *request
	overruled  time.Time
	ratings    []*rating // oldest first
	deleted    bool
}

// reference is the note's id in another row, which deleting the note nulls.
func (n *note) reference() any {
	if n == nil || n.deleted {
		return nil
	}
	return n.id
}

// post returns the id and the attributes of the note's request, if it has one.
func (n *note) post() (id any, given values) {
	if n.request == nil {
		return nil, nil
	}
	return n.request.id, n.request.given
}

func (n *note) resource() object {
	requestID, post := n.post()
	return resource("notes", n.id, object{
		{"author_id", n.author}, {"channel_id", n.channel}, {"summary", n.summary}, {"classification", n.classification},
		{"helpfulness_score", 0}, {"status", n.status},
		{"ai_generated", n.aiProvider != nil}, {"ai_provider", n.aiProvider}, {"ai_model", nil},
		{"force_published", !n.overruled.IsZero()}, {"created_at", stamp(n.created, "Z")}, {"updated_at", stamp(n.updated, "Z")},
		{"request_id", requestID}, {"platform_message_id", post["platform_message_id"]}, {"platform_channel_id", post["platform_channel_id"]},
		{"force_published_at", stamp(n.overruled, "")}, {"ratings_count", len(n.ratings)}, {"community_server_id", n.community},
	})
}

var (
	noteStatus     = oneOf(needsRatings, ratedHelpful, ratedNotHelpful)
	classification = oneOf("NOT_MISLEADING", "MISINFORMED_OR_POTENTIALLY_MISLEADING")

	noteCreate = document("notes", false,
		field{name: "summary", rule: text(1, 0), required: true},
		field{name: "classification", rule: classification, required: true},
		field{name: "community_server_id", rule: id, required: true},
		field{name: "author_id", rule: id, required: true},
		field{name: "channel_id", rule: anyText, column: 255},
		field{name: "request_id", rule: id},
	)
	noteUpdate = document("notes", true,
		field{name: "summary", rule: anyText},
		field{name: "classification", rule: classification},
	)
	noteFilters = paged(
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
)

func (s *Server) createNote(c *incoming) reply {
	author, community, requestID := c.in.text("author_id"), c.in.text("community_server_id"), c.in.text("request_id")
	r := s.requests.byID[requestID]
	switch {
	case requestID != "" && r == nil:
		return apiError(http.StatusNotFound, "Request %s not found", requestID)
	case r != nil && r.notes[author].reference() != nil:
		return apiError(http.StatusConflict, "A note already exists for request %s by author %s", requestID, author)
	case r != nil && r.community != community:
		return apiError(http.StatusBadRequest, "Note community_server_id must match request's community_server_id")
	case !s.directory.profiles[author] || s.directory.communities[community] == nil:
		return failed("create note", "the author or the community does not exist")
	case c.unstorable:
		return failed("create note", unstorable)
	}
	n := &note{
		row: newRow(community, c.now), author: author, request: r, status: needsRatings,
		summary: c.in.text("summary"), classification: c.in.text("classification"), channel: c.in["channel_id"],
	}
	s.notes.add(n)
	if r != nil {
		r.notes[author] = n
		change(&r.row, c.now, &r.status, "IN_PROGRESS")
	}
	return c.created(n.id, n.resource())
}

// withNote hands a handler the note that the path names.
func withNote(handle func(*incoming, *note) reply) func(*Server, *incoming) reply {
	return func(s *Server, c *incoming) reply {
		if n := s.notes.byID[c.pathID]; n != nil {
			return handle(c, n)
		}
		return apiError(http.StatusNotFound, "Note %s not found", c.pathID)
	}
}

func getNote(c *incoming, n *note) reply { return c.ok(n.resource()) }

func updateNote(c *incoming, n *note) reply {
	if c.bodyID != c.pathID {
		return c.idMismatch()
	}
	for name, value := range c.in {
		if value == nil || c.unstorable {
			return failed("update note", name+" is null, or "+unstorable)
		}
	}
	change(&n.row, c.now, &n.summary, c.in.textOr("summary", n.summary))
	change(&n.row, c.now, &n.classification, c.in.textOr("classification", n.classification))
	return c.ok(n.resource())
}

func (s *Server) deleteNote(c *incoming) reply {
	n := s.notes.byID[c.pathID]
	n.deleted = true
	s.notes.remove(n)
	for _, r := range n.ratings {
		delete(s.ratings, r.id)
	}
	return plain(http.StatusNoContent, nil)
}

// overrule is force-publishing and dismissing, which differ only in the status.
func overrule(status string) func(*incoming, *note) reply {
	return func(c *incoming, n *note) reply {
		n.status, n.overruled, n.updated = status, c.now, c.now
		if r := n.request; r != nil {
			change(&r.row, c.now, &r.status, "COMPLETED")
		}
		return c.ok(n.resource())
	}
}

func (s *Server) listNotes(c *incoming) reply {
	var excluded []any
	for item := range strings.SplitSeq(c.in.text("filter[rater_id__not_in]"), ",") {
		if rater, problem := id(strip(item)); problem == nil {
			excluded = append(excluded, rater)
		} else if strip(item) != "" {
			return apiError(http.StatusBadRequest, "filter[rater_id__not_in] must contain valid UUIDs")
		}
	}
	if given, ok := c.in["filter[author_id]"]; ok {
		author, problem := id(given)
		if problem != nil {
			return failed("list notes", "filter[author_id] is no UUID")
		}
		c.in["filter[author_id]"] = author
	}
	return page(c, "list notes", s.notes.matching(c.in, "created_at", func(n *note) bool {
		requestID, post := n.post()
		return c.in.allows("filter[status]", n.status) && c.in["filter[status__neq]"] != n.status &&
			c.in.allows("filter[classification]", n.classification) &&
			c.in.allows("filter[author_id]", n.author) &&
			c.in.allows("filter[request_id]", requestID) &&
			c.in.allows("filter[platform_message_id]", post["platform_message_id"]) &&
			(!c.in.has("filter[rater_id]") || n.ratingBy(c.in["filter[rater_id]"]) != nil) &&
			!slices.ContainsFunc(excluded, func(rater any) bool { return n.ratingBy(rater) != nil })
	}))
}

// SetNoteStatus does what the server's scoring would. It changes nothing else.
func (s *Server) SetNoteStatus(id opennotes.NoteID, status opennotes.NoteStatus) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.notes.byID[string(id)]
	if n == nil {
		return fmt.Errorf("serverstub: no note %q", id)
	}
	if _, problem := noteStatus(string(status)); problem != nil {
		return fmt.Errorf("serverstub: status %q: %s", status, problem.message)
	}
	change(&n.row, s.now(), &n.status, string(status))
	return nil
}
