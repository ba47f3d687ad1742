package serverstub

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

var clearQuery = []schema.Field{{Name: "mode", Rule: schema.AnyText, Required: true}}

// clearRequests deletes all of a community's requests, or those older than a number of days.
func (s *Server) clearRequests(c *incoming) reply {
	requests := s.requests.byCommunity[c.pathID]
	mode := c.in.Text("mode")
	if strings.EqualFold(mode, "all") {
		return s.deleteRequests(requests, fmt.Sprintf("Deleted all %d requests", len(requests)))
	}

	days, isNumber := schema.PythonInt(mode)
	daysSinceYearOne := (c.now.Unix() - time.Time{}.Unix()) / (24 * 60 * 60)
	switch {
	case !isNumber:
		return detailError(http.StatusUnprocessableEntity, "Mode must be 'all' or a positive integer (number of days)")
	case days <= 0:
		return detailError(http.StatusUnprocessableEntity, "Days must be a positive integer")
	case int64(days) > daysSinceYearOne:
		return crashed("the number of days reaches back before the year 1")
	}
	cutoff := c.now.AddDate(0, 0, -days)
	older := requests[:countUntil(requests, cutoff.Add(-tick))]
	return s.deleteRequests(older, fmt.Sprintf("Deleted %d requests older than %d days", len(older), days))
}

// deleteRequests deletes all or none. Their notes stay, without a request and with
// their updated_at unchanged, since the server's database unlinks them by itself.
func (s *Server) deleteRequests(requests []*request, message string) reply {
	for _, r := range requests {
		if len(r.actions) > 0 {
			return crashed("a request has a moderation action, so none was deleted")
		}
	}
	for _, r := range requests {
		delete(s.byExternalID, r.given.Text("request_id"))
		for _, n := range r.notes {
			n.request = nil
		}
	}
	s.requests.remove(requests...)
	return plain(http.StatusOK, object{{"deleted_count", len(requests)}, {"message", message}})
}
