// Package cache remembers a bounded number of values for an hour, and lets callers
// who need the same one share a look-up.
package cache

import (
	"context"
	"sync"
	"time"
)

// The bounds of every cache.
const (
	Size     = 10_000
	Lifetime = time.Hour
)

// Cache keeps no failure. The zero value is ready.
type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]entry[V]
	flights map[K]*flight[V]
}

type entry[V any] struct {
	value   V
	expires time.Time
}

// flight is a look-up under way. Unless it ends as shared, each waiter tries again.
type flight[V any] struct {
	done   chan struct{}
	shared bool
	value  V
	err    error
}

// Get returns the value for key. The first caller runs lookup, and the others
// get its result. If it fails because that caller's context ended, or with an
// error that private reports as that caller's own, a waiting caller takes over.
func (c *Cache[K, V]) Get(ctx context.Context, key K, lookup func() (V, error), private func(error) bool) (V, error) {
	for {
		c.mu.Lock()
		if value, ok := c.live(key); ok {
			c.mu.Unlock()
			return value, nil
		}
		f, underWay := c.flights[key]
		if !underWay {
			if c.flights == nil {
				c.flights = map[K]*flight[V]{}
			}
			f = &flight[V]{done: make(chan struct{})}
			c.flights[key] = f
			c.mu.Unlock()
			defer c.finish(key, f)
			f.value, f.err = lookup()
			if f.err == nil {
				c.Put(key, f.value)
			}
			failedForItself := f.err != nil && (ctx.Err() != nil || private(f.err))
			f.shared = !failedForItself
			return f.value, f.err
		}
		c.mu.Unlock()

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

func (c *Cache[K, V]) finish(key K, f *flight[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.flights, key)
	close(f.done)
}

// Put stores a value, and reports whether the key was new.
func (c *Cache[K, V]) Put(key K, value V) (added bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[K]entry[V]{}
	}
	_, known := c.live(key)
	if !known && len(c.entries) >= Size {
		for victim := range c.entries { // any will do: losing one costs a look-up
			delete(c.entries, victim)
			break
		}
	}
	c.entries[key] = entry[V]{value, time.Now().Add(Lifetime)}
	return !known
}

func (c *Cache[K, V]) live(key K) (V, bool) {
	e, ok := c.entries[key]
	if ok && !time.Now().Before(e.expires) {
		delete(c.entries, key)
		ok = false
	}
	return e.value, ok
}
