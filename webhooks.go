package opennotes

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/opennotes-ai/opennotes-go/internal/below/redact"
)

// WebhookService manages the hooks of the identity's community. The server binds
// every hook to Discord, so other platforms must poll. Package webhook verifies
// the deliveries.
//
// Calls by id reach the hooks of every community, and no call checks a role. Leave
// this service to the bot's operator, and take ids from [WebhookService.List].
type WebhookService struct{ client *Client }

// EventType is a kind of delivery. The server may add values.
type EventType string

// The events that the server delivers. A move to under_review or scan_exempt, or
// back to proposed, sends none, and nor does a verdict on a note.
const (
	EventActionProposed    EventType = "moderation_action.proposed"
	EventActionApplied     EventType = "moderation_action.applied"
	EventActionRetroReview EventType = "moderation_action.retro_review_started"
	EventActionConfirmed   EventType = "moderation_action.confirmed"
	EventActionOverturned  EventType = "moderation_action.overturned"
	EventActionDismissed   EventType = "moderation_action.dismissed"
)

// Webhook is a registered receiver of events. It never holds the secret.
type Webhook struct {
	ID          WebhookID   `json:"id"`
	CommunityID CommunityID `json:"community_server_id"`
	URL         string      `json:"url"` // any password in it is masked
	ChannelID   string      `json:"channel_id"`
	Active      bool        `json:"active"`
	Events      []EventType `json:"events"` // nil means all
}

const webhooksAPI = "/api/v1/webhooks"

// Secret holds a webhook's signing secret so that no fmt verb, logger or JSON
// encoder shows it. The zero value is no secret.
type Secret struct {
	value func() string
}

// NewSecret wraps s. Outer whitespace is dropped, as the server drops it.
func NewSecret(s string) Secret {
	s = trim(s)
	return Secret{func() string { return s }}
}

// Format prints a placeholder.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[redacted]") }

// MarshalText returns a placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte("[redacted]"), nil }

func (s Secret) reveal() string {
	if s.value == nil {
		return ""
	}
	return s.value()
}

// RegisterWebhookParams describes a hook. Limits are in characters.
type RegisterWebhookParams struct {
	URL       string      // required, up to 500; http or https, without a password
	Secret    Secret      // required, up to 100; see [NewSecret]
	ChannelID string      // up to 50
	Events    []EventType // empty means all
}

// Register adds a hook. An identity that is not on Discord is refused, since its
// hook would never fire. A repeat makes a second hook, so an attempt that may
// have arrived is never repeated: after [ErrOutcomeUnknown], check List.
func (s *WebhookService) Register(ctx context.Context, who Identity, params RegisterWebhookParams) (*Webhook, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	if as.Platform != PlatformDiscord {
		p.addf("the server binds every webhook to a Discord community, "+
			"so one for %s would never fire; poll instead, with package moderation", as.Platform)
	}
	p.community(LookupCommunityParams{}.filled(as))
	p.hookURL(params.URL)
	p.required("Secret", params.Secret.reveal(), 100)
	p.text("ChannelID", params.ChannelID, 50)
	for _, event := range params.Events {
		p.required("each of Events", string(event), noLimit)
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	return s.fetchOne(ctx, as, call{
		method: http.MethodPost,
		route:  webhooksAPI + "/register",
		secret: params.Secret,
		body: struct {
			URL       string              `json:"url"`
			Secret    string              `json:"secret"`
			Scope     PlatformCommunityID `json:"platform_community_server_id"`
			ChannelID string              `json:"channel_id,omitempty"`
			Events    []EventType         `json:"events,omitempty"`
		}{params.URL, params.Secret.reveal(), as.Scope, params.ChannelID, params.Events},
	})
}

// List returns the active hooks of the Discord community whose id is the
// identity's Scope.
func (s *WebhookService) List(ctx context.Context, who Identity) ([]*Webhook, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	op := call{method: http.MethodGet, route: webhooksAPI + "/by-community/{id}", id: string(as.Scope)}
	hooks, err := fetch(ctx, s.client, as, op, plain(isHookList))
	for _, hook := range hooks {
		hook.URL = redact.Text(hook.URL)
	}
	return hooks, err
}

// UpdateWebhookParams changes a hook, within the limits of
// [RegisterWebhookParams]. Zero fields are left as they are.
type UpdateWebhookParams struct {
	URL       string
	Secret    Secret
	ChannelID string
	Active    *bool // see [Ptr]
}

// Update changes a hook, of any community. Its events cannot be changed.
func (s *WebhookService) Update(
	ctx context.Context, who Identity, id WebhookID, params UpdateWebhookParams,
) (*Webhook, error) {
	as, err := who.check()
	if err != nil {
		return nil, err
	}
	var p problems
	if params.URL != "" {
		p.hookURL(params.URL)
	}
	if params.Secret.value != nil {
		p.required("Secret", params.Secret.reveal(), 100)
	}
	p.text("ChannelID", params.ChannelID, 50)
	if err := p.err(); err != nil {
		return nil, err
	}
	return s.fetchOne(ctx, as, call{
		method:     http.MethodPut,
		route:      webhooksAPI + "/{id}",
		id:         string(id),
		secret:     params.Secret,
		repeatable: true,
		body: struct {
			URL       string `json:"url,omitempty"`
			Secret    string `json:"secret,omitempty"`
			ChannelID string `json:"channel_id,omitempty"`
			Active    *bool  `json:"active,omitempty"`
		}{params.URL, params.Secret.reveal(), params.ChannelID, params.Active},
	})
}

// Delete deactivates a hook, of any community. It succeeds for one that is inactive already.
func (s *WebhookService) Delete(ctx context.Context, who Identity, id WebhookID) error {
	as, err := who.check()
	if err != nil {
		return err
	}
	return s.client.do(ctx, as, call{
		method:     http.MethodDelete,
		route:      webhooksAPI + "/{id}",
		id:         string(id),
		repeatable: true,
		decode: func(body []byte) error {
			var answer struct{ Message string }
			if json.Unmarshal(body, &answer) == nil && answer.Message != "" {
				return nil
			}
			return expectNoContent(body)
		},
	})
}

// fetchOne makes a call whose answer is one hook, in plain JSON.
func (s *WebhookService) fetchOne(ctx context.Context, as actor, op call) (*Webhook, error) {
	hook, err := fetch(ctx, s.client, as, op, plain(isHook))
	if err == nil {
		hook.URL = redact.Text(hook.URL)
	}
	return hook, err
}

func isHook(h *Webhook) bool { return h != nil && h.ID != "" }

func isHookList(hooks []*Webhook) bool {
	for _, hook := range hooks {
		if !isHook(hook) {
			return false
		}
	}
	return hooks != nil // null is no list
}

func (p *problems) hookURL(raw string) {
	p.text("URL", raw, 500)
	u, err := url.Parse(trim(raw))
	if err != nil || !isWebURL(u) {
		p.addf("URL must be an http or https URL")
		return
	}
	if _, hasPassword := u.User.Password(); hasPassword {
		p.addf("URL must hold no password, since the server shows it to anyone who lists the hooks; " +
			"rely on the signature")
	}
}
