package opennotes

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

const maxCachedIDs = 10_000

// idCache remembers the server's ids, which never change, and lets callers who
// need the same one share a look-up. It keeps no failure.
type idCache[K comparable, ID ~string] struct {
	mu      sync.Mutex
	ids     map[K]ID
	flights map[K]*flight[ID]
}

// flight is a look-up under way. With neither id nor err, it was abandoned.
type flight[ID ~string] struct {
	done chan struct{}
	id   ID
	err  error
}

// get returns the id for key. The first caller runs lookup, under its own
// context and identity. If that context ends, a waiting caller takes over.
func (c *idCache[K, ID]) get(ctx context.Context, key K, lookup func() (ID, error)) (ID, error) {
	for {
		c.mu.Lock()
		if id, ok := c.ids[key]; ok {
			c.mu.Unlock()
			return id, nil
		}
		f, underWay := c.flights[key]
		if !underWay {
			if c.flights == nil {
				c.flights = map[K]*flight[ID]{}
			}
			f = &flight[ID]{done: make(chan struct{})}
			c.flights[key] = f
			c.mu.Unlock()
			return c.lead(ctx, key, f, lookup)
		}
		c.mu.Unlock()

		select {
		case <-ctx.Done():
			return "", fmt.Errorf("opennotes: waiting for a look-up: %w", ctx.Err())
		case <-f.done:
			if f.id != "" || f.err != nil {
				return f.id, f.err
			}
		}
	}
}

func (c *idCache[K, ID]) lead(ctx context.Context, key K, f *flight[ID], lookup func() (ID, error)) (ID, error) {
	defer func() {
		c.mu.Lock()
		delete(c.flights, key)
		c.mu.Unlock()
		close(f.done)
	}()
	id, err := lookup()
	if err == nil {
		c.put(key, id)
		f.id = id
	} else if ctx.Err() == nil && !errors.Is(err, errNoTime) && !errors.Is(err, ErrInvalidArgument) {
		f.err = err // the server's doing, not this caller's
	}
	return id, err
}

func (c *idCache[K, ID]) put(key K, id ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ids == nil {
		c.ids = map[K]ID{}
	}
	if _, known := c.ids[key]; !known && len(c.ids) >= maxCachedIDs {
		for victim := range c.ids { // any will do: losing one costs a look-up
			delete(c.ids, victim)
			break
		}
	}
	c.ids[key] = id
}
