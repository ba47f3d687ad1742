package serverstub

import (
	"maps"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// ServeHTTP answers one call. A fault that breaks the connection panics with
// [http.ErrAbortHandler], which an [http.Server] expects.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.closed() {
		closedReply.write(w, false)
		return
	}
	if s.config.controlRoutes && strings.HasPrefix(r.URL.Path, "/_stub/") {
		s.control(r).write(w, false)
		return
	}
	c, err := receive(r)
	if err != nil {
		detailError(http.StatusBadRequest, "There was an error parsing the body").write(w, false)
		return
	}
	answer, fault := s.process(c)
	if fault.LoseAnswer {
		s.sleep(r.Context(), fault.Delay)
	}
	if answer.status == 0 {
		panic(http.ErrAbortHandler)
	}
	answer.write(w, fault.Truncate)
}

var closedReply = detailError(http.StatusServiceUnavailable, "%v", errClosed)

// process is the part of a call that Close waits for. It leaves out reading and
// writing, which a stalled caller could hold up.
func (s *Server) process(c *incoming) (reply, Fault) {
	s.mu.Lock()
	if s.closed() { // since ServeHTTP checked, while the body was being read
		s.mu.Unlock()
		return closedReply, Fault{}
	}
	s.busy.Add(1)
	defer s.busy.Done()
	c.key = s.authenticate(c.Header)
	c.who = resolveIdentity(c)
	entry, fault := s.record(c), s.takeFault(c)
	s.mu.Unlock()

	var answer reply // status 0 is no answer
	arrived := fault.LoseAnswer || s.sleep(c.Context(), fault.Delay)
	if arrived && fault.doesWork() {
		answer = s.answer(c)
	}
	answer = fault.replace(answer, arrived)
	c.answerLost = fault.hidesOutcome() || c.Context().Err() != nil
	s.conclude(c, entry, answer)
	return answer, fault
}

// answer makes the server's checks in the server's order, then runs the handler.
func (s *Server) answer(c *incoming) reply {
	if s.rules.csrf && c.isWrite() && !passesCSRF(c.Request) {
		return detailError(http.StatusForbidden,
			"CSRF token validation failed. Include X-CSRF-Token header matching the csrf_token cookie.")
	}
	if c.tooLarge {
		return detailError(http.StatusRequestEntityTooLarge, "Request payload too large")
	}
	if c.route == nil {
		return noRoute(c)
	}
	body, refusal := c.parseBody()
	if refusal == nil {
		refusal = s.authorize(c)
	}
	if refusal != nil {
		return *refusal
	}
	violations := s.validate(c, body)

	s.mu.Lock()
	defer s.mu.Unlock()
	c.now = s.now()
	s.finishDueRuns(c.now)
	if c.route.owned != nil && reachesOwnershipCheck(violations) {
		if name, exists := c.route.owned(s, c.pathID); !exists {
			return detailError(http.StatusNotFound, "%s %s not found", name, c.pathID)
		}
	}
	if len(violations) > 0 {
		return validationError(violations...)
	}
	broken := s.checkPermissions(c)
	answer := c.route.handle(s, c)
	if answer.status < http.StatusBadRequest {
		c.brokenRules = broken
	}
	return answer
}

// reachesOwnershipCheck reports whether the headers and the path are valid. The server
// checks ownership after those, and before the query and the body.
func reachesOwnershipCheck(violations []schema.Violation) bool {
	if len(violations) == 0 {
		return true
	}
	first := violations[0].Place[0]
	return first == "query" || first == "body"
}

// validate fills in c's checked values, and returns what is wrong with them.
func (s *Server) validate(c *incoming, body any) []schema.Violation {
	var v schema.Validator
	if s.rules.checkIdentity && c.route.access == adapterKey {
		checkIdentity(&v, c.Header)
	}
	if name := c.route.pathParam; name != "" {
		check := func() schema.Values {
			return v.Parameters("path", object{{name, c.pathID}}, []schema.Field{{Name: name, Rule: schema.ID}})
		}
		if c.route.owned != nil {
			check() // the ownership check reads the path too, so a bad id is listed twice
		}
		c.pathID = check().Text(name)
	}
	c.in = v.Parameters("query", c.query, c.route.query)
	if c.route.body != nil {
		attributes := v.Body(body, c.route.body)
		if data, ok := attributes["data"].(schema.Values); ok {
			attributes, _ = data["attributes"].(schema.Values)
			c.bodyID = data.Text("id")
		}
		maps.Copy(c.in, attributes)
	}
	c.unstorable = v.Unstorable
	return v.Violations
}

// idMismatch is the 409 for an update whose body names another resource.
func (c *incoming) idMismatch(task string) reply {
	if !utf8.ValidString(c.bodyID) {
		return failed(task, "the body's id holds half of a surrogate pair, which the server cannot quote")
	}
	return apiError(http.StatusConflict, "ID in URL (%s) does not match ID in request body (%s)", c.pathID, c.bodyID)
}
