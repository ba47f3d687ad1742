package publish

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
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
	// Skip leaves out the notes for which it returns true, such as those classed as
	// not misleading, whatever the ruling. It is asked at each look, and must be quick.
	Skip func(context.Context, *opennotes.Note) bool

	// HandledBefore is for taking over from another adapter, or after losing the
	// store. An unrecorded note that was written before this time, and is helpful when
	// first seen, counts as shown. With the zero time, every helpful note is shown.
	HandledBefore time.Time

	// Interval is the least time between idle looks at a community, 30 s by default.
	// A failing note waits for one, then two, four and up to 32 of them.
	Interval time.Duration
	// CallsPerMinute is the budget for idle looks, over all communities. The default
	// is 60 with Communities, and no limit with Identity.
	CallsPerMinute int
	// StepTimeout bounds each call of the adapter's functions. The default is 5 minutes.
	StepTimeout time.Duration
	// OnError receives each failure that Run carries on from, one at a time. One that
	// concerns a note is a [*NoteError]. It must not call Poll. The default logs
	// through [log/slog.Default].
	OnError func(error)
}

// Reply is a note as it stands under its post. The adapter is free to change it.
type Reply struct {
	Note       *opennotes.Note    // never nil; of a deleted note, only the ids are left
	Request    *opennotes.Request // likewise
	PlatformID string             // what Show returned

	// MaybeShown says that the reply may be on the platform although it has no
	// PlatformID, as after a Show that failed or was cut short. Look for it first.
	MaybeShown bool
	// Nonce is 24 hex digits that stay the same until the reply is retracted. Give it
	// to a platform that drops repeats, or put it in the reply to find that again.
	Nonce string
}

// ErrStandby means that another process is acting on the store, or that the store
// cannot be reached. Run reports it once and waits; Poll returns it.
var ErrStandby = lease.ErrStandby

// ErrPermanent, wrapped by Show or Retract, says that trying again is of no use, as in a
// locked thread. The failure is reported once. The note is tried again only when it
// changes, or after [Publisher.Refresh] or a restart.
var ErrPermanent = loop.ErrPermanent

// NoteError is a failure that concerns one note. Unless it is an
// [ErrUnreadableRuling], the note will be tried again.
type NoteError struct {
	Scope    opennotes.PlatformCommunityID
	NoteID   opennotes.NoteID
	Failures int // in a row
	Err      error
}

// Error names the community, the note and the step that failed.
func (e *NoteError) Error() string {
	return fmt.Sprintf("publish: community %q: note %q, failure %d: %v", e.Scope, e.NoteID, e.Failures, e.Err)
}

// Unwrap returns Err.
func (e *NoteError) Unwrap() error { return e.Err }

// Publisher looks after each community's replies, one at a time and oldest note
// first. Its methods are safe for concurrent use.
type Publisher struct {
	config Config
	loop   *loop.Loop
	ruled  atomic.Int64 // counts its own rulings, so that a look under way notices them
}

// NewPublisher checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func NewPublisher(c Config) (*Publisher, error) {
	if c.Client == nil || c.Store == nil || c.Show == nil || c.Retract == nil {
		return nil, fmt.Errorf("%w: a publish.Config needs a Client, a Store, Show and Retract", opennotes.ErrInvalidArgument)
	}
	p := &Publisher{config: c}
	var err error
	p.loop, err = loop.New(loop.Config{
		Name: "publish", NewKeeper: func() loop.Keeper { return &keeper{Publisher: p} }, Lease: lease.Of(c.Store),
		Client: c.Client, Identity: c.Identity, Communities: c.Communities,
		Interval: c.Interval, StepTimeout: c.StepTimeout, CallsPerMinute: c.CallsPerMinute, OnError: c.OnError,
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Run works until ctx ends, and then returns nil. It stops early, with the error,
// when the server refuses the key or does not know [Config.Identity]'s community, and
// when the store fails. Other failures go to [Config.OnError].
func (p *Publisher) Run(ctx context.Context) error { return p.loop.Run(ctx) }

// Poll reads every note and does all that is due: after nil, the platform matches the
// server. It returns the failures that stand, joined, those of notes that are waiting
// to be tried again included. Only an [ErrUnreadableRuling] goes to [Config.OnError].
func (p *Publisher) Poll(ctx context.Context) error { return p.loop.Poll(ctx) }

// WakeFor makes Run look at who's community soon, outside the budget. Call it after
// a rating, an edit or a deletion. The server scores a moment after it answers, so
// Run looks 2 s after the first call of a burst, and again 7 s after the last. It
// never blocks.
func (p *Publisher) WakeFor(who opennotes.Identity) {
	p.loop.WakeAfterFirst(loop.KeyOf(who), 2*time.Second)
	p.loop.WakeAfterLast(loop.KeyOf(who), 7*time.Second)
}
