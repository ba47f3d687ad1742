package moderation

import "github.com/opennotes-ai/opennotes-go/internal/above/lease"

// Leaser is the method of a [Store] that several processes may share, of which one acts:
//
//	Lease(ctx context.Context) (term context.Context, release func(), err error)
//
// Lease does not wait. It returns a context that lasts while this process alone may act,
// or else an [ErrStandby].
//
// A wrapper that embeds only Store hides this method, and then every process acts. Embed
// the store's own type, or Leaser and [Relay] as well.
type Leaser = lease.Leaser

// Relay is the methods of a [Store] that carries wake-ups from a standby to the leader:
//
//	SendWakeUps(ctx context.Context, wakeUps []WakeUp) error
//	TakeWakeUps(ctx context.Context) ([]WakeUp, error)
//
// The leader calls TakeWakeUps twice a second, and it removes what it returns.
type Relay = lease.Relay

// WakeUp is a line of text that a [Relay] carries. Equal ones may be merged.
type WakeUp = lease.WakeUp
