package serverstub

import (
	"crypto/sha256"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"
)

// ScopeAdapter is the scope that the public API asks for.
const ScopeAdapter = "platform:adapter"

// apiKey is what is kept of a key, under its SHA-256.
type apiKey struct {
	scopes  []string
	revoked bool
	expires time.Time
}

// AddKey adds a key, or replaces it. Without scopes it gets 401, as on the real
// server, and without [ScopeAdapter] 403.
func (s *Server) AddKey(key string, scopes ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keys[sha256.Sum256([]byte(key))] = &apiKey{scopes: slices.Clone(scopes)}
}

// RevokeKey makes a key invalid from the next call on. It fails for an unknown key.
func (s *Server) RevokeKey(key string) error {
	return s.changeKey(key, func(k *apiKey) { k.revoked = true })
}

// ExpireKey makes a key invalid from the given time on the stub's clock. It fails
// for an unknown key.
func (s *Server) ExpireKey(key string, at time.Time) error {
	return s.changeKey(key, func(k *apiKey) { k.expires = at })
}

func (s *Server) changeKey(key string, change func(*apiKey)) error {
	return s.arrange(func() error {
		k := s.keys[sha256.Sum256([]byte(key))]
		if k == nil {
			return errors.New("serverstub: no such key; add it with AddKey")
		}
		change(k)
		return nil
	})
}

func (s *Server) validKey(key string) *apiKey {
	k := s.keys[sha256.Sum256([]byte(key))]
	if key == "" || k == nil {
		return nil
	}
	expired := !k.expires.IsZero() && !s.now().Before(k.expires)
	if k.revoked || expired || len(k.scopes) == 0 {
		return nil
	}
	return k
}

func (k *apiKey) isAdapter() bool { return k != nil && slices.Contains(k.scopes, ScopeAdapter) }

// authenticate tries X-API-Key, and falls through to the bearer if that fails.
func (s *Server) authenticate(h http.Header) *apiKey {
	if k := s.validKey(h.Get("X-Api-Key")); k != nil {
		return k
	}
	return s.validKey(bearer(h))
}

func bearer(h http.Header) string {
	if scheme, token, _ := strings.Cut(h.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return token
	}
	return ""
}

func (s *Server) authorize(c *incoming) *reply {
	// Where there is no CSRF check to stop it, a write with no credentials at all
	// gets 401 even on a route that checks no key.
	anonymousWrite := !s.rules.csrf && c.isWrite() && bearer(c.Header) == ""
	switch {
	case c.route.access == noKey && !anonymousWrite:
		return nil
	case c.key == nil:
		refusal := detailError(http.StatusUnauthorized, "%s", keyRefusals[http.StatusUnauthorized])
		if bearer(c.Header) == "" {
			refusal = detailError(http.StatusUnauthorized, "Missing authentication credentials")
		}
		refusal.header = http.Header{"Www-Authenticate": {"Bearer"}}
		return &refusal
	case c.route.access == adapterKey && !c.key.isAdapter():
		return refuse(detailError(http.StatusForbidden, "%s", keyRefusals[http.StatusForbidden]))
	}
	return nil
}

// passesCSRF minds the case of the scheme, which authentication does not.
func passesCSRF(r *http.Request) bool {
	if strings.HasPrefix(r.Header.Get("Authorization"), "Bearer ") {
		return true
	}
	cookie, err := r.Cookie("csrf_token")
	return err == nil && cookie.Value != "" && cookie.Value == r.Header.Get("X-Csrf-Token")
}
