package serverstub

import (
	"cmp"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

const (
	aiAuthor   = "00000000-0000-0000-0000-000000000001"
	aiNoteText = "[stub] This fixed text stands in for an AI note. No model wrote it."
)

// window is a fixed window of a rate limit, which opens with its first call.
type window struct {
	opened time.Time
	calls  int
}

func (w *window) allow(now time.Time, limit int, length time.Duration) bool {
	if now.Before(w.opened) || !now.Before(w.opened.Add(length)) {
		*w = window{opened: now}
	}
	w.calls++
	return w.calls <= limit
}

// aiLimit counts the calls for one request, known or not, and failed ones too.
type aiLimit struct{ minute, hour window }

func (s *Server) generateNote(c *incoming) reply {
	limit := cmp.Or(s.aiLimits[c.pathID], &aiLimit{})
	s.aiLimits[c.pathID] = limit
	if !limit.minute.allow(c.now, 5, time.Minute) || !limit.hour.allow(c.now, 20, time.Hour) {
		return codeError(http.StatusTooManyRequests, "rate_limit_exceeded", "Too many requests")
	}
	r := s.requests.byID[c.pathID]
	if r == nil {
		return apiError(http.StatusBadRequest, "Request not found: %s", c.pathID)
	}
	// With all three, the server writes from a fact-check item. The stub has none.
	item, hasItem := r.given["dataset_item_id"].(string)
	if hasItem && r.given["dataset_name"] != nil && r.given["similarity_score"] != nil {
		if _, ok := schema.UUID(item); !ok {
			return apiError(http.StatusBadRequest, "badly formed hexadecimal UUID string").
				because("the request's dataset_item_id is no UUID")
		}
		return apiError(http.StatusBadRequest, "Fact-check item not found: %s", item)
	}
	n := &note{
		row: newRow(r.community, c.now), author: aiAuthor, request: r, status: needsRatings,
		summary: aiNoteText, classification: "NOT_MISLEADING", aiProvider: "stub",
	}
	s.addNote(n)
	c.stillExists = n.exists
	return success(http.StatusCreated, n.resource(), selfLink(v2Prefix+"/notes/"+n.id))
}
