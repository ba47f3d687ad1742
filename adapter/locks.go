package adapter

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// locks is a read-write lock for each key, which serves its waiters in order, and whose wait
// ends with a context. The zero value is ready, and a key costs memory only while in use.
//
// Package keylock has neither sharing nor order. It cannot gain them from x/sync, since the
// client imports it.
type locks[K comparable] struct {
	mu    sync.Mutex
	inUse map[K]*lock
}

// lock is one key's lock.
type lock struct {
	slots *semaphore.Weighted
	users int // under locks.mu

	// judged is for a note's lock. A holder sets it before it sends a rating or a ruling, so
	// that a user who read the note before taking the lock knows to read it again.
	judged atomic.Bool
}

// How much of a lock a holder takes.
const (
	shared    int64 = 1
	exclusive int64 = math.MaxInt32
)

// use returns a key's lock without taking it. It is the same for all users until they are done.
func (l *locks[K]) use(key K) (found *lock, done func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.inUse == nil {
		l.inUse = map[K]*lock{}
	}
	if l.inUse[key] == nil {
		l.inUse[key] = &lock{slots: semaphore.NewWeighted(exclusive)}
	}
	found = l.inUse[key]
	found.users++
	return found, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		found.users--
		if found.users == 0 {
			delete(l.inUse, key)
		}
	}
}

// take waits for a key's lock. After an error there is nothing to unlock.
func (l *locks[K]) take(ctx context.Context, key K, share int64) (held *lock, unlock func(), err error) {
	held, done := l.use(key)
	if err := held.slots.Acquire(ctx, share); err != nil {
		done()
		return nil, nil, err
	}
	return held, func() {
		held.slots.Release(share)
		done()
	}, nil
}
