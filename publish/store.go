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

// Record is what has been done on the platform about one note.
type Record struct {
	Community  Community        `json:"community"`
	NoteID     opennotes.NoteID `json:"note_id"`
	Phase      Phase            `json:"phase"`
	PlatformID string           `json:"platform_id,omitempty"`
	// Digest is of the text and classification that the reply has or, while "showing", has
	// if it exists. It is "" if that is not known.
	Digest string `json:"digest,omitempty"`
	Round  int    `json:"round,omitempty"` // how often it has been retracted

	// Where the reply is, in case the server no longer knows.
	RequestID         opennotes.RequestID `json:"request_id,omitempty"`
	PlatformMessageID string              `json:"platform_message_id,omitempty"`
	PlatformChannelID string              `json:"platform_channel_id,omitempty"`

	// CommunityID is the server's id for the community, by which a publisher notices that it
	// has been pointed at another server. Records of earlier releases lack it.
	CommunityID opennotes.CommunityID `json:"community_id,omitempty"`
	// RetractedAt is when a hidden reply came down. A note that keeps flipping waits from then.
	RetractedAt time.Time `json:"retracted_at,omitzero"`
	// Unknown marks a "shown" record that [Config.HandledBefore] made without knowing whether
	// the earlier adapter showed the note.
	Unknown bool `json:"unknown,omitempty"`
}

// Phase is how far the work on a note has come.
type Phase string

// The phases of a record.
const (
	PhaseShowing    Phase = "showing" // Show is due or was called, and is not known to have succeeded
	PhaseShown      Phase = "shown"
	PhaseRetracting Phase = "retracting" // Retract was called, and is not known to have succeeded
	PhaseHidden     Phase = "hidden"
)

// onPlatform reports whether a reply may be there.
func (r Record) onPlatform() bool {
	return r.Phase == PhaseShowing || r.Phase == PhaseShown || r.Phase == PhaseRetracting
}

// isUp reports whether a reply is known to be there.
func (r Record) isUp() bool {
	beingEdited := r.Phase == PhaseShowing && r.PlatformID != ""
	return beingEdited || (r.Phase == PhaseShown && !r.Unknown)
}

// mayBeMissing reports whether a reply that the record has on the platform may never have
// been posted.
func (r Record) mayBeMissing() bool { return r.onPlatform() && !r.isUp() }

// shows reports whether the reply is there, and has the note's text.
func (r Record) shows(note *opennotes.Note) bool {
	return r.Phase == PhaseShown && !r.Unknown && r.Digest == digest(note)
}

// withPostOf returns the record with a note's ids. A note that is deleted, or whose request
// was cleared, has lost those of its post, and then the record keeps its own.
func (r Record) withPostOf(note *opennotes.Note) Record {
	r.NoteID = note.ID
	if note.RequestID != "" {
		r.RequestID = note.RequestID
		r.PlatformMessageID = note.PlatformMessageID
		r.PlatformChannelID = note.PlatformChannelID
	}
	return r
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
