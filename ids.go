package opennotes

import (
	"regexp"
	"strings"
)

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

var (
	anyUUID    = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$`)
	serverUUID = regexp.MustCompile(`^(?i)[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}$`) // version 7
)

// sameID compares UUIDs as the server does, which accepts several spellings.
func sameID[ID ~string](a, b ID) bool {
	bare := strings.NewReplacer("-", "", "{", "", "}", "", "urn:uuid:", "")
	return strings.EqualFold(bare.Replace(trim(string(a))), bare.Replace(trim(string(b))))
}
