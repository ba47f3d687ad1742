package publish

import (
	"context"
	"errors"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Config describes a [Publisher]. It needs a Client, a Store, Show, Retract, and
// either Identity or Communities.
//
// The context of each function holds the community's identity, for
// [opennotes.IdentityFromContext]. Calls for different communities may be concurrent.
type Config struct {
	Client   *opennotes.Client
	Identity opennotes.Identity // the adapter's own user, in the one community to look after
	// Communities, in place of Identity, returns the adapter's own user in each of
	// many communities. It is asked again every few seconds, and must be quick.
	Communities func() []opennotes.Identity
	Store       Store

	// Show posts a reply, or edits it if it has a PlatformID. It returns the
	// platform's id for the reply; "" keeps the one that it had.
	Show func(context.Context, *Reply) (platformID string, err error)
	// Retract removes a reply. It must succeed when there is none: it also follows
	// a Show that failed or was cut short.
	Retract func(context.Context, *Reply) error
	// Skip leaves out the notes for which it returns true, such as those classed as not
	// misleading, whatever the ruling. A reply that such a note has is retracted. It is asked
	// in each sync about each note that could be shown, so it must be quick.
	Skip func(context.Context, *opennotes.Note) bool

	// HandledBefore is for taking over from another adapter, or after losing the
	// store. An unrecorded note that was written before this time, and is helpful when
	// first seen, counts as shown. One that may have been shown is recorded as unknown; see
	// [Reply.MaybeShown]. With the zero time, every helpful note is shown.
	HandledBefore time.Time

	// Interval is the least time between idle syncs of a community, 30 s by default.
	// A failing note waits for one, then two, four and up to 32 of them.
	Interval time.Duration
	// CallsPerMinute is the budget for idle syncs, over all communities. The default
	// is 60 with Communities, and no limit with Identity.
	CallsPerMinute int
	// StepTimeout bounds each call of the adapter's functions. The default is 5 minutes.
	StepTimeout time.Duration
	// OnError receives each failure that Run carries on from, one at a time. One that
	// concerns a note is a [*NoteError]. It must not call Poll. The default logs
	// through [log/slog.Default].
	OnError func(error)

	// MinScore, from 0 to 100, is the least HelpfulnessScore at which a helpful note is
	// shown. The server calls a note helpful from 50, and upstream's bot asks for 70. A
	// ruling outranks it.
	MinScore int
	// NoDamping has Run show a note at once, however often its verdict has flipped. Without
	// it, a reply's third return waits for 5 minutes after the retraction, and each later
	// one twice as long, up to a day.
	NoDamping bool
	// ServerReplaced is for one start after [ErrOtherServer], if the old server is gone for
	// good. Its notes then count as deleted, and their replies are retracted.
	ServerReplaced bool

	// Margin steadies the replies of a large community, whose scores wander from run to run.
	// A note is then shown from a score of 50+Margin, and retracted below 50-Margin. At
	// exactly 50, which the server gives a note that it cannot score, the ratings decide.
	// It is 0 to 50, and 5 is a good value.
	Margin int
	// Announce has Show also called for a note that awaits ratings; see [Reply.Announcement].
	// A note is first announced only within a day of being written.
	Announce bool
	// Since leaves alone the notes that were written before it, unless a moderator publishes
	// them. A note that has a message already is still kept in step.
	Since time.Time
	// Hidden says which of the notes are on a hidden post. Those have no message. It is asked
	// once in each sync, about all the notes that would have one.
	Hidden func(context.Context, []*opennotes.Note) (map[opennotes.NoteID]bool, error)
	// SamePost, if set, gives one reply to the same note by the same author on several
	// revisions of a post. It is asked only where the posts' ids match and their channels
	// differ, as after a move.
	SamePost func(ctx context.Context, a, b *opennotes.Note) bool
	// DryRun keeps the records in memory, so that a later start does every step again. Show
	// and Retract are still called, and should only report. Rulings are stored as usual.
	DryRun bool
	// StopGrace is how long a step under way may go on after Run's context has ended. A lost
	// lease still ends it at once.
	StopGrace time.Duration
}

// Reply is a note as it stands under its post. The adapter is free to change it.
type Reply struct {
	Note       *opennotes.Note    // never nil; of a deleted note, only the ids are left
	Request    *opennotes.Request // likewise, of a request that was cleared
	PlatformID string             // what Show returned

	// MaybeShown says that the reply may be on the platform although it has no
	// PlatformID, as after a Show that failed or was cut short, or under
	// [Config.HandledBefore]. Search for it before posting.
	MaybeShown bool
	// Nonce is 24 hex digits that stay the same until the reply is retracted. Give it
	// to a platform that drops repeats, or put it in the reply to find that again. It
	// is for the first post only: never send it with an edit, which the platform would drop.
	Nonce string

	// Announcement says that the note awaits ratings, and the message is to ask for them. If
	// the note turns helpful, Show gets the same PlatformID without it. See [Config.Announce].
	Announcement bool
	// Unchanged says that [Publisher.Refresh] named this message itself, and that it has the
	// right text. Only check that it still exists: an edit would be reported to Refresh again.
	Unchanged bool
}

// ErrPostGone is for Show to wrap when the post no longer exists. That is no failure: the
// note's message is retracted, and stays off until [Publisher.Refresh] names the post.
var ErrPostGone = errors.New("publish: the post is gone")

// ErrReplyGone is for Show to wrap when the message to edit no longer exists. That is no
// failure: Show is called again, with a new Nonce and without a PlatformID.
var ErrReplyGone = errors.New("publish: the reply is gone")
