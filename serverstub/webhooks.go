package serverstub

import (
	"net/http"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type hook struct {
	id, community string
	url, secret   func() string // closures, so that no fmt verb can print them
	channel       any           // a string or nil
	events        any           // a list, or nil for all
	active        bool
	busy          <-chan struct{} // closed when its latest delivery ends; nil before the first
}

func hide(s string) func() string { return func() string { return s } }

func (h *hook) render() object {
	return object{
		{"id", h.id}, {"url", h.url()}, {"community_server_id", h.community},
		{"channel_id", h.channel}, {"active", h.active}, {"events", h.events},
	}
}

var (
	hookCreate = []schema.Field{
		{Name: "url", Rule: schema.AnyText, Required: true, Column: 500},
		{Name: "secret", Rule: schema.AnyText, Required: true, Column: 100},
		{Name: "platform_community_server_id", Rule: schema.AnyText, Required: true},
		{Name: "channel_id", Rule: schema.AnyText, Column: 50},
		{Name: "events", Rule: schema.AnyText, List: true},
	}
	hookUpdate = []schema.Field{
		{Name: "url", Rule: schema.AnyText, Column: 500},
		{Name: "secret", Rule: schema.AnyText, Column: 100},
		{Name: "channel_id", Rule: schema.AnyText, Column: 50},
		{Name: "active", Rule: schema.Boolean},
	}
)

// registerHook binds the hook to Discord whoever asks, as the server does.
func (s *Server) registerHook(c *incoming) reply {
	platformID := c.in.Text("platform_community_server_id")
	if refusal := s.refuseServerID(platformID); refusal != nil {
		return *refusal
	}
	m, _ := s.resolve("discord", platformID)
	if m == nil || c.unstorable {
		return crashed(unstorable)
	}
	h := &hook{
		id: newID(), community: m.id, url: hide(c.in.Text("url")), secret: hide(c.in.Text("secret")),
		channel: c.in["channel_id"], events: c.in["events"], active: true,
	}
	s.hooks = append(s.hooks, h)
	s.communities[m.id] = m
	c.stillExists = func() bool { return h.active }
	return plain(http.StatusOK, append(h.render(), member{"secret", h.secret()}))
}

func (s *Server) listHooks(c *incoming) reply {
	if refusal := s.refuseServerID(c.pathID); refusal != nil {
		return *refusal
	}
	if strings.Contains(c.pathID, "\x00") {
		return crashed(unstorable)
	}
	list := []any{}
	m := s.findCommunity("discord", c.pathID)
	for _, h := range s.hooks {
		if m != nil && h.community == m.id && h.active {
			list = append(list, h.render())
		}
	}
	return plain(http.StatusOK, list)
}

func (s *Server) findHook(id string) (*hook, *reply) {
	if i := slices.IndexFunc(s.hooks, func(h *hook) bool { return h.id == id }); i >= 0 {
		return s.hooks[i], nil
	}
	return nil, refuse(detailError(http.StatusNotFound, "Webhook not found"))
}

func (s *Server) updateHook(c *incoming) reply {
	h, refusal := s.findHook(c.pathID)
	if refusal != nil {
		return *refusal
	}
	if c.unstorable {
		return crashed(unstorable)
	}
	h.url = hide(c.in.TextOr("url", h.url()))
	h.secret = hide(c.in.TextOr("secret", h.secret()))
	if channel := c.in["channel_id"]; channel != nil {
		h.channel = channel
	}
	if active, given := c.in["active"].(bool); given {
		h.active = active
	}
	return plain(http.StatusOK, h.render())
}

func (s *Server) deleteHook(c *incoming) reply {
	h, refusal := s.findHook(c.pathID)
	if refusal != nil {
		return *refusal
	}
	h.active = false
	return plain(http.StatusOK, object{{"message", "Webhook deactivated successfully"}})
}
