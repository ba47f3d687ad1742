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
	flights Flights[K, V]
}

type entry[V any] struct {
	value   V
	expires time.Time
}

// Get returns the value for key. Callers who miss it share one lookup, as in [Flights.Do].
func (c *Cache[K, V]) Get(ctx context.Context, key K, lookup func() (V, error), private func(error) bool) (V, error) {
	if value, ok := c.peek(key); ok {
		return value, nil
	}
	return c.flights.Do(ctx, key, func() (V, error) {
		if value, ok := c.peek(key); ok { // an earlier flight has just ended
			return value, nil
		}
		value, err := lookup()
		if err == nil {
			c.Put(key, value)
		}
		return value, err
	}, private)
}

func (c *Cache[K, V]) peek(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.live(key)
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
