package moderation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

// Config describes a [Worker]. The first five fields are required.
type Config struct {
	Client   *opennotes.Client
	Identity opennotes.Identity // the adapter's own user, in the community to look after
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

	// Interval is the time between polls, 30 s by default. A failing action waits
	// for one, then two, four and up to 32 of them.
	Interval time.Duration
	// SweepInterval is the time between reads of the whole history, which catch
	// changes that cancel out between two polls. The default is 1 hour.
	SweepInterval time.Duration
	// OnError receives each failure that Run carries on from. One that concerns an
	// action is an [*ActionError]. The default logs it through [slog.Default].
	OnError func(error)
}

// ActionError is a failure that concerns one action, which will be tried again.
type ActionError struct {
	ActionID  opennotes.ActionID
	RequestID opennotes.RequestID
	Failures  int // in a row
	Err       error
}

// Error names the action and the step that failed.
func (e *ActionError) Error() string {
	return fmt.Sprintf("moderation: action %q, failure %d: %v", e.ActionID, e.Failures, e.Err)
}

// Unwrap returns Err.
func (e *ActionError) Unwrap() error { return e.Err }

// fatalError marks a failure that polling again cannot cure.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

func isFatal(err error) bool {
	return errors.As(err, new(fatalError)) || errors.As(err, new(*opennotes.AuthError)) || errors.As(err, new(*opennotes.PermissionError))
}

// Worker carries out one community's actions, one at a time and oldest first. Run
// one worker for each community. Its methods are safe for concurrent use.
type Worker struct {
	config Config
	wake   chan struct{}

	mu       sync.Mutex // held for a whole poll
	view     view
	records  map[opennotes.ActionID]Record // nil until loaded
	setbacks map[opennotes.ActionID]setback
}

// setback holds a failing action back, for as long as its state is the same.
type setback struct {
	failures int
	state    opennotes.ActionState
	until    time.Time
}

// NewWorker checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func NewWorker(c Config) (*Worker, error) {
	if c.Client == nil || c.Store == nil || c.Apply == nil || c.Undo == nil {
		return nil, fmt.Errorf("%w: a moderation.Config needs a Client, a Store, Apply and Undo", opennotes.ErrInvalidArgument)
	}
	if c.Interval < 0 || c.SweepInterval < 0 {
		return nil, fmt.Errorf("%w: Interval and SweepInterval must not be negative", opennotes.ErrInvalidArgument)
	}
	if err := c.Identity.Validate(); err != nil {
		return nil, err
	}
	c.Interval = cmp.Or(c.Interval, 30*time.Second)
	c.SweepInterval = cmp.Or(c.SweepInterval, time.Hour)
	if c.OnError == nil {
		c.OnError = func(err error) { slog.Error("opennotes moderation", "error", err) }
	}
	return &Worker{
		config:   c,
		wake:     make(chan struct{}, 1),
		view:     view{client: c.Client, who: c.Identity},
		setbacks: map[opennotes.ActionID]setback{},
	}, nil
}

// Run polls until ctx ends, and then returns nil. It stops early, with the error,
// on a 401 or 403, on a community that the server does not know, and when the
// store fails. Other failures go to [Config.OnError].
func (w *Worker) Run(ctx context.Context) error {
	for {
		failures, err := w.poll(ctx)
		for _, failure := range failures {
			w.config.OnError(failure)
		}
		if isFatal(err) {
			return err
		}
		if err != nil && ctx.Err() == nil {
			w.config.OnError(err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-w.wake:
		case <-time.After(w.config.Interval):
		}
	}
}

// Poll makes one pass, for tests and for callers with a scheduler of their own.
// It returns the pass's failures, joined, and does not call [Config.OnError].
func (w *Worker) Poll(ctx context.Context) error {
	failures, err := w.poll(ctx)
	return errors.Join(append(failures, err)...)
}

// Wake makes Run poll now, or right after the poll under way. It never blocks.
func (w *Worker) Wake() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// HandleEvent is Wake in the form that [webhook.Verifier.Handler] takes. It reads
// nothing from the event, so a lost, repeated or late one does no harm.
func (w *Worker) HandleEvent(context.Context, *webhook.Event) error {
	w.Wake()
	return nil
}

// poll returns the failures of single actions, and the error that ended the pass.
func (w *Worker) poll(ctx context.Context) (failures []error, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.prepare(ctx); err != nil {
		return nil, err
	}
	blocked := map[opennotes.RequestID]bool{}
	for _, a := range w.view.oldestFirst(func(a *opennotes.Action) bool { return w.view.hasLeft(a) || w.nextStep(a) != rest }) {
		last := w.setbacks[a.ID]
		if blocked[a.RequestID] || last.state == a.State && !w.view.hasLeft(a) && time.Now().Before(last.until) {
			blocked[a.RequestID] = true
			continue
		}
		switch err := w.settle(ctx, a.ID); {
		case err == nil:
			delete(w.setbacks, a.ID)
		case isFatal(err):
			return failures, err
		case ctx.Err() != nil:
			return failures, ctx.Err()
		default:
			blocked[a.RequestID] = true
			w.setbacks[a.ID] = setback{last.failures + 1, w.view.actions[a.ID].State, time.Now().Add(w.config.Interval << min(last.failures, 5))}
			failures = append(failures, &ActionError{ActionID: a.ID, RequestID: a.RequestID, Failures: last.failures + 1, Err: err})
		}
	}
	return failures, nil
}

// prepare loads what is not loaded yet, and reads the server's changes.
func (w *Worker) prepare(ctx context.Context) error {
	if w.records == nil {
		records, err := w.config.Store.Load(context.WithoutCancel(ctx))
		if err != nil {
			return fatalError{fmt.Errorf("moderation: loading the records: %w", err)}
		}
		w.records = make(map[opennotes.ActionID]Record, len(records))
		for _, r := range records {
			w.records[r.ActionID] = r
		}
	}
	if w.view.community == "" {
		community, err := w.config.Client.Communities.Lookup(ctx, w.config.Identity, opennotes.LookupCommunityParams{})
		if errors.Is(err, opennotes.ErrNotFound) || errors.Is(err, opennotes.ErrInvalidArgument) {
			return fatalError{err}
		} else if err != nil {
			return err
		}
		w.view.community = community.ID
	}
	if err := w.view.refresh(ctx, w.config.SweepInterval); err != nil {
		return err
	}
	return w.adopt(ctx)
}
