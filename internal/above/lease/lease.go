// Package lease lets one process at a time act on a store.
package lease

import (
	"context"
	"errors"
	"fmt"
)

// ErrStandby means that this process may not act now, but may later.
var ErrStandby = errors.New("standing by")

// ErrUnavailable is the [ErrStandby] of a store that cannot be used at present. Any other
// ErrStandby from Lease means that another process holds the lease, which is healthy.
var ErrUnavailable = fmt.Errorf("%w: the store is unavailable", ErrStandby)

// Leaser is a store that several processes may share, of which one acts.
type Leaser interface {
	// Lease asks for the right to act, and does not wait for its holder. The term is a
	// context that ends when the lease is released, or with an ErrStandby as its cause
	// when the lease is lost. While another process holds the lease, err is an ErrStandby.
	Lease(ctx context.Context) (term context.Context, release func(), err error)
}

// WakeUp is a message from a standby to the process that acts. A store treats it as
// opaque ASCII text of up to 4,096 bytes, and may merge equal ones.
type WakeUp string

// Relay is a store that carries wake-ups to the process that acts.
type Relay interface {
	// SendWakeUps stores wake-ups. It needs no lease.
	SendWakeUps(ctx context.Context, wakeUps []WakeUp) error
	// TakeWakeUps removes and returns the stored wake-ups. The lease's holder calls it
	// twice a second.
	TakeWakeUps(ctx context.Context) ([]WakeUp, error)
}

// Of returns a store's optional parts, each nil if it has none.
func Of(store any) (Leaser, Relay) {
	leaser, _ := store.(Leaser)
	relay, _ := store.(Relay)
	return leaser, relay
}
