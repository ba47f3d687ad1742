package publish

import "github.com/opennotes-ai/opennotes-go/internal/above/lease"

// Leaser is the method of a [Store] that several processes may share, of which one acts:
//
//	Lease(ctx context.Context) (term context.Context, release func(), err error)
//
// Lease does not wait. It returns a context that lasts while this process alone may act,
// or else an [ErrStandby]. The context ends at release, or with an ErrStandby as its cause
// when the lease is lost.
//
// A wrapper that embeds only Store hides this method, and then every process acts. Embed
// the store's own type, or Leaser and [Relay] as well.
type Leaser = lease.Leaser

// Relay is the methods of a [Store] that carries wake-ups from a standby to the leader:
//
//	SendWakeUps(ctx context.Context, wakeUps []WakeUp) error
//	TakeWakeUps(ctx context.Context) ([]WakeUp, error)
//
// SendWakeUps needs no lease. The leader calls TakeWakeUps twice a second, and it removes
// what it returns.
type Relay = lease.Relay

// WakeUp is a string type for what a [Relay] carries: opaque ASCII text of up to 4,096
// bytes. A store may merge equal ones.
type WakeUp = lease.WakeUp
