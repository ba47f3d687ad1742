package serverstub

import (
	"net/http"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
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
	sender     opennotes.Identity // of the call that made it; zero for an AI note
	ruledAt    time.Time          // of the latest ruling, or zero
	ratings    []*rating          // oldest first
	deleted    bool

	score        float64 // from 0 to 1
	scoreIsFixed bool    // by SetNoteScore, so that runs keep it
}

func (n *note) exists() bool { return !n.deleted }

// reference is the note's id in another row, which deleting the note nulls.
func (n *note) reference() any {
	if n == nil || n.deleted {
		return nil
	}
	return n.id
}

func (n *note) ruled() bool { return !n.ruledAt.IsZero() }

// setField is [change] for a note.
func (s *Server) setField(n *note, now time.Time, field *string, value string) {
	if *field != value {
		*field = value
		n.updated = s.noteTimes.forChange(n, now)
	}
}

// addNote stores a new note, under its request if it has one.
func (s *Server) addNote(n *note) {
	n.updated = s.noteTimes.forChange(n, n.created)
	s.notes.add(n)
	if r := n.request; r != nil {
		r.notes = append(r.notes, n)
	}
}

// post returns the id and the attributes of the note's request, if it has one.
func (n *note) post() (id any, given schema.Values) {
	if n.request == nil {
		return nil, nil
	}
	return n.request.id, n.request.given
}

func (n *note) resource() object {
	requestID, post := n.post()
	return resource("notes", n.id, object{
		{"author_id", n.author}, {"channel_id", n.channel}, {"summary", n.summary}, {"classification", n.classification},
		{"helpfulness_score", percentage(n.score)}, {"status", n.status},
		{"ai_generated", n.aiProvider != nil}, {"ai_provider", n.aiProvider}, {"ai_model", nil},
		{"force_published", n.ruled()}, {"created_at", stamp(n.created, "Z")}, {"updated_at", stamp(n.updated, "Z")},
		{"request_id", requestID},
		{"platform_message_id", post["platform_message_id"]}, {"platform_channel_id", post["platform_channel_id"]},
		{"force_published_at", stamp(n.ruledAt, "")}, {"ratings_count", len(n.ratings)}, {"community_server_id", n.community},
	})
}

var (
	noteStatus     = schema.OneOf(needsRatings, ratedHelpful, ratedNotHelpful)
	classification = schema.OneOf("NOT_MISLEADING", "MISINFORMED_OR_POTENTIALLY_MISLEADING")

	noteCreate = schema.Document("notes", false,
		schema.Field{Name: "summary", Rule: schema.Text(1, 0), Required: true},
		schema.Field{Name: "classification", Rule: classification, Required: true},
		schema.Field{Name: "community_server_id", Rule: schema.ID, Required: true},
		schema.Field{Name: "author_id", Rule: schema.ID, Required: true},
		schema.Field{Name: "channel_id", Rule: schema.AnyText, Column: 255},
		schema.Field{Name: "request_id", Rule: schema.ID},
	)
	noteUpdate = schema.Document("notes", true,
		schema.Field{Name: "summary", Rule: schema.AnyText},
		schema.Field{Name: "classification", Rule: classification},
	)
)

func (s *Server) createNote(c *incoming) reply {
	author := c.in.Text("author_id")
	community := c.in.Text("community_server_id")
	requestID := c.in.Text("request_id")
	r := s.requests.byID[requestID]
	earlier := r.notesBy(author)
	switch {
	case requestID != "" && r == nil:
		return apiError(http.StatusNotFound, "Request %s not found", requestID)
	case earlier > 1:
		return failed("create note", "the author has several notes on the request")
	case earlier == 1:
		return apiError(http.StatusConflict, "A note already exists for request %s by author %s", requestID, author)
	case r != nil && r.community != community:
		return apiError(http.StatusBadRequest, "Note community_server_id must match request's community_server_id")
	case !s.hasProfile(author) || s.communities[community] == nil:
		return failed("create note", "the author or the community does not exist")
	case c.unstorable:
		return failed("create note", unstorable)
	}
	n := &note{
		row: newRow(community, c.now), author: author, sender: c.who, request: r, status: needsRatings,
		summary: c.in.Text("summary"), classification: c.in.Text("classification"), channel: c.in["channel_id"],
	}
	s.addNote(n)
	if r != nil {
		change(&r.row, c.now, &r.status, "IN_PROGRESS")
	} else {
		c.stillExists = n.exists
	}
	return c.created(n.id, n.resource())
}

// withNote hands a handler the note that the path names.
func withNote(handle func(*Server, *incoming, *note) reply) func(*Server, *incoming) reply {
	return func(s *Server, c *incoming) reply {
		if n := s.notes.byID[c.pathID]; n != nil {
			return handle(s, c, n)
		}
		return apiError(http.StatusNotFound, "Note %s not found", c.pathID)
	}
}

func (*Server) getNote(c *incoming, n *note) reply { return c.ok(n.resource()) }

func (s *Server) updateNote(c *incoming, n *note) reply {
	if c.bodyID != c.pathID {
		return c.idMismatch("update note")
	}
	for name, value := range c.in {
		if value == nil || c.unstorable {
			return failed("update note", name+" is null, or "+unstorable)
		}
	}
	s.setField(n, c.now, &n.summary, c.in.TextOr("summary", n.summary))
	s.setField(n, c.now, &n.classification, c.in.TextOr("classification", n.classification))
	return c.ok(n.resource())
}

func (s *Server) deleteNote(c *incoming) reply {
	n := s.notes.byID[c.pathID]
	n.deleted = true
	s.notes.remove(n)
	if r := n.request; r != nil {
		r.notes = slices.DeleteFunc(r.notes, func(other *note) bool { return other == n })
	}
	for _, r := range n.ratings {
		delete(s.ratings, r.id)
	}
	return plain(http.StatusNoContent, nil)
}

// rulingLag puts force_published_at after updated_at, which the server's database
// takes from the start of the transaction.
const rulingLag = 20 * time.Millisecond

func (s *Server) forcePublish(c *incoming, n *note) reply { return s.rule(c, n, ratedHelpful) }

func (s *Server) dismiss(c *incoming, n *note) reply { return s.rule(c, n, ratedNotHelpful) }

// rule is force-publishing and dismissing, which differ only in the status.
func (s *Server) rule(c *incoming, n *note, status string) reply {
	n.status = status
	n.updated = s.noteTimes.forRuling(n, c.now)
	n.ruledAt = n.updated.Add(rulingLag)
	if r := n.request; r != nil {
		change(&r.row, c.now, &r.status, "COMPLETED")
	}
	return c.ok(n.resource())
}
