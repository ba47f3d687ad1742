// Package lease lets one process at a time act on a store.
package lease

import (
	"context"
	"errors"
	"sync"
)

// ErrStandby means that this process may not act now, but may later.
var ErrStandby = errors.New("standing by")

// Func asks for a lease, without waiting for its holder. The tenure is a context
// that ends when the lease is released, or with an [ErrStandby] when it is lost.
type Func func(context.Context) (tenure context.Context, release func(), err error)

// Of returns a store's Lease method. A store without one is always ours.
func Of(store any) Func {
	if s, ok := store.(interface {
		Lease(context.Context) (context.Context, func(), error)
	}); ok {
		return s.Lease
	}
	return func(context.Context) (context.Context, func(), error) { return context.Background(), func() {}, nil }
}

// Share lets several callers hold one lease. They get the same tenure, and the last
// to leave releases it. So a new tenure begins only once all work of the old has ended.
func Share(acquire Func) Func {
	var (
		mu      sync.Mutex
		holders int
		tenure  context.Context
		release func()
	)
	leave := func() {
		mu.Lock()
		defer mu.Unlock()
		if holders--; holders == 0 {
			release()
		}
	}
	return func(ctx context.Context) (_ context.Context, _ func(), err error) {
		mu.Lock()
		defer mu.Unlock()
		if holders == 0 {
			tenure, release, err = acquire(ctx)
		} else {
			err = context.Cause(tenure)
		}
		if err != nil {
			return nil, nil, err
		}
		holders++
		return tenure, sync.OnceFunc(leave), nil
	}
}
