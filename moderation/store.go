package moderation

import (
	"context"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Store keeps what a worker has done, across restarts. [FileStore] is one, and package
// pgstore has another. One worker makes one call at a time.
//
// A store that several processes share is also a [Leaser], and may be a [Relay]. A wrapper
// such as struct{ Store } hides those methods, and then every process acts.
type Store interface {
	// Load returns the latest record of every action, in any order.
	Load(ctx context.Context) ([]Record, error)
	// Save replaces the record of an action. Once it returns nil, the record must
	// survive a crash.
	Save(ctx context.Context, r Record) error
}

// Finder is a [Store] that can load a few records without the rest. Without it,
// [Worker.Hides] calls Load. Its method may be called concurrently with any other.
type Finder interface {
	// LoadPosts returns a community's records whose PostID is one of postIDs.
	LoadPosts(ctx context.Context, platform opennotes.Platform, scope opennotes.PlatformCommunityID, postIDs []string) ([]Record, error)
}

// Record is what has been done on the platform about one action. A Store must
// keep every field; times need microseconds.
type Record struct {
	ActionID         opennotes.ActionID `json:"action_id"`
	Phase            Phase              `json:"phase"`
	PlatformActionID string             `json:"platform_action_id,omitempty"`

	// Round is the action's OverturnedAt when it was applied, which is zero in its
	// first round. An action can be overturned, exempted and proposed again.
	Round time.Time `json:"round,omitzero"`

	// Subject is what the action acts on; see [Config.Subject]. If a Store drops it,
	// the worker reads the request again.
	Subject string `json:"subject,omitempty"`

	// These say which post an action takes off the platform, as a hide or a deletion does.
	// PostID and ChannelID are its request's PlatformMessageID and PlatformChannelID. They
	// are "" for other types of action, and once the action is undone. PostID and ChannelID
	// are also cleared when the undo of another action brings the post back.
	RequestID opennotes.RequestID `json:"request_id,omitempty"`
	PostID    string              `json:"post_id,omitempty"`
	ChannelID string              `json:"channel_id,omitempty"`

	// Platform and Scope name the action's community, and CommunityID is the server's id for
	// it. By them a worker notices that it has been pointed at another server. Records of
	// earlier releases lack them.
	Platform    opennotes.Platform            `json:"platform,omitempty"`
	Scope       opennotes.PlatformCommunityID `json:"scope,omitempty"`
	CommunityID opennotes.CommunityID         `json:"community_id,omitempty"`
}

func (r Record) community() loop.Key { return loop.Key{Platform: r.Platform, Scope: r.Scope} }

// mayHold reports whether Apply has been called, and Undo has not succeeded since.
func (r Record) mayHold() bool { return r.Phase == PhaseStarted || r.Phase == PhaseApplied }

func (r Record) hidesAPost() bool { return r.mayHold() && r.PostID != "" }

// Phase is how far the work on an action has come.
type Phase string

// The phases of a record.
const (
	PhaseStarted Phase = "started" // Apply was called, and is not known to have succeeded
	PhaseApplied Phase = "applied"
	PhaseUndone  Phase = "undone"
)

// key is "" for a record that is not valid.
func (r Record) key() string {
	if r.Phase != PhaseStarted && r.Phase != PhaseApplied && r.Phase != PhaseUndone {
		return ""
	}
	return string(r.ActionID)
}
