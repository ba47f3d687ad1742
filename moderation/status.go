package moderation

import (
	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Status is how a worker is doing. It is the same type as
// [github.com/opennotes-ai/opennotes-go/publish.Status], which says more of each field:
//
//	struct {
//		Running     bool      // Run has not returned
//		Acting      bool      // false on a standby
//		Stuck       bool      // its syncs have stopped, or all fail
//		OldestSync  time.Time // the oldest LastSync
//		Failing     int       // actions whose last try failed
//		StoreErr    error     // why the store cannot be used
//		Communities []CommunityStatus
//		PausedUntil time.Time // the end of a wait that the server asked for
//	}
//
// Its one method sums them up for a health check:
//
//	func (Status) Healthy() bool
type Status = loop.Status

// CommunityStatus is one community's part of a [Status]:
//
//	struct {
//		Platform opennotes.Platform
//		Scope    opennotes.PlatformCommunityID
//		LastSync time.Time // of its last successful read
//		Failing  int
//		Err      error // what ended its last sync, or nil
//	}
type CommunityStatus = loop.CommunityStatus

// Status is quick, and makes no call.
func (w *Worker) Status() Status { return w.loop.Status() }

// Serves reports whether who's community is [Config.Identity]'s, or is one of
// [Config.Communities] at this moment.
func (w *Worker) Serves(who opennotes.Identity) bool { return w.loop.Serves(loop.KeyOf(who)) }
