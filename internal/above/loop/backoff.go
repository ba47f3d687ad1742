package loop

import (
	"errors"
	"iter"
	"maps"
	"math"
	"slices"
	"time"
)

// maxDoublings caps a backoff at 32 intervals.
const maxDoublings = 5

// backoff holds a failing item back. A community has one for each item whose last try
// failed, and that the plan still lists.
type backoff struct {
	version  string // of the item, when it failed
	failures int    // in a row, at that version
	until    time.Time
	err      error // as the user saw it
}

// permanent reports whether the adapter has said that trying again is of no use.
func (b backoff) permanent() bool { return FromAdapter(b.err) && errors.Is(b.err, ErrPermanent) }

// backOff notes an item's failure, and reports it.
func (s *Sync) backOff(id ItemID, err error) {
	l, c := s.loop, s.community
	next := backoff{version: c.reconciler.Version(s, id), failures: 1}
	if last := c.backoffs[id]; last.version == next.version {
		next.failures += last.failures
	}
	doublings := min(next.failures-1, maxDoublings)
	next.until = time.Now().Add(Doubled(l.config.Interval, doublings, math.MaxInt64))
	next.err = c.reconciler.Failure(s, id, next.failures, err)
	c.backoffs[id] = next
	s.countFailing()
	if s.Polled {
		s.failedInPoll[id] = true
	} else {
		l.report(next.err)
	}
}

// isBackedOff reports whether an item is to be left alone for now.
func (s *Sync) isBackedOff(id ItemID) bool {
	b, failing := s.community.backoffs[id]
	switch {
	case !failing || b.version != s.community.reconciler.Version(s, id):
		return false
	case b.permanent() || s.failedInPoll[id]:
		return true
	case s.Polled && !FromAdapter(b.err):
		return false // Poll's caller sets the pace of calls to the server
	}
	return time.Now().Before(b.until)
}

// order returns the plan in the order to work in. Slow retries could fill every window,
// so after a sync that ended on a retry, the other items go first.
func (s *Sync) order(planned []ItemID) []ItemID {
	if s.Trigger != TriggerBacklog || !s.community.retriesLast {
		return planned
	}
	var others, retries []ItemID
	for _, id := range planned {
		if s.IsFailing(id) {
			retries = append(retries, id)
		} else {
			others = append(others, id)
		}
	}
	return slices.Concat(others, retries)
}

// IsFailing reports whether an item's last try failed.
func (s *Sync) IsFailing(id ItemID) bool {
	_, failing := s.community.backoffs[id]
	return failing
}

// AwaitingRetry yields the failing items that time alone will have tried again.
func (s *Sync) AwaitingRetry() iter.Seq[ItemID] {
	return func(yield func(ItemID) bool) {
		for id, b := range s.community.backoffs {
			if !b.permanent() && !yield(id) {
				return
			}
		}
	}
}

// ClearBackoff forgets an item's failures, a permanent one included.
func (s *Sync) ClearBackoff(id ItemID) {
	delete(s.community.backoffs, id)
	s.countFailing()
}

// dropBackoffsExcept forgets the failures of the items that no longer need work.
func (s *Sync) dropBackoffsExcept(planned []ItemID) {
	keep := map[ItemID]bool{}
	for _, id := range planned {
		keep[id] = true
	}
	maps.DeleteFunc(s.community.backoffs, func(id ItemID, _ backoff) bool { return !keep[id] })
	s.countFailing()
}

func (s *Sync) standingFailures(planned []ItemID) (failures []error) {
	for _, id := range planned {
		if s.IsFailing(id) {
			failures = append(failures, s.community.backoffs[id].err)
		}
	}
	return failures
}

// countFailing keeps the count for Status, which cannot wait for a sync's lock.
func (s *Sync) countFailing() {
	s.loop.locked(func() { s.community.failing = len(s.community.backoffs) })
}
