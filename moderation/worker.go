package moderation

import (
	"context"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

// Config describes a [Worker]. It needs a Client, a Store, Apply, Undo, and either
// Identity or Communities.
//
// The context of each function holds the community's identity, for
// [opennotes.IdentityFromContext]. Calls for different communities may be concurrent.
type Config struct {
	Client   *opennotes.Client
	Identity opennotes.Identity // the adapter's own user, in the one community to look after
	Store    Store

	// Apply carries out an action on the post that the request names. It returns
	// the platform's id for what it did, in at most 255 characters, or "". It
	// must be safe to repeat.
	Apply func(context.Context, *opennotes.Action, *opennotes.Request) (platformActionID string, err error)
	// Undo reverses Apply, whose id is in the action's PlatformActionID. It must
	// be safe to repeat, and must succeed when there is nothing to reverse: it
	// also follows an Apply that failed or was cut short.
	Undo func(context.Context, *opennotes.Action, *opennotes.Request) error

	// HandledBefore is for taking over from another adapter, or after losing the
	// store. An unrecorded action that came into force before this time counts as
	// carried out, so a post that a moderator has restored stays restored. With
	// the zero time, every unrecorded action in force is applied, however old.
	HandledBefore time.Time

	// Interval is the least time between idle syncs of a community, 30 s by default.
	// A failing action waits for one, then two, four and up to 32 of them.
	Interval time.Duration
	// SweepInterval has no effect: every sync reads all of a community's actions.
	SweepInterval time.Duration
	// OnError receives each failure that Run carries on from, one at a time. One that
	// concerns an action is an [*ActionError]. It must not call Poll. The default logs
	// through [log/slog.Default].
	OnError func(error)

	// Communities, in place of Identity, returns the adapter's own user in each of
	// many communities. It is asked again every few seconds, and must be quick.
	Communities func() []opennotes.Identity
	// CallsPerMinute is the budget for idle syncs, over all communities. The default
	// is 60 with Communities, and no limit with Identity.
	CallsPerMinute int
	// StepTimeout bounds each call of the adapter's functions. The default is 5 minutes.
	StepTimeout time.Duration

	// Hold keeps a proposed action waiting while it returns true, such as one that is
	// only a suspicion. It is asked in each sync, and before each further try of an Apply
	// that failed. Without it, every proposal is applied.
	Hold func(context.Context, *opennotes.Action) bool
	// Subject names what an action acts on, such as the author for a silence. An undo
	// waits while another action has the same effect on the same subject. Without it,
	// or for "", the subject is the post: the request's PlatformMessageID in its
	// PlatformChannelID, or else the request.
	Subject func(context.Context, *opennotes.Action, *opennotes.Request) string

	// ServerReplaced is for one start after [ErrOtherServer], if the old server is gone for
	// good. What was done for its actions then stays as it is.
	ServerReplaced bool

	// Skip leaves an action alone, in every state, if it returns true. The action gets no
	// step and no move, and holds up no other's undo. Skip must be quick. It is asked when
	// an action is first seen, and again when the action changes.
	Skip func(*opennotes.Action) bool
	// Since leaves an action alone in the same way if it was created before this time and
	// has no record. HandledBefore does not record such an action.
	Since time.Time
	// DryRun passes each step to Apply or Undo once, and keeps its record in memory. No
	// record is saved, and no action is moved on the server. The worker still takes the
	// Store's lease.
	DryRun bool
	// StopGrace is how long a step that is under way may go on after Run's context ends. A
	// lost lease still ends it at once. The default is 0.
	StopGrace time.Duration
	// Recorded is called after a save that changes what [Worker.Hides] returns for a post:
	// a hide has started, is applied or is undone, or an old record has been given its post.
	// It must be quick. A crash can lose the call, and DryRun makes none.
	Recorded func(ctx context.Context, postID string)
}

// ErrStandby means that another process is acting on the store, or that the store
// cannot be reached. Run reports it and waits; Poll returns it.
var ErrStandby = lease.ErrStandby

// ErrOtherServer means that the store's records were made for another server than the
// client's. Nothing is changed in that community. See [Config.ServerReplaced].
var ErrOtherServer = loop.ErrOtherServer

// ErrPermanent is for Apply or Undo to wrap when trying again is of no use, as when
// the member has left. The failure is reported once. The action is tried again only when
// it changes, after [Worker.WakeForAction], or after a restart.
var ErrPermanent = loop.ErrPermanent

// ActionError is a failure that concerns one action. Unless it is an [ErrPermanent], the
// action will be tried again.
type ActionError struct {
	ActionID  opennotes.ActionID
	RequestID opennotes.RequestID
	Failures  int // in a row
	Err       error
	Scope     opennotes.PlatformCommunityID
}

// Error names the community, the action and the step that failed.
func (e *ActionError) Error() string {
	return fmt.Sprintf("moderation: community %q: action %q, failure %d: %v", e.Scope, e.ActionID, e.Failures, e.Err)
}

// Unwrap returns Err.
func (e *ActionError) Unwrap() error { return e.Err }

// Worker carries out each community's actions, one at a time: undos first, and then the
// oldest action. Its methods are safe for concurrent use.
type Worker struct {
	config  Config
	loop    *loop.Loop
	records records
}

// NewWorker checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func NewWorker(c Config) (*Worker, error) {
	hasFunctions := c.Apply != nil && c.Undo != nil
	if c.Client == nil || c.Store == nil || !hasFunctions {
		return nil, fmt.Errorf("%w: a moderation.Config needs a Client, a Store, Apply and Undo", opennotes.ErrInvalidArgument)
	}
	if c.SweepInterval < 0 {
		return nil, fmt.Errorf("%w: SweepInterval must not be negative", opennotes.ErrInvalidArgument)
	}
	w := &Worker{config: c, records: records{store: c.Store, using: make(chan struct{}, 1)}}
	if c.DryRun {
		w.records.unsaved = map[opennotes.ActionID]Record{}
	}
	leaser, relay := lease.Of(c.Store)
	var err error
	w.loop, err = loop.New(loop.Config{
		Name:           "moderation",
		NewReconciler:  w.newReconciler,
		Leaser:         leaser,
		Relay:          relay,
		Client:         c.Client,
		Identity:       c.Identity,
		Communities:    c.Communities,
		Interval:       c.Interval,
		StepTimeout:    c.StepTimeout,
		StopGrace:      c.StopGrace,
		CallsPerMinute: c.CallsPerMinute,
		OnError:        c.OnError,
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Run works until ctx ends, and then returns nil. It stops early, with the error, when the
// server refuses the key, when the store fails for good, and when [Config.Identity]'s
// community is unknown to the server or meets [ErrOtherServer]. Other failures go to
// [Config.OnError].
func (w *Worker) Run(ctx context.Context) error { return w.loop.Run(ctx) }

// Poll does all that is due, for tests and for callers with a scheduler of their own. It
// returns the failures that stand, joined, those of actions that are waiting to be
// tried again included, and does not call [Config.OnError].
func (w *Worker) Poll(ctx context.Context) error { return w.loop.Poll(ctx) }

// Wake makes Run sync every community now, or right after the sync under way. It never
// blocks.
func (w *Worker) Wake() { w.loop.Wake(loop.WakeUp{}) }

// wakeDelay is how long a wake-up waits for the rest of its burst.
const wakeDelay = time.Second

// WakeFor makes Run sync who's community in a second, outside the budget. A burst of calls
// makes one sync. It never blocks.
func (w *Worker) WakeFor(who opennotes.Identity) {
	w.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay})
}

// WakeForAction is [Worker.WakeFor], and also ends the action's backoff, even after an
// [ErrPermanent].
func (w *Worker) WakeForAction(who opennotes.Identity, id opennotes.ActionID) {
	w.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, Hint: loop.Hint{Changed: loop.ItemID(id)}})
}

// HandleEvent wakes the event's community, in the form that [webhook.Verifier.Handler]
// takes. It reads nothing else from the event, so a lost, repeated or late one does no harm.
func (w *Worker) HandleEvent(_ context.Context, event *webhook.Event) error {
	if w.config.Communities == nil || event == nil {
		w.Wake()
	} else {
		w.loop.Wake(loop.WakeUp{ID: event.CommunityID, Delay: wakeDelay})
	}
	return nil
}
