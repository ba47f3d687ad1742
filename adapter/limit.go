package adapter

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// LimitWrites returns a rule for [Config.Allow] that lets each member of each community
// make n writes in any period of the given length. If you have other rules, ask this one
// last, since it counts every write that it allows.
//
// A write that then fails on the server still counts. These do not: a call that was refused,
// by this rule or an earlier one, a text that could not be sent, and a Flag of a post that
// was flagged already. For the last two, pass on the context that Allow was given. Reading is
// not limited, and neither are a moderator's flags, deletions, rulings and hides, so that they
// can clear a wave of spam.
//
// The counts live in this process. It remembers at least the 50,000 members who wrote
// last, and at most twice as many. Unless n and period are positive, the rule refuses
// every write with an error that says so.
func LimitWrites(n int, period time.Duration) func(context.Context, Attempt) error {
	l := &limiter{n: n, period: period}
	return func(ctx context.Context, attempt Attempt) error {
		if !isLimited(attempt) {
			return nil
		}
		if n <= 0 || period <= 0 {
			return fmt.Errorf("adapter: LimitWrites needs a positive number and period, and got %d and %v", n, period)
		}
		key := keyOf(attempt.Who)
		at, wait := l.take(key)
		if wait > 0 {
			return tooOften(wait)
		}
		onRefund(ctx, func() { l.giveBack(key, at) })
		return nil
	}
}

func tooOften(wait time.Duration) error {
	sentence := fmt.Sprintf("You are doing that too often, so please wait %s and try again.", inWords(wait))
	return &explained{error: fmt.Errorf("%w: %s", ErrNotAllowed, sentence), code: CodeTooOften, sentence: sentence, wait: wait}
}

// inWords rounds a wait up, so that a member who waits that long is not refused again.
func inWords(wait time.Duration) string {
	unit, name := time.Second, "second"
	switch {
	case wait > 2*time.Hour:
		unit, name = time.Hour, "hour"
	case wait > 2*time.Minute:
		unit, name = time.Minute, "minute"
	}
	count := int64((wait-1)/unit) + 1
	if count == 1 {
		return "1 " + name
	}
	return fmt.Sprintf("%d %ss", count, name)
}

func isLimited(attempt Attempt) bool {
	switch attempt.Op {
	case OpRead:
		return false
	case OpFlag, OpPublish, OpDismiss, OpReopen, OpHide, OpUnhide, OpDelete:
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

// take counts a write and returns its time. If the member has reached the limit, it returns
// how long they must wait.
func (l *limiter) take(key memberKey) (at time.Time, wait time.Duration) {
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
	if len(writes) >= l.n {
		l.current[key] = writes
		return time.Time{}, l.period - now.Sub(writes[0])
	}
	l.current[key] = append(writes, now)
	return now, 0
}

// giveBack forgets the write that take counted at a time.
func (l *limiter) giveBack(key memberKey, at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	generation := l.current
	if _, known := generation[key]; !known {
		generation = l.previous
	}
	if i := slices.IndexFunc(generation[key], at.Equal); i >= 0 {
		generation[key] = slices.Delete(generation[key], i, i+1)
	}
}
