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

// Status is how a publisher or a worker is doing. Users know it as publish.Status and
// moderation.Status. Those are aliases, so their doc comments list and explain the fields.
type Status struct {
	Running     bool
	Acting      bool
	Stuck       bool
	OldestSync  time.Time
	Failing     int
	StoreErr    error
	Communities []CommunityStatus
	PausedUntil time.Time
}

// CommunityStatus is one community's part of a [Status].
type CommunityStatus struct {
	Platform opennotes.Platform
	Scope    opennotes.PlatformCommunityID
	LastSync time.Time
	Failing  int
	Err      error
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
	if time.Now().Before(l.pause.until) {
		s.PausedUntil = l.pause.until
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
// enough, and a wait that the server asked for does not count. The caller holds l.mu.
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
	return time.Since(lastProgress)-l.pausedFor-longestSync > 2*betweenSyncs
}
