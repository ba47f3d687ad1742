package serverstub

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// Call is one call that reached the stub.
type Call struct {
	Method string
	Path   string // escaped, as it was sent
	Query  string // likewise, but with keys replaced by "[redacted]"
	Route  string // as in [Fault.Route]; "" if none matched

	// Header is what a handler on the server would see, with credentials
	// replaced by "[redacted]".
	Header http.Header
	// Body holds the first 8 KiB. It is empty for webhook routes, whose bodies
	// hold secrets.
	Body string
	// Identity is zero unless the key has [ScopeAdapter] and the three required
	// headers came.
	Identity opennotes.Identity

	Status int    // 0 if there was no answer, or is none yet
	Reason string // for a refusal or a fault; says more than the real server's 500s do
}

const (
	maxCalls     = 10_000
	maxCallBytes = 64 << 20
	maxKeptBody  = 8 << 10
)

// String describes the call in one line, without its headers and body.
func (c Call) String() string {
	target := c.Path
	if c.Query != "" {
		target += "?" + strings.NewReplacer("%5B", "[", "%5D", "]").Replace(c.Query)
	}
	quoted := fmt.Sprintf("%.300q", c.Method+" "+target)
	line := quoted[1 : len(quoted)-1]
	if who := c.Identity; who.UserID != "" {
		line += fmt.Sprintf(" as %.100q", fmt.Sprint(who.Platform, "/", who.Scope, "/", who.UserID))
	}
	if c.Status == 0 {
		line += ": no answer"
	} else {
		line += fmt.Sprint(": ", c.Status)
	}
	if c.Reason != "" {
		line += fmt.Sprintf(" %.200q", c.Reason)
	}
	return line
}

// callLog keeps the latest calls, within a count and a size, and counts them all.
type callLog struct {
	entries []*loggedCall
	bytes   int
	counts  map[*route]int
}

type loggedCall struct {
	Call
	route *route // nil if none matched
}

func newCallLog() callLog { return callLog{counts: map[*route]int{}} }

func (l *callLog) add(c *loggedCall) {
	l.entries = append(l.entries, c)
	l.bytes += c.size()
	l.counts[c.route]++
	for len(l.entries) > maxCalls || l.bytes > maxCallBytes {
		l.bytes -= l.entries[0].size()
		l.entries[0] = nil
		l.entries = l.entries[1:]
	}
}

func (c *loggedCall) size() int {
	n := len(c.Path) + len(c.Query) + len(c.Body)
	for name, values := range c.Header {
		for _, value := range values {
			n += len(name) + len(value) + 64 // and what holds them
		}
	}
	return n
}

// Calls returns copies of the latest calls, oldest first. The stub keeps 10,000,
// or fewer if they exceed 64 MiB, so count them with [Server.CallCount].
func (s *Server) Calls() []Call { return s.CallsTo("") }

// CallsTo is [Server.Calls] for one route, written as in [Fault.Route]. It panics
// for a route that the stub does not have, so that a typo cannot pass for no calls.
func (s *Server) CallsTo(route string) []Call {
	mustBeRoute(route)
	s.mu.Lock()
	defer s.mu.Unlock()
	calls := []Call{}
	for _, entry := range s.calls.entries {
		if entry.route.is(route) {
			c := entry.Call
			c.Header = c.Header.Clone()
			calls = append(calls, c)
		}
	}
	return calls
}

// CallCount returns how many calls a route has had, those no longer kept included.
// It takes a route as [Server.CallsTo] does, and "" for all calls.
func (s *Server) CallCount(route string) int {
	mustBeRoute(route)
	s.mu.Lock()
	defer s.mu.Unlock()
	total := 0
	for r, count := range s.calls.counts {
		if r.is(route) {
			total += count
		}
	}
	return total
}

// ClearCalls forgets the calls and their counts, and nothing else.
func (s *Server) ClearCalls() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls = newCallLog()
}

func mustBeRoute(name string) {
	if err := checkRoute(name); err != nil {
		panic(err)
	}
}

func (s *Server) record(c *incoming) *Call {
	entry := &loggedCall{route: c.route, Call: Call{
		Method:   c.Method,
		Path:     c.URL.EscapedPath(),
		Query:    s.visibleQuery(c.URL.RawQuery),
		Header:   s.visibleHeader(c.Header),
		Identity: c.who,
	}}
	if c.route != nil {
		entry.Route = c.route.name
	}
	if !strings.Contains(c.URL.Path, "/webhooks") {
		entry.Body = string(c.raw[:min(len(c.raw), maxKeptBody)])
	}
	s.calls.add(entry)
	return &entry.Call
}

// conclude notes the answer before it is sent, so that its caller finds it here.
func (s *Server) conclude(c *incoming, entry *Call, answer reply) {
	reason := strings.Clone(answer.reason[:min(len(answer.reason), 500)])
	s.mu.Lock()
	entry.Status, entry.Reason = answer.status, reason
	s.report(s.inspect(c, *entry))
	s.mu.Unlock()
	attrs := []any{"method", entry.Method, "path", entry.Path, "status", answer.status}
	if who := entry.Identity; who.UserID != "" {
		attrs = append(attrs, "platform", who.Platform, "scope", who.Scope, "user", who.UserID)
	}
	if reason != "" {
		attrs = append(attrs, "reason", reason)
	}
	s.config.logger.Info("call", attrs...)
}
