package loop

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

// Sync is one sync of one community, as its [Reconciler] sees it.
type Sync struct {
	Trigger Trigger
	Polled  bool // it is Poll's, not Run's
	Began   time.Time
	Failed  bool // it has ended early; for FollowUpAt

	Key Key
	Who opennotes.Identity
	ID  opennotes.CommunityID

	// Generation differs from the last sync's if someone else may have written the records
	// in between: in a new term, or after another loop had the community.
	Generation int64
	// RatedAt is when the last wake-up came whose change may have started a scoring run.
	RatedAt time.Time
	// Hints are those of the wake-ups that this sync serves. If Observe fails, the next sync
	// has them again.
	Hints []Hint

	loop         *Loop
	community    *community
	term         context.Context
	calls        atomic.Int64    // attempts that have gone to the server
	confirmed    bool            // the server has confirmed ID during this sync
	postponed    int             // items that have called Postpone
	failedInPoll map[ItemID]bool // shared by the syncs of one Poll, which tries each item once
}

// result is what a sync tells its caller.
type result struct {
	// idleCalls count against the budget. They are none if the sync took a step, and
	// otherwise all its calls but those for failing items, which backoff limits.
	idleCalls  int64
	backlog    bool // items were left for the next sync
	followUpAt time.Time
	failures   []error // of a polled sync: those that stand
}

// run makes the sync. An error means that it ended early; an item's failure is none.
func (s *Sync) run(ctx context.Context) (result, error) {
	l, c := s.loop, s.community
	unlock, err := l.syncing.Lock(ctx, c.key)
	if err != nil {
		return result{}, err
	}
	defer unlock()

	s.Began = time.Now()
	s.Key = c.key
	s.Generation = l.generation.Load()
	l.locked(func() {
		s.Who = c.who
		s.ID = c.id
	})
	ctx = opennotes.ContextWithIdentity(ctx, s.Who)
	ctx = retry.CountAttempts(ctx, &s.calls)

	var res result
	err = s.observe(ctx)
	res.idleCalls = s.calls.Load()
	if err == nil {
		err = s.apply(ctx, &res)
	}
	s.Failed = err != nil
	if c.reconciler != nil {
		res.followUpAt = c.reconciler.FollowUpAt(s)
	}
	if err != nil {
		l.pauseFor(err)
		err = l.name(c.key, err)
	}
	if ctx.Err() == nil {
		l.locked(func() { c.err = err })
	}
	return res, err
}

// observe has the Reconciler read, and so serves the wake-ups that have come so far.
func (s *Sync) observe(ctx context.Context) error {
	l, c := s.loop, s.community
	if err := l.paused(); err != nil {
		return err
	}
	taken := s.takeInbox()
	err := s.identify(ctx)
	if err == nil {
		err = c.reconciler.Observe(ctx, s)
	}
	l.locked(func() {
		if err != nil {
			c.inbox.putBack(taken)
		} else {
			c.lastSync = time.Now()
			l.pausedFor = max(time.Until(l.pause.until), 0)
		}
	})
	return err
}

// apply works through the plan, for one [Window] at most. It always tries one item, so
// that every sync gets on. It then plans again, since one item's step may free another.
func (s *Sync) apply(ctx context.Context, res *result) error {
	deadline := time.Now().Add(Window)
	tried := map[ItemID]bool{}
	anyStepped := false
	defer func() {
		if anyStepped {
			res.idleCalls = 0
		}
	}()
	for {
		planned := s.community.reconciler.Plan(s)
		s.dropBackoffsExcept(planned)
		triedBefore := len(tried)
		for _, id := range s.order(planned) {
			if tried[id] || s.isBackedOff(id) {
				continue
			}
			if len(tried) > s.postponed && time.Now().After(deadline) {
				res.backlog = true
				return nil
			}
			tried[id] = true
			callsBefore := s.calls.Load()
			stepped, err := s.try(ctx, id)
			if err != nil {
				res.failures = s.standingFailures(planned)
				return err
			}
			anyStepped = anyStepped || stepped
			if !s.IsFailing(id) {
				res.idleCalls += s.calls.Load() - callsBefore
			}
		}
		if len(tried) == triedBefore {
			res.backlog = s.postponed > 0
			res.failures = s.standingFailures(planned)
			return nil
		}
	}
}

// Postpone is for an Apply that has more to do than fits in a [Window], and returns with a
// part done. The next sync begins at once, and at least one other item gets its turn first.
func (s *Sync) Postpone() { s.postponed++ }

// try applies one item. If that fails, the item backs off, and the sync goes on. An error
// means that the sync must end.
func (s *Sync) try(ctx context.Context, id ItemID) (stepped bool, err error) {
	if err := errors.Join(s.loop.paused(), ctx.Err()); err != nil {
		return false, err
	}
	s.community.retriesLast = s.IsFailing(id)
	stepped, err = s.community.reconciler.Apply(ctx, s, id)
	switch {
	case err == nil:
		s.ClearBackoff(id)
	case endsSync(err):
		return stepped, err
	case ctx.Err() != nil:
		return stepped, ctx.Err()
	case s.term.Err() != nil:
		return stepped, whyEnded(s.term)
	default:
		s.backOff(id, err)
	}
	return stepped, nil
}

// takeInbox empties the community's inbox into the sync, and returns what it took. Poll
// leaves Run's triggers there.
func (s *Sync) takeInbox() (taken inbox) {
	c := s.community
	s.loop.locked(func() {
		s.RatedAt = c.inbox.ratedAt
		taken.hints = c.inbox.hints
		c.inbox.hints = nil
		if s.Polled {
			return
		}
		taken.starting, taken.woken = c.inbox.starting, c.inbox.woken
		c.inbox.starting, c.inbox.woken = false, false
		select {
		case <-c.wake: // this sync serves it
		default:
		}
	})
	s.Hints = slices.Collect(maps.Keys(taken.hints))
	if taken.starting {
		s.Trigger = TriggerStart
	} else if taken.woken {
		s.Trigger = TriggerWakeUp
	}
	return taken
}

// Interval returns the least time between idle syncs.
func (s *Sync) Interval() time.Duration { return s.loop.config.Interval }

// Report tells the user of a failure that neither ends the sync nor is an item's.
func (s *Sync) Report(err error) {
	s.loop.pauseFor(err)
	s.loop.report(err)
}
