package opennotes

import "github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"

// The server's ids. All are UUIDs, and each kind has its own type so that the
// compiler keeps them apart.
type (
	// RequestID is the server's id for a [Request]. It is not the ExternalID.
	RequestID string
	// NoteID is the server's id for a [Note].
	NoteID string
	// RatingID is the server's id for a [Rating].
	RatingID string
	// ProfileID is the server's id for a user. It is not [Identity.UserID].
	ProfileID string
	// CommunityID is the server's id for a community. It is not [Identity.Scope].
	CommunityID string
	// ActionID is the server's id for an [Action].
	ActionID string
	// WebhookID is the server's id for a [Webhook].
	WebhookID string
)

// PageParams picks one page of a list. Pages shift when rows change, so use an
// All method to visit every row.
type PageParams struct {
	Number int `url:"page[number],omitempty"` // from 1; the default is 1
	Size   int `url:"page[size],omitempty"`   // up to 100; the default is 20
}

// Page is one page of a list, newest first.
type Page[T any] struct {
	Items []*T
	Total int // matching rows on all pages
}

// JSONObject is free-form JSON. Numbers decode as [encoding/json.Number], so that
// a long id keeps its digits. The server trims the strings inside it.
type JSONObject map[string]any

// UnmarshalJSON decodes an object or null.
func (o *JSONObject) UnmarshalJSON(data []byte) error {
	if string(data) == "{}" { // most rows; a Decoder for each would dominate a page
		*o = JSONObject{}
		return nil
	}
	return jsonapi.UnmarshalExact(data, (*map[string]any)(o))
}

// Ptr returns a pointer to v, for the optional fields whose zero is a value.
func Ptr[T any](v T) *T { return &v }
