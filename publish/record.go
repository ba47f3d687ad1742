package publish

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Record is what has been done on the platform about one note.
type Record struct {
	Community  Community        `json:"community"`
	NoteID     opennotes.NoteID `json:"note_id"`
	Phase      Phase            `json:"phase"`
	PlatformID string           `json:"platform_id,omitempty"`
	// Digest is of the kind, text and classification that the message has or, while "showing",
	// has if it exists. It is "" if that is not known.
	Digest string `json:"digest,omitempty"`
	// Round counts the note's messages that are gone. Each round has a nonce of its own.
	Round int `json:"round,omitempty"`

	// Where the reply is, in case the server no longer knows.
	RequestID         opennotes.RequestID `json:"request_id,omitempty"`
	PlatformMessageID string              `json:"platform_message_id,omitempty"`
	PlatformChannelID string              `json:"platform_channel_id,omitempty"`

	// CommunityID is the server's id for the community, by which a publisher notices that it
	// has been pointed at another server. Records of earlier releases lack it.
	CommunityID opennotes.CommunityID `json:"community_id,omitempty"`
	// RetractedAt is when a flip took the reply down. A note that keeps flipping waits from then.
	RetractedAt time.Time `json:"retracted_at,omitzero"`
	// Unknown marks a "shown" record that [Config.HandledBefore] made without knowing whether
	// the earlier adapter showed the note.
	Unknown bool `json:"unknown,omitempty"`

	// Spared counts the rounds that ended for another cause than a flip of the verdict.
	Spared int `json:"spared,omitempty"`
	// Announcement says that the message is an announcement, or may still be one.
	Announcement bool `json:"announcement,omitempty"`
	// Announced says that the note has had an announcement, in any round.
	Announced bool `json:"announced,omitempty"`
	// Earned says that the raters' verdict put the reply up, and has not turned since.
	Earned bool `json:"earned,omitempty"`
	// PostGone says that Show returned [ErrPostGone], and that no Refresh has come since.
	PostGone bool `json:"post_gone,omitempty"`
	// Refused says that the last Show returned [ErrPermanent].
	Refused bool `json:"refused,omitempty"`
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

// onPlatform reports whether a message may be there.
func (r Record) onPlatform() bool {
	return r.Phase == PhaseShowing || r.Phase == PhaseShown || r.Phase == PhaseRetracting
}

// isUp reports whether a message is known to be there.
func (r Record) isUp() bool {
	beingEdited := r.Phase == PhaseShowing && r.PlatformID != ""
	return beingEdited || (r.Phase == PhaseShown && !r.Unknown)
}

// mayBeMissing reports whether a message that the record has on the platform may never have
// been posted.
func (r Record) mayBeMissing() bool { return r.onPlatform() && !r.isUp() }

func (r Record) mayHaveReply() bool { return r.onPlatform() && !r.Announcement }

func (r Record) hasReply() bool { return r.isUp() && !r.Announcement && !r.PostGone }

// shows reports whether the message is there, and has the note's text.
func (r Record) shows(note *opennotes.Note, m message) bool {
	return r.Phase == PhaseShown && !r.Unknown && r.Digest == digest(note, m)
}

func (r Record) flips() int { return r.Round - r.Spared }

// placed returns a copy of a note. If the server has lost the ids of its post, the record's serve.
func (r Record) placed(note *opennotes.Note) *opennotes.Note {
	r = r.withPostOf(note)
	placed := *note
	placed.RequestID = r.RequestID
	placed.PlatformMessageID = r.PlatformMessageID
	placed.PlatformChannelID = r.PlatformChannelID
	return &placed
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

// names reports whether id is that of the record's post or of its message.
func (r Record) names(id string) bool { return r.PlatformMessageID == id || r.PlatformID == id }
