package loop

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

var errSilentLease = fmt.Errorf("%w: its Lease has not returned for over a minute", lease.ErrUnavailable)

// Status is how a publisher or a worker is doing.
type Status struct {
	Running bool // Run has been called, and has not returned
	Acting  bool // false on a standby
	Stuck   bool // it acts, and its syncs have stopped or all fail

	// OldestSync is the LastSync of the community that has gone longest without a
	// successful read. It is zero while one has had none.
	OldestSync time.Time
	// Failing counts the notes or actions whose last try failed, those that wait for
	// their next try included.
	Failing int
	// StoreErr says why the store cannot be used. It is nil on a healthy standby.
	StoreErr error

	Communities []CommunityStatus // ordered by platform and scope
}

// CommunityStatus is one community's part of a [Status].
type CommunityStatus struct {
	Platform opennotes.Platform
	Scope    opennotes.PlatformCommunityID
	LastSync time.Time // of its last successful read; zero before the first
	Failing  int
	Err      error // what ended its last sync, or nil
}

// Healthy reports whether Run is doing its job, as the leader or as a standby.
func (s Status) Healthy() bool { return s.Running && !s.Stuck && s.StoreErr == nil }

// Status is quick, and makes no call.
func (l *Loop) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	members := l.members()
	own := slices.DeleteFunc(slices.Clone(members), func(c *community) bool { return c.claimRefused })
	allRefused := len(own) == 0 && len(members) > 0

	s := Status{Running: l.runs > 0, Acting: l.terms > 0 && !allRefused, StoreErr: l.storeErr}
	s.Stuck = s.Acting && l.isStuck(own)
	if !l.askedAt.IsZero() && time.Since(l.askedAt) > time.Minute {
		s.StoreErr = errSilentLease
	}
	for _, c := range members {
		detail := CommunityStatus{Platform: c.key.Platform, Scope: c.key.Scope, LastSync: c.lastSync}
		if !l.standingBy && !c.claimRefused { // or else its failures are the leader's to know
			detail.Failing = c.failing
			detail.Err = c.err
		}
		s.Failing += detail.Failing
		s.Communities = append(s.Communities, detail)
	}
	slices.SortFunc(s.Communities, func(a, b CommunityStatus) int {
		return cmp.Or(cmp.Compare(a.Platform, b.Platform), cmp.Compare(a.Scope, b.Scope))
	})
	if len(own) > 0 {
		s.OldestSync = slices.MinFunc(own, func(a, b *community) int { return a.lastSync.Compare(b.lastSync) }).lastSync
	}
	return s
}

// isStuck reports whether a sync hangs, or no community has been read for too long. One
// community that fails among others that work, such as an unregistered forum, is not
// enough. The caller holds l.mu.
func (l *Loop) isStuck(communities []*community) bool {
	if len(communities) == 0 {
		return false
	}
	// A step that runs into the default StepTimeout is only a failure.
	longestSync := min(l.config.StepTimeout, 5*time.Minute) + time.Minute
	lastProgress := l.termBegan
	for _, c := range communities {
		if !c.busySince.IsZero() && time.Since(c.busySince) > longestSync {
			return true
		}
		lastProgress = Later(lastProgress, Later(c.lastSync, c.servedSince))
	}
	const dearestIdleSync = 5 // calls
	betweenSyncs := max(l.config.Interval, dearestIdleSync*l.perCall())
	return time.Since(lastProgress)-longestSync > 2*betweenSyncs
}
