package publish

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Store keeps what a publisher has done and what moderators have ruled, across
// restarts. [FileStore] is one, and package pgstore has another. It must be safe for
// concurrent use, and keep every field; times need microseconds. Once Save or
// AddRuling returns nil, its value must survive a crash.
//
// A store that several processes share also has the method of [FileStore.Lease]. That
// returns a context which lasts while this process alone may act, or an [ErrStandby].
type Store interface {
	// Load returns a community's records and rulings, in any order.
	Load(ctx context.Context, c Community) ([]Record, []Ruling, error)
	// Save replaces the record of a note.
	Save(ctx context.Context, r Record) error
	// AddRuling keeps a ruling beside the note's others, since they may arrive out of
	// order. A standby calls it too.
	AddRuling(ctx context.Context, r Ruling) error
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
	Digest     string           `json:"digest,omitempty"` // of the text and classification shown
	Round      int              `json:"round,omitempty"`  // how often it has been retracted

	// Where the reply is, in case the server no longer knows.
	RequestID         opennotes.RequestID `json:"request_id,omitempty"`
	PlatformMessageID string              `json:"platform_message_id,omitempty"`
	PlatformChannelID string              `json:"platform_channel_id,omitempty"`
}

// Phase is how far the work on a note has come.
type Phase string

// The phases of a record.
const (
	PhaseShowing    Phase = "showing" // Show was called, and is not known to have succeeded
	PhaseShown      Phase = "shown"
	PhaseRetracting Phase = "retracting" // likewise for Retract
	PhaseHidden     Phase = "hidden"
)

// onPlatform reports whether a reply may be there.
func (r Record) onPlatform() bool {
	return r.Phase == PhaseShowing || r.Phase == PhaseShown || r.Phase == PhaseRetracting
}

// Ruling is a moderator's word on a note. The newest counts.
type Ruling struct {
	Community Community        `json:"community"`
	NoteID    opennotes.NoteID `json:"note_id"`
	At        time.Time        `json:"at"` // the note's ForcePublishedAt
	Verdict   Verdict          `json:"verdict"`
}

// Verdict is the direction of a ruling.
type Verdict string

// The verdicts.
const (
	VerdictPublished  Verdict = "published"
	VerdictDismissed  Verdict = "dismissed"
	VerdictUnreadable Verdict = "unreadable" // see [ErrUnreadableRuling]
)

// supersedes also holds for a ruling that a look met, too late to read it, just
// before its maker recorded it.
func (r Ruling) supersedes(old Ruling) bool {
	return old.Verdict == "" || r.At.After(old.At) || r.At.Equal(old.At) && r.Verdict != VerdictUnreadable
}

// ledger is all that counts of one community.
type ledger struct {
	records map[opennotes.NoteID]Record
	rulings map[opennotes.NoteID]Ruling
}

func newLedger() *ledger {
	return &ledger{map[opennotes.NoteID]Record{}, map[opennotes.NoteID]Ruling{}}
}

func (l *ledger) addRuling(r Ruling) {
	if r.supersedes(l.rulings[r.NoteID]) {
		l.rulings[r.NoteID] = r
	}
}
