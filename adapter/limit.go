package adapter

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// LimitWrites returns a rule for [Config.Allow] that lets each member of each community
// make n writes in any period of the given length. If you have other rules, ask this one
// last, since it counts every write that it allows.
//
// A write that then fails on the server still counts. A call that was refused, by this
// rule or an earlier one, does not. Reading is not limited, and neither is a moderator's
// Flag, Publish, Dismiss, Hide or Delete, so that they can clear a wave of spam.
//
// The counts live in this process. It remembers at least the 50,000 members who wrote
// last, and at most twice as many. Unless n and period are positive, the rule refuses
// every write with an error that says so.
func LimitWrites(n int, period time.Duration) func(context.Context, Attempt) error {
	l := &limiter{n: n, period: period}
	return func(_ context.Context, attempt Attempt) error {
		switch {
		case !isLimited(attempt):
			return nil
		case n <= 0 || period <= 0:
			return fmt.Errorf("adapter: LimitWrites needs a positive number and period, and got %d and %v", n, period)
		case !l.take(attempt.Who):
			return Refuse("You are doing that too often, so please wait a little and try again.")
		}
		return nil
	}
}

func isLimited(attempt Attempt) bool {
	switch attempt.Op {
	case OpRead:
		return false
	case OpFlag, OpPublish, OpDismiss, OpHide, OpDelete:
		return !isModerator(attempt.Who)
	default:
		return true
	}
}

const membersPerGeneration = 50_000

// limiter keeps the times of each member's recent writes in two generations. When the
// current one is a period old, or full, it replaces the previous one. That forgets idle
// members without a timer or a scan.
type limiter struct {
	n      int
	period time.Duration

	mu       sync.Mutex
	started  time.Time // when the current generation began
	current  map[memberKey][]time.Time
	previous map[memberKey][]time.Time
}

// take counts a write, unless the member has reached the limit.
func (l *limiter) take(who opennotes.Identity) bool {
	key := keyOf(who)
	l.mu.Lock()
	defer l.mu.Unlock()

	now := time.Now()
	if now.Sub(l.started) >= l.period || len(l.current) >= membersPerGeneration {
		l.previous = l.current
		l.current = map[memberKey][]time.Time{}
		l.started = now
	}
	writes, known := l.current[key]
	if !known {
		writes = l.previous[key]
	}
	writes = slices.DeleteFunc(writes, func(at time.Time) bool { return now.Sub(at) >= l.period })
	allowed := len(writes) < l.n
	if allowed {
		writes = append(writes, now)
	}
	l.current[key] = writes
	return allowed
}
