package loop

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// schedule is one tenure of Run: a goroutine for each community, so that none waits
// for another's work, and two that hand out turns to look.
type schedule struct {
	*Loop
	tenure context.Context
	fatal  chan error

	firstTurns, idleTurns chan struct{}
	size                  atomic.Int64 // communities
	debt                  atomic.Int64 // calls that idle looks made beyond their first
}

// supervise keeps a goroutine for each community in the set, until ctx ends or one fails for good.
func (l *Loop) supervise(ctx, tenure context.Context) (err error) {
	s := &schedule{Loop: l, tenure: tenure, fatal: make(chan error, 1), firstTurns: make(chan struct{}), idleTurns: make(chan struct{})}
	ctx, stop := context.WithCancel(ctx)
	var wg sync.WaitGroup
	start := func(f func()) {
		wg.Add(1)
		go func() { defer wg.Done(); f() }()
	}
	defer func() {
		stop()
		wg.Wait()
		if err == nil && len(s.fatal) > 0 {
			err = <-s.fatal
		}
	}()
	start(func() { s.handOut(ctx, s.firstTurns, s.firstGap) })
	start(func() { s.handOut(ctx, s.idleTurns, s.idleGap) })

	following, said := map[*member]context.CancelFunc{}, map[string]bool{}
	for {
		members, problems := l.refresh()
		for _, problem := range problems {
			if line, _, _ := strings.Cut(problem.Error(), "\n"); !said[line] {
				said[line] = true
				l.Report(problem)
			}
		}
		s.size.Store(int64(len(members)))
		left := following
		following = make(map[*member]context.CancelFunc, len(members))
		for _, m := range members {
			if following[m] = left[m]; left[m] == nil {
				ctx, cancel := context.WithCancel(ctx)
				following[m] = cancel
				start(func() { s.follow(ctx, m) })
			}
			delete(left, m)
		}
		for _, cancel := range left {
			cancel()
		}
		select {
		case <-ctx.Done():
			return nil
		case err := <-s.fatal:
			return err
		case <-l.changed:
		case <-time.After(min(max(l.config.Interval, 10*time.Millisecond), 5*time.Second)):
		}
	}
}

// handOut gives turns to those who wait, in order, with a gap after each.
func (s *schedule) handOut(ctx context.Context, turns chan<- struct{}, gap func() time.Duration) {
	for s.sitOutPause(ctx) {
		select {
		case turns <- struct{}{}:
			sleep(ctx, gap())
		case <-ctx.Done():
		}
	}
}

// firstGap spreads a start, which is real work and so outside the budget.
func (s *schedule) firstGap() time.Duration { return min(100*time.Millisecond, s.config.Interval) }

// idleGap keeps idle looks even, and 5% within the budget, since a debt is paid late.
func (s *schedule) idleGap() time.Duration {
	if s.config.CallsPerMinute == 0 {
		return 0
	}
	perCall := 63 * time.Second / time.Duration(s.config.CallsPerMinute)
	return max(perCall*time.Duration(1+s.debt.Swap(0)), s.config.Interval/time.Duration(max(s.size.Load(), 1)))
}

// follow looks at one community whenever it is woken, or has rested and gets a turn.
func (s *schedule) follow(ctx context.Context, m *member) {
	for turns, rest := s.firstTurns, time.Duration(0); ; turns, rest = s.idleTurns, s.config.Interval {
		woken := wait(ctx, m, time.After(rest)) || wait(ctx, m, turns)
		if !s.sitOutPause(ctx) {
			return
		}
		select {
		case <-m.wake: // this look serves it too
			woken = true
		default:
		}
		k := &Look{Woken: woken, Tenure: s.tenure, loop: s.Loop, member: m}
		switch err := k.run(ctx); {
		case isFatal(err):
			select {
			case s.fatal <- err:
			default:
			}
			return
		case err != nil && ctx.Err() == nil:
			s.Report(err)
		}
		if !woken && !k.Busy && turns == s.idleTurns {
			s.debt.Add(max(k.calls.Load()-1, 0))
		}
	}
}

func wait[T any](ctx context.Context, m *member, until <-chan T) (woken bool) {
	select {
	case <-m.wake:
		return true
	case <-until:
	case <-ctx.Done():
	}
	return false
}

// sitOutPause waits for as long as the server has asked. It reports false if ctx has ended.
func (l *Loop) sitOutPause(ctx context.Context) bool {
	for {
		left, _ := l.pause()
		if left <= 0 || !sleep(ctx, left) {
			return ctx.Err() == nil
		}
	}
}
