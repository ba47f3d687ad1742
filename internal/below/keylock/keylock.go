// Package keylock has a mutex for each key, whose wait ends with a context.
package keylock

import (
	"context"
	"sync"
)

// Locks is a mutex for each key. The zero value is ready, and a key costs memory
// only while it is held.
type Locks[K comparable] struct {
	mu   sync.Mutex
	held map[K]chan struct{} // closed on unlocking
}

// Lock waits for the key, unless ctx ends first.
func (l *Locks[K]) Lock(ctx context.Context, key K) (unlock func(), err error) {
	for {
		l.mu.Lock()
		released, taken := l.held[key]
		if !taken {
			if l.held == nil {
				l.held = map[K]chan struct{}{}
			}
			l.held[key] = make(chan struct{})
			l.mu.Unlock()
			return func() { l.unlock(key) }, nil
		}
		l.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (l *Locks[K]) unlock(key K) {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.held[key])
	delete(l.held, key)
}
