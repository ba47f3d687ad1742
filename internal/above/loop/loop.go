// Package loop has each of a set of communities looked at, again and again. It
// decides when, and what a failure means. What a look does is up to a [Keeper].
package loop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/below/keylock"
)

// Keeper does what is missing in one community. Its looks never overlap.
type Keeper interface {
	Look(context.Context, *Look) error
}

// Config describes a Loop. Most fields are those of the worker's and the publisher's.
type Config struct {
	Name      string // begins each error
	NewKeeper func() Keeper
	Lease     lease.Func

	Client         *opennotes.Client
	Identity       opennotes.Identity
	Communities    func() []opennotes.Identity
	Interval       time.Duration
	StepTimeout    time.Duration
	CallsPerMinute int
	OnError        func(error)
}

// Loop is safe for concurrent use.
type Loop struct {
	config    Config
	looking   keylock.Locks[Key]
	reporting chan struct{} // a lock around OnError
	steps     sync.Map      // of stepKey: the adapter's functions that have not returned
	changed   chan struct{} // asks Run to read the set of communities again

	running, acting atomic.Bool

	mu       sync.Mutex
	members  map[Key]*member
	awaited  map[Key]bool // woken before they were members
	timers   map[alarm]*time.Timer
	resumeAt time.Time // the end of the wait that the server asked for
	pausedBy error
}

// New checks the configuration, fills in its defaults, and does no I/O.
func New(c Config) (*Loop, error) {
	switch {
	case c.Interval < 0 || c.StepTimeout < 0 || c.CallsPerMinute < 0:
		return nil, fmt.Errorf("%w: Interval, StepTimeout and CallsPerMinute must not be negative", opennotes.ErrInvalidArgument)
	case c.Communities != nil && c.Identity != opennotes.Identity{}:
		return nil, fmt.Errorf("%w: set Identity or Communities, not both", opennotes.ErrInvalidArgument)
	case c.Communities != nil:
		c.CallsPerMinute = cmp.Or(c.CallsPerMinute, 60)
	default:
		if err := c.Identity.Validate(); err != nil {
			return nil, fmt.Errorf("%w; set Identity, or else Communities", err)
		}
	}
	c.Interval, c.StepTimeout = cmp.Or(c.Interval, 30*time.Second), cmp.Or(c.StepTimeout, 5*time.Minute)
	if c.OnError == nil {
		c.OnError = func(err error) { slog.Error("opennotes "+c.Name, "error", err) }
	}
	return &Loop{
		config: c, reporting: make(chan struct{}, 1), changed: make(chan struct{}, 1),
		awaited: map[Key]bool{}, timers: map[alarm]*time.Timer{},
	}, nil
}

func (l *Loop) single() bool { return l.config.Communities == nil }

// Run looks until ctx ends, and then returns nil, or until a failure that no
// further look can cure. While the lease is another's, it stands by.
func (l *Loop) Run(ctx context.Context) error {
	said := ""
	l.running.Store(true)
	defer l.running.Store(false)
	for {
		err := l.underLease(ctx, func(ctx, tenure context.Context) error {
			said = ""
			l.acting.Store(true)
			defer l.acting.Store(false)
			return l.supervise(ctx, tenure)
		})
		switch {
		case ctx.Err() != nil && !isFatal(err):
			return nil
		case !errors.Is(err, lease.ErrStandby):
			return err
		case err.Error() != said:
			said = err.Error()
			l.Report(err)
		}
		sleep(ctx, 2*time.Second)
	}
}

// Poll looks once at every community, and returns all that is not in order.
func (l *Loop) Poll(ctx context.Context) error {
	return l.underLease(ctx, func(ctx, tenure context.Context) error {
		members, problems := l.refresh()
		results := make([]error, len(members))
		poll := func(i int) {
			k := &Look{Polled: true, Tenure: tenure, loop: l, member: members[i]}
			err := k.run(ctx)
			results[i] = errors.Join(append(k.failures, err)...)
		}
		if l.single() { // on the caller's goroutine, which so gets a Store's panic
			poll(0)
			return results[0]
		}
		var wg sync.WaitGroup
		slots := make(chan struct{}, 32)
		for i := range members {
			slots <- struct{}{}
			wg.Add(1)
			go func() {
				defer func() { <-slots; wg.Done() }()
				poll(i)
			}()
		}
		wg.Wait()
		return errors.Join(append(problems, results...)...)
	})
}

// underLease runs work with a context that ends if the lease is lost.
func (l *Loop) underLease(ctx context.Context, work func(ctx, tenure context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	tenure, release, err := l.config.Lease(ctx)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(tenure, cancel)()
	if err = work(ctx, tenure); tenure.Err() != nil && !isFatal(err) {
		return context.Cause(tenure)
	}
	return err
}

// Report hands err to OnError, which is never called twice at once.
func (l *Loop) Report(err error) {
	l.reporting <- struct{}{}
	defer func() { <-l.reporting }()
	l.config.OnError(err)
}

// sleep reports false if ctx has ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// signal never blocks, so a burst of signals is one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
