package loop

import (
	"errors"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// ErrPermanent marks a failure of the adapter that trying again cannot cure.
var ErrPermanent = errors.New("permanent failure")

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
	s := Status{Running: l.running.Load(), Acting: l.acting.Load()}
	for key, m := range l.members {
		s.Communities = append(s.Communities, CommunityStatus{Platform: key.Platform, Scope: key.Scope, LastSync: m.lastSync, Failing: m.failing})
		s.Failing += m.failing
		if len(s.Communities) == 1 || m.lastSync.Before(s.OldestSync) {
			s.OldestSync = m.lastSync
		}
	}
	return s
}

// Serves reports whether a community is in the set.
func (l *Loop) Serves(key Key) bool {
	l.refresh()
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.members[key] != nil
}
