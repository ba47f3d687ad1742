package publish

import (
	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Status is how a publisher is doing. It is the same type as moderation.Status:
//
//	struct {
//		Running bool // Run has been called, and has not returned
//		Acting  bool // this process is the leader; false on a standby
//
//		// It acts, but one sync has hung for 6 minutes, or no community has
//		// been read for 7, not counting waits that the server asked for. A
//		// longer Interval or a smaller CallsPerMinute lengthens the 7, and a
//		// shorter StepTimeout shortens both.
//		Stuck bool
//
//		// The LastSync of the community that has gone longest without a
//		// successful read. It is zero while one has had none.
//		OldestSync time.Time
//
//		// The notes or actions whose last try failed, those that wait for
//		// their next try included.
//		Failing int
//
//		// Why the store cannot be used, as when its Lease has hung for a
//		// minute. It is nil on a standby that only lacks the lease.
//		StoreErr error
//
//		Communities []CommunityStatus // ordered by platform and scope
//
//		// The end of the wait that the server has asked for with
//		// Retry-After. It is zero when there is no such wait.
//		PausedUntil time.Time
//	}
//
// Its one method is for a health check:
//
//	func (Status) Healthy() bool
//
// Healthy is true while Run runs, is not stuck, and can use its store. So a standby is
// healthy, and a long outage of the server makes the leader unhealthy. Failing notes or
// actions do not, nor does one failing community among others: alert on Failing and
// OldestSync for those.
type Status = loop.Status

// CommunityStatus is one community's part of a [Status]:
//
//	struct {
//		Platform opennotes.Platform
//		Scope    opennotes.PlatformCommunityID
//		LastSync time.Time // of its last successful read; zero before the first
//		Failing  int       // its part of Status.Failing
//		Err      error     // what ended its last sync, or nil
//	}
type CommunityStatus = loop.CommunityStatus

// Status is quick, and makes no call.
func (p *Publisher) Status() Status { return p.loop.Status() }

// Serves reports whether who's community is [Config.Identity]'s, or is one of
// [Config.Communities] at this moment.
func (p *Publisher) Serves(who opennotes.Identity) bool { return p.loop.Serves(loop.KeyOf(who)) }
