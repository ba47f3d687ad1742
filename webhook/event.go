package webhook

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Event is a verified delivery. A field that its type does not carry is zero. A
// type that this package does not know is delivered too: read its Payload.
type Event struct {
	ID      string // the same in every attempt to deliver it
	Type    opennotes.EventType
	Version string
	Time    time.Time // when it happened, in UTC

	ActionID    opennotes.ActionID
	RequestID   opennotes.RequestID
	CommunityID opennotes.CommunityID
	ActionType  opennotes.ActionType

	Tier             opennotes.ActionTier  // of a proposed event
	ReviewGroup      opennotes.ReviewGroup // of a proposed event
	Evidence         opennotes.JSONObject  // of a proposed event
	PlatformActionID string                // of an applied event
	OverturnedReason string                // of an overturned event

	Payload opennotes.JSONObject // all that was signed
}

// newEvent reads the very values that were verified, so it cannot fail.
func newEvent(payload map[string]any) *Event {
	text := func(key string) string {
		s, _ := payload[key].(string)
		return s
	}
	at, err := time.Parse(time.RFC3339, text("timestamp"))
	if err != nil {
		at, _ = time.Parse(time.RFC3339, text("timestamp")+"Z") // no zone means UTC
	}
	evidence, _ := payload["classifier_evidence"].(map[string]any)
	return &Event{
		ID:               text("event_id"),
		Type:             opennotes.EventType(text("event_type")),
		Version:          text("version"),
		Time:             at.UTC(),
		ActionID:         opennotes.ActionID(text("action_id")),
		RequestID:        opennotes.RequestID(text("request_id")),
		CommunityID:      opennotes.CommunityID(text("community_server_id")),
		ActionType:       opennotes.ActionType(text("action_type")),
		Tier:             opennotes.ActionTier(text("action_tier")),
		ReviewGroup:      opennotes.ReviewGroup(text("review_group")),
		Evidence:         evidence,
		PlatformActionID: text("platform_action_id"),
		OverturnedReason: text("overturned_reason"),
		Payload:          payload,
	}
}
