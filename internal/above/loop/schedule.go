package loop

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// readSetEvery is the longest time between two reads of the set of communities.
	readSetEvery = 5 * time.Second
	// startGap spreads the first syncs of a term, which are outside the budget.
	startGap = 100 * time.Millisecond
)

// scheduler is one term of Run.
type scheduler struct {
	*Loop
	term context.Context

	starts, idles *pacer
	size          atomic.Int64 // communities

	goroutines sync.WaitGroup
	stop       context.CancelFunc
	failure    error // what ended the term; under Loop.mu
}

// lead syncs every community until ctx ends, or until a failure that ends the term.
func (l *Loop) lead(ctx, term context.Context) error {
	l.locked(func() {
		l.terms++
		l.termBegan = time.Now()
		l.standingBy = false
		l.storeErr = nil
	})
	defer l.locked(func() { l.terms-- })

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := &scheduler{Loop: l, term: term, stop: stop}
	s.starts = newPacer(l, func() time.Duration { return min(startGap, l.config.Interval) })
	s.idles = newPacer(l, s.idleGap)
	s.start(ctx, s.starts.run)
	s.start(ctx, s.idles.run)
	if l.config.Relay != nil {
		s.start(ctx, s.listen)
	}
	s.followSet(ctx)
	s.goroutines.Wait()
	return s.failure
}

func (s *scheduler) start(ctx context.Context, f func(context.Context)) {
	s.goroutines.Add(1)
	go func() {
		defer s.goroutines.Done()
		f(ctx)
	}()
}

// end ends the term. A fatal error outranks one that only makes the leader give way.
func (s *scheduler) end(err error) {
	s.locked(func() {
		if s.failure == nil || isFatal(err) {
			s.failure = err
		}
	})
	s.stop()
}

// followSet keeps a goroutine for each community in the set, until ctx ends.
func (s *scheduler) followSet(ctx context.Context) {
	every := min(max(s.config.Interval, 10*time.Millisecond), readSetEvery)
	running := map[*community]context.CancelFunc{}
	reported := map[string]bool{}
	for ctx.Err() == nil {
		members, problems := s.readSet()
		for _, problem := range problems {
			line, _, _ := strings.Cut(problem.Error(), "\n") // without a panic's stack
			if !reported[line] {
				reported[line] = true
				s.report(problem)
			}
		}
		s.size.Store(int64(len(members)))
		running = s.startAndStop(ctx, running, members)
		select {
		case <-ctx.Done():
		case <-s.setChanged:
		case <-time.After(every):
		}
	}
}

// startAndStop starts a goroutine for each new member, and stops those of the
// communities that have left.
func (s *scheduler) startAndStop(ctx context.Context, running map[*community]context.CancelFunc, members []*community) map[*community]context.CancelFunc {
	next := make(map[*community]context.CancelFunc, len(members))
	for _, c := range members {
		next[c] = running[c]
		delete(running, c)
		if next[c] == nil {
			ctx, cancel := context.WithCancel(ctx)
			next[c] = cancel
			s.start(ctx, func(ctx context.Context) { s.serve(ctx, c) })
		}
	}
	for _, cancel := range running {
		cancel()
	}
	return next
}

// serve is a community's goroutine.
func (s *scheduler) serve(ctx context.Context, c *community) {
	release, ok := s.awaitClaim(ctx, c)
	if !ok {
		return
	}
	defer release()
	s.locked(func() {
		c.inbox.starting = true
		c.servedSince = time.Now()
	})

	select {
	case <-s.starts.slots:
	case <-c.wake:
	case <-ctx.Done():
	}
	idle := false // the sync is an idle one, or works off the backlog of one
	for trigger := TriggerStart; s.waitOutPause(ctx); {
		result := s.sync(ctx, c, trigger)
		if trigger != TriggerBacklog {
			idle = trigger == TriggerIdle
		}
		unpaid := result.idleCalls
		if trigger == TriggerIdle {
			unpaid-- // its slot paid for one
		}
		if idle && unpaid > 0 {
			s.idles.delay(s.perCall() * time.Duration(unpaid))
		}
		trigger = s.awaitTrigger(ctx, c, result)
	}
}

// awaitClaim waits while another loop in this process has the community.
func (s *scheduler) awaitClaim(ctx context.Context, c *community) (release func(), ok bool) {
	defer s.locked(func() { c.claimRefused = false })
	for first := true; ; first = false {
		release, err := s.claim(s.term, c)
		if err == nil {
			return release, true
		}
		if first {
			s.locked(func() { c.claimRefused = true })
			s.report(err)
		}
		if !sleep(ctx, askEvery) {
			return nil, false
		}
	}
}

// sync makes one sync, and deals with its error.
func (s *scheduler) sync(ctx context.Context, c *community, trigger Trigger) result {
	s.locked(func() { c.busySince = time.Now() })
	defer s.locked(func() { c.busySince = time.Time{} })

	one := &Sync{Trigger: trigger, loop: s.Loop, community: c, term: s.term}
	result, err := one.run(ctx)
	switch {
	case isFatal(err), errors.As(err, new(storeError)):
		s.end(err)
	case err != nil && ctx.Err() == nil && s.term.Err() == nil:
		s.report(err)
	}
	return result
}

// awaitTrigger waits for the next reason to sync a community, or for ctx to end.
func (s *scheduler) awaitTrigger(ctx context.Context, c *community, last result) Trigger {
	if last.backlog {
		return TriggerBacklog
	}
	var followUp <-chan time.Time // nil, and so never ready, unless one is wanted
	if !last.followUpAt.IsZero() {
		followUp = time.After(time.Until(last.followUpAt))
	}
	followUpCanWait := time.Now().Before(last.followUpAt)
	var slot <-chan struct{} // likewise, until the community has rested
	rested := time.After(s.config.Interval)
	for {
		select {
		case <-rested:
			slot = s.idles.slots
		case <-slot:
			return TriggerIdle
		case <-followUp:
			if followUpCanWait && s.isAboutToWake(c) {
				continue // one sync serves both
			}
			return TriggerFollowUp
		case <-c.wake:
			return TriggerWakeUp
		case <-ctx.Done():
			return TriggerWakeUp
		}
	}
}

// perCall is the time that one idle call takes out of the budget, or 0 without a budget.
// It leaves 5% unused, since a sync's calls are known only once it has made them.
func (l *Loop) perCall() time.Duration {
	if l.config.CallsPerMinute == 0 {
		return 0
	}
	return 63 * time.Second / time.Duration(l.config.CallsPerMinute)
}

// idleGap keeps idle syncs within the budget, and evenly spread.
func (s *scheduler) idleGap() time.Duration {
	if s.config.CallsPerMinute == 0 {
		return 0
	}
	evenly := s.config.Interval / time.Duration(max(s.size.Load(), 1))
	return max(s.perCall(), evenly)
}
