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
}

// ErrStandby means that another process is acting on the store, or that the store
// cannot be reached. Run reports it and waits; Poll returns it.
var ErrStandby = lease.ErrStandby

// ErrOtherServer means that the store's records were made for another server than the
// client's. Nothing is changed in that community. See [Config.ServerReplaced].
var ErrOtherServer = loop.ErrOtherServer

// ErrPermanent is for Show or Retract to wrap when trying again is of no use, as in a
// locked thread. The failure is reported once. The note is tried again only when it
// changes, or after [Publisher.Refresh] or a restart.
var ErrPermanent = loop.ErrPermanent

// NoteError is a failure that concerns one note. Unless it is an
// [ErrUnreadableRuling] or an [ErrPermanent], the note will be tried again.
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

// Publisher keeps each community's replies in step, one at a time: retractions first, then
// rulings, and then the oldest note. Its methods are safe for concurrent use.
type Publisher struct {
	config  Config
	loop    *loop.Loop
	rulings atomic.Int64 // counts its own, so that a sync under way loads them
}

// NewPublisher checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func NewPublisher(c Config) (*Publisher, error) {
	hasFunctions := c.Show != nil && c.Retract != nil
	if c.Client == nil || c.Store == nil || !hasFunctions {
		return nil, fmt.Errorf("%w: a publish.Config needs a Client, a Store, Show and Retract", opennotes.ErrInvalidArgument)
	}
	if c.MinScore < 0 || c.MinScore > 100 {
		return nil, fmt.Errorf("%w: MinScore must be 0 to 100", opennotes.ErrInvalidArgument)
	}
	p := &Publisher{config: c}
	leaser, relay := lease.Of(c.Store)
	var err error
	p.loop, err = loop.New(loop.Config{
		Name:           "publish",
		NewReconciler:  p.newReconciler,
		Leaser:         leaser,
		Relay:          relay,
		Client:         c.Client,
		Identity:       c.Identity,
		Communities:    c.Communities,
		Interval:       c.Interval,
		StepTimeout:    c.StepTimeout,
		CallsPerMinute: c.CallsPerMinute,
		OnError:        c.OnError,
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Run works until ctx ends, and then returns nil. It stops early, with the error, when the
// server refuses the key, when the store fails for good, and when [Config.Identity]'s
// community is unknown to the server or meets [ErrOtherServer]. Other failures go to
// [Config.OnError].
func (p *Publisher) Run(ctx context.Context) error { return p.loop.Run(ctx) }

// Poll reads every note and does all that is due: after nil, the platform matches the
// server. It returns the failures that stand, joined, those of notes that are waiting
// to be tried again included.
//
// Two things go to [Config.OnError] and are not returned: an [ErrUnreadableRuling], and a
// failure to ask for a scoring run.
func (p *Publisher) Poll(ctx context.Context) error { return p.loop.Poll(ctx) }

// WakeFor makes Run sync who's community soon, outside the budget. Call it after a rating,
// or after any change whose note you do not know. It never blocks.
//
// The server scores some time after it answers. So Run syncs 2 s after the first call of a
// burst, 7 s after the last, and then every 5 s until it has seen the scoring run end, for
// up to 45 s.
func (p *Publisher) WakeFor(who opennotes.Identity) {
	p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, AwaitsScoring: true})
}

// WakeForNote is [Publisher.WakeFor] for a note that was written, edited or deleted. That
// starts no scoring run, so Run syncs once, in 2 s. It reads that note however large the
// community is. The id of a new note may be left empty.
func (p *Publisher) WakeForNote(who opennotes.Identity, id opennotes.NoteID) {
	p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, Hint: loop.Hint{Changed: loop.ItemID(id)}})
}
