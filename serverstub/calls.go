package serverstub

import (
	"crypto/sha256"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// Call is one call that reached the stub.
type Call struct {
	Method string
	Path   string // escaped, as it was sent
	Query  string // likewise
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

// callLog keeps the latest calls, within a count and a size.
type callLog struct {
	entries []*Call
	bytes   int
}

func (l *callLog) add(c *Call) {
	l.entries = append(l.entries, c)
	l.bytes += c.size()
	for len(l.entries) > maxCalls || l.bytes > maxCallBytes {
		l.bytes -= l.entries[0].size()
		l.entries[0] = nil
		l.entries = l.entries[1:]
	}
}

func (c *Call) size() int {
	n := len(c.Path) + len(c.Query) + len(c.Body)
	for name, values := range c.Header {
		for _, value := range values {
			n += len(name) + len(value) + 64 // and what holds them
		}
	}
	return n
}

// Calls returns copies of the latest calls, oldest first. The stub keeps 10,000,
// or fewer if they exceed 64 MiB.
func (s *Server) Calls() []Call {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls := make([]Call, len(s.calls.entries))
	for i, c := range s.calls.entries {
		calls[i] = *c
		calls[i].Header = c.Header.Clone()
	}
	return calls
}

func (s *Server) record(c *incoming) *Call {
	entry := &Call{Method: c.Method, Path: c.URL.EscapedPath(), Query: c.URL.RawQuery, Header: s.visibleHeader(c.Header), Identity: c.who}
	if c.route != nil {
		entry.Route = c.route.name
	}
	if !strings.Contains(c.URL.Path, "/webhooks") {
		entry.Body = string(c.raw[:min(len(c.raw), maxKeptBody)])
	}
	s.calls.add(entry)
	return entry
}

func (s *Server) visibleHeader(h http.Header) http.Header {
	offered, secret := h.Get("X-Internal-Auth"), s.config.internalSecret
	internal := offered != "" && secret != nil && *secret == sha256.Sum256([]byte(offered))
	h = h.Clone()
	for name := range h {
		switch {
		case name == "X-Internal-Auth", !internal && strings.HasPrefix(name, "X-Platform-"):
			delete(h, name)
		case name == "Authorization" && bearer(h) != "":
			h[name] = []string{"Bearer [redacted]"}
		case name == "Authorization", name == "X-Api-Key", name == "Proxy-Authorization", name == "Cookie":
			h[name] = []string{"[redacted]"}
		}
	}
	return h
}

// conclude notes the answer before it is sent, so that its caller finds it here.
func (s *Server) conclude(entry *Call, answer reply) {
	reason := strings.Clone(answer.reason[:min(len(answer.reason), 500)])
	s.mu.Lock()
	entry.Status, entry.Reason = answer.status, reason
	s.mu.Unlock()
	if s.config.logger == nil {
		return
	}
	attrs := []any{"method", entry.Method, "path", entry.Path, "status", answer.status}
	if who := entry.Identity; who.UserID != "" {
		attrs = append(attrs, "platform", who.Platform, "scope", who.Scope, "user", who.UserID)
	}
	if reason != "" {
		attrs = append(attrs, "reason", reason)
	}
	s.config.logger.Info("call", attrs...)
}
