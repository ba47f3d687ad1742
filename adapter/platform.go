package adapter

import (
	"context"
	"errors"

	"github.com/opennotes-ai/opennotes-go"
)

// Platform is all that the SDK needs of a chat or a forum. Package adaptertest checks one.
//
// Each ctx holds the bot's identity in the community, for [opennotes.IdentityFromContext].
// The methods may be called concurrently, and again after a crash. An error that wraps
// publish.ErrPermanent is a lasting refusal, as in a locked thread. After any other, the
// step is tried again.
type Platform interface {
	// Read returns a post as it is now: its text, its author, and its channel if it has
	// moved. Only the ID and the ChannelID of the given post are sure to be set. For a
	// deleted post it returns [ErrGone], and for a hidden one it may.
	Read(ctx context.Context, post Post) (Post, error)
	// Put posts a message under its post, or edits it if it has an ID, and returns its id.
	// It returns [ErrGone] if the message to edit, or the post to reply to, no longer exists.
	Put(ctx context.Context, m Message) (id string, err error)
	// Find returns the id of the message that was first posted with m.Nonce, or "" if there
	// is none or it was removed. It is asked before each new message, so that none is
	// posted twice. If m has an ID, Find need only say whether that message still exists.
	// A note has one message at a time, so a platform that keeps no nonce may go by m.Note.ID.
	Find(ctx context.Context, m Message) (id string, err error)
	// Remove removes the message that m.ID names, also when its post is gone. If the message
	// is gone already, it returns nil or [ErrGone].
	Remove(ctx context.Context, m Message) error
}

// Hider is a [Platform] that can take a post out of view. Hiding a hidden post succeeds.
type Hider interface {
	Hide(ctx context.Context, post Post) error
}

// Unhider is a [Hider] that can bring a post back. Unhiding a visible post succeeds.
type Unhider interface {
	Unhide(ctx context.Context, post Post) error
}

// ErrGone is for a [Platform] to wrap when a post or a message no longer exists.
var ErrGone = errors.New("adapter: the post or the message no longer exists")

// Message is what the bot says about one note, under its post. It begins as an
// announcement, and is edited into the reply if the note turns out helpful.
type Message struct {
	ID string // what Put returned; "" for a message that is yet to be posted
	// Nonce is 24 hex digits that stay the same until the message is removed. Keep it with
	// the message, through every edit, so that Find can find it.
	Nonce string

	Post Post            // as it is now or, if it is gone, as it was flagged
	Note *opennotes.Note // never nil; of a deleted note, only the ids are left

	Announcement bool // it asks for ratings; otherwise it is the reply
	PostEdited   bool // the post's text has changed since the note was written
}
