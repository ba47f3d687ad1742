package serverstub

import (
	"crypto/sha256"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const redacted = "[redacted]"

// isInternal reports whether a call proves that it comes from inside the service.
func (s *Server) isInternal(h http.Header) bool {
	offered, secret := h.Get("X-Internal-Auth"), s.config.internalSecret
	return offered != "" && secret != nil && *secret == sha256.Sum256([]byte(offered))
}

func (s *Server) visibleHeader(h http.Header) http.Header {
	internal := s.isInternal(h)
	h = h.Clone()
	for name := range h {
		switch {
		case name == "X-Internal-Auth", !internal && strings.HasPrefix(name, "X-Platform-"):
			delete(h, name)
		case name == "Authorization" && bearer(h) != "":
			h[name] = []string{"Bearer " + redacted}
		case name == "Authorization", name == "X-Api-Key", name == "Proxy-Authorization", name == "Cookie":
			h[name] = []string{redacted}
		}
	}
	return h
}

// visibleQuery hides what a mistaken client puts in the URL: the stub's keys, and
// the values of parameters named like secrets.
func (s *Server) visibleQuery(raw string) string {
	pairs := strings.Split(raw, "&")
	for i, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		if s.isKey(name) {
			pairs[i] = redacted
		} else if s.isKey(value) || slices.Contains(maskedNames, strings.ToLower(name)) {
			pairs[i] = name + "=" + redacted
		}
	}
	return strings.Join(pairs, "&")
}

// isKey reports whether a text is one of the stub's keys, escaped or not.
func (s *Server) isKey(text string) bool {
	plain, _ := url.QueryUnescape(text)
	return slices.ContainsFunc([]string{text, plain}, func(key string) bool {
		return key != "" && s.keys[sha256.Sum256([]byte(key))] != nil
	})
}
