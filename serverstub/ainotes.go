package serverstub

import (
	"net/http"
	"time"
)

const aiNoteText = "[stub] This fixed text stands in for an AI note. No model wrote it."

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

func (s *Server) generateNote(c *incoming) reply {
	if !s.aiMinute.allow(c.now, 5, time.Minute) || !s.aiHour.allow(c.now, 20, time.Hour) {
		return codeError(http.StatusTooManyRequests, "rate_limit_exceeded", "Too many requests")
	}
	r := s.requests.byID[c.pathID]
	if r == nil {
		return apiError(http.StatusBadRequest, "Request not found: %s", c.pathID)
	}
	n := &note{
		row: newRow(r.community, c.now), author: s.profileID("stub", "*", "ai"), request: r, status: needsRatings,
		summary: aiNoteText, classification: "NOT_MISLEADING", aiProvider: "stub",
	}
	s.notes.add(n)
	return success(http.StatusCreated, n.resource(), selfLink(v2Prefix+"/notes/"+n.id))
}
