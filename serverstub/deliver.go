package serverstub

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
)

// deliveryWaits come before each attempt: a thousandth of the server's.
var deliveryWaits = []time.Duration{0, 10 * time.Millisecond, 30 * time.Millisecond}

var deliveryClient = &http.Client{
	Timeout:       5 * time.Second,
	Transport:     &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// announce sends an event to the hooks of an action's community, in the
// background and in order for each hook. extras name more of its attributes.
func (s *Server) announce(a *action, what string, extras ...string) {
	if s.closed() {
		return
	}
	eventType := "moderation_action." + what
	event := object{
		{"event_id", rand.Text()}, {"event_type", eventType}, {"version", "1.0"}, {"timestamp", stamp(s.now(), "Z")},
		{"metadata", object{}}, {"action_id", a.id}, {"request_id", a.given["request_id"]}, {"action_type", a.given["action_type"]},
	}
	for _, name := range extras {
		event = append(event, member{name, a.given[name]})
	}
	event = append(event, member{"community_server_id", a.community})

	for _, h := range s.hooks {
		if !h.wants(a.community, eventType) {
			continue
		}
		target := *h // a copy, which later changes to the hook leave alone
		done := make(chan struct{})
		h.busy = done
		s.busy.Add(1)
		go func() {
			defer s.busy.Done()
			defer close(done)
			if target.busy != nil {
				<-target.busy
			}
			status := s.deliver(&target, event)
			s.config.logger.Info("delivery", "webhook", target.id, "event", eventType, "status", status)
		}()
	}
}

func (h *hook) wants(community, eventType string) bool {
	if !h.active || h.community != community {
		return false
	}
	wanted, filtered := h.events.([]any)
	return !filtered || slices.Contains(wanted, any(eventType))
}

// deliver returns the last status, or 0 for no answer.
func (s *Server) deliver(h *hook, event object) (status int) {
	for _, wait := range deliveryWaits {
		if !s.sleep(s.life, wait) {
			break
		}
		status = s.post(h, event)
		accepted := status/100 == 2
		refusedForGood := status/100 == 4 && status != http.StatusTooManyRequests
		if accepted || refusedForGood {
			break
		}
	}
	return status
}

func (s *Server) post(h *hook, event object) (status int) {
	req, err := http.NewRequestWithContext(s.life, http.MethodPost, h.url(), bytes.NewReader(pyjson.Python.Append(nil, event)))
	if err != nil {
		return 0
	}
	s.mu.Lock()
	timestamp := strconv.FormatInt(s.now().Unix(), 10)
	s.mu.Unlock()
	mac := hmac.New(sha256.New, []byte(h.secret()))
	mac.Write(pyjson.Orjson.Append([]byte(timestamp+":"), event))
	req.Header.Set("Content-Type", plainJSON)
	req.Header.Set("X-Webhook-Timestamp", timestamp)
	req.Header.Set("X-Webhook-Signature", "sha256="+hex.EncodeToString(mac.Sum(nil)))
	resp, err := deliveryClient.Do(req)
	if err != nil {
		return 0
	}
	_ = resp.Body.Close()
	return resp.StatusCode
}
