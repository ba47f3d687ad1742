package publish

import (
	"context"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Store keeps what a publisher has done and what moderators have ruled, across
// restarts. [FileStore] is one, and package pgstore has another. It must be safe for
// concurrent use, and keep every field; times need microseconds. Once Save or
// AddRuling returns nil, its value must survive a crash.
//
// A store that several processes share is also a [Leaser], and may be a [Relay]. A wrapper
// such as struct{ Store } hides those methods, and then every process acts.
type Store interface {
	// Load returns a community's records and rulings, in any order.
	Load(ctx context.Context, c Community) ([]Record, []Ruling, error)
	// Save replaces the record of a note.
	Save(ctx context.Context, r Record) error
	// AddRuling keeps a ruling beside the note's others, since they may arrive out of
	// order. A standby calls it too.
	AddRuling(ctx context.Context, r Ruling) error
}

// Finder is a [Store] that can load a few records without the rest. Without it,
// [Publisher.States] and [Publisher.Refresh] call Load.
type Finder interface {
	// LoadNotes is Load for some of a community's notes.
	LoadNotes(ctx context.Context, c Community, ids []opennotes.NoteID) ([]Record, []Ruling, error)
	// LoadMessage returns the records whose PlatformMessageID or PlatformID is id.
	LoadMessage(ctx context.Context, c Community, id string) ([]Record, error)
}

// Community names a community as its platform does.
type Community struct {
	Platform opennotes.Platform            `json:"platform"`
	Scope    opennotes.PlatformCommunityID `json:"scope"`
}

// Ruling is a moderator's word on a note. The newest counts.
type Ruling struct {
	Community Community        `json:"community"`
	NoteID    opennotes.NoteID `json:"note_id"`
	At        time.Time        `json:"at"` // the note's ForcePublishedAt
	Verdict   Verdict          `json:"verdict"`

	// By is the moderator's user id. It is "" for a ruling that was read from the server's
	// row, and in records of earlier releases.
	By string `json:"by,omitempty"`
	// Reopened says that By has taken back the ruling of this At.
	Reopened bool `json:"reopened,omitempty"`
}

// Key tells a ruling from its community's others. A [Store] must keep a ruling of each Key.
func (r Ruling) Key() string {
	key := fmt.Sprintf("%s %d %s", r.NoteID, r.At.UnixMicro(), r.Verdict)
	switch {
	case r.Reopened:
		return key + " reopened"
	case r.By != "":
		return key + " made"
	}
	return key
}

// Verdict is the direction of a ruling.
type Verdict string

// The verdicts.
const (
	VerdictPublished  Verdict = "published"
	VerdictDismissed  Verdict = "dismissed"
	VerdictUnreadable Verdict = "unreadable" // see [ErrUnreadableRuling]
)
