package loop

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/below/keylock"
)

// Config describes a Loop.
type Config struct {
	Name          string // begins each error
	NewReconciler func() Reconciler
	Leaser        lease.Leaser // nil for a store that no other process uses
	Relay         lease.Relay  // nil for a store that carries no wake-ups

	// These are the fields of the same names in the publisher's and the worker's Config.
	Client         *opennotes.Client
	Identity       opennotes.Identity
	Communities    func() []opennotes.Identity
	Interval       time.Duration
	StepTimeout    time.Duration
	StopGrace      time.Duration
	CallsPerMinute int
	OnError        func(error)
}

// Loop is safe for concurrent use.
type Loop struct {
	config Config

	syncing    keylock.Locks[Key] // held for the length of a sync
	reporting  chan struct{}      // a lock around OnError
	steps      sync.Map           // of stepKey: the adapter's functions that have not returned
	setChanged chan struct{}      // asks Run to read the set of communities again
	generation atomic.Int64       // see [Sync.Generation]
	saveFailed atomic.Bool        // the last save failed

	mu          sync.Mutex
	communities map[Key]*community
	runs        int       // calls of Run that have not returned
	terms       int       // those of them that hold the lease
	termBegan   time.Time // of the latest term
	askedAt     time.Time // of a request for the lease that has no answer yet, or else zero
	standingBy  bool      // the last request for the lease was refused
	storeErr    error     // see [Status.StoreErr]
	pause       pausedError
	pausedFor   time.Duration         // all the pauses since the last successful read, to their ends
	outbox      map[lease.WakeUp]bool // waiting to be relayed
	sending     bool                  // a goroutine is emptying the outbox
}

// New checks the configuration, fills in its defaults, and does no I/O.
func New(c Config) (*Loop, error) {
	switch {
	case c.Interval < 0 || c.StepTimeout < 0 || c.CallsPerMinute < 0:
		return nil, fmt.Errorf("%w: Interval, StepTimeout and CallsPerMinute must not be negative", opennotes.ErrInvalidArgument)
	case c.StopGrace < 0:
		return nil, fmt.Errorf("%w: StopGrace must not be negative", opennotes.ErrInvalidArgument)
	case c.Communities != nil && c.Identity != opennotes.Identity{}:
		return nil, fmt.Errorf("%w: set Identity or Communities, not both", opennotes.ErrInvalidArgument)
	case c.Communities != nil:
		c.CallsPerMinute = cmp.Or(c.CallsPerMinute, 60)
	default:
		if err := c.Identity.Validate(); err != nil {
			return nil, fmt.Errorf("%w; set Identity, or else Communities", err)
		}
	}
	c.Interval = cmp.Or(c.Interval, 30*time.Second)
	c.StepTimeout = cmp.Or(c.StepTimeout, 5*time.Minute)
	if c.OnError == nil {
		c.OnError = func(err error) { slog.Error("opennotes "+c.Name, "error", err) }
	}
	l := &Loop{
		config:      c,
		reporting:   make(chan struct{}, 1),
		setChanged:  make(chan struct{}, 1),
		communities: map[Key]*community{},
		outbox:      map[lease.WakeUp]bool{},
	}
	if l.single() {
		l.readSet()
	}
	return l, nil
}

// single reports whether the loop has one fixed community.
func (l *Loop) single() bool { return l.config.Communities == nil }

// report hands err to OnError, which is never called twice at once.
func (l *Loop) report(err error) {
	l.reporting <- struct{}{}
	defer func() { <-l.reporting }()
	l.config.OnError(err)
}

// locked runs f under the loop's lock.
func (l *Loop) locked(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
}

// sleep reports false if ctx has ended.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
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

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Doubled returns base, doubled so many times, and at most limit.
func Doubled(base time.Duration, times int, limit time.Duration) time.Duration {
	for range times {
		if base > limit/2 {
			return limit
		}
		base *= 2
	}
	return base
}
