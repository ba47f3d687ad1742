package cache

import (
	"context"
	"sync"
)

// Flights lets callers who need the same value at the same time share the work. Unlike
// package singleflight, it does not hand one caller's cancellation to the others. The zero
// value is ready.
type Flights[K comparable, V any] struct {
	mu       sync.Mutex
	underWay map[K]*flight[V]
}

// flight is work under way. Unless it ends as shared, each waiter tries again.
type flight[V any] struct {
	done   chan struct{}
	shared bool
	value  V
	err    error
}

// Do has the first caller run work, and gives the others its result. If it fails because that
// caller's context ended, or with an error that private reports as that caller's own, a
// waiting caller takes over.
func (g *Flights[K, V]) Do(ctx context.Context, key K, work func() (V, error), private func(error) bool) (V, error) {
	for {
		f, first := g.join(key)
		if first {
			defer g.finish(key, f)
			f.value, f.err = work()
			failedForItself := f.err != nil && (ctx.Err() != nil || private(f.err))
			f.shared = !failedForItself
			return f.value, f.err
		}
		select {
		case <-ctx.Done():
			var none V
			return none, ctx.Err()
		case <-f.done:
			if f.shared {
				return f.value, f.err
			}
		}
	}
}

func (g *Flights[K, V]) join(key K) (f *flight[V], first bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if f := g.underWay[key]; f != nil {
		return f, false
	}
	if g.underWay == nil {
		g.underWay = map[K]*flight[V]{}
	}
	g.underWay[key] = &flight[V]{done: make(chan struct{})}
	return g.underWay[key], true
}

func (g *Flights[K, V]) finish(key K, f *flight[V]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.underWay, key)
	close(f.done)
}
