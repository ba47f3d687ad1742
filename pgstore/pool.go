package pgstore

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	maxSlots      = 8                // calls at once, those of the leases aside
	queueTimeout  = 30 * time.Second // the longest wait for a slot
	answerTimeout = 5 * time.Second  // the longest wait for the database's next answer
	driverGrace   = 2 * time.Second  // for a driver to notice that its context has ended
)

var (
	errSilent = errors.New("the database does not answer")
	errBusy   = fmt.Errorf("no connection came free within %v", queueTimeout)
)

// work is what a call does with its connection. It must be safe to repeat. It may still
// be running when the call fails, so read what it stores only after a success.
type work func(context.Context, connection) error

// pool lends out the connections of a sql.DB, and bounds every wait for them.
type pool struct {
	db *sql.DB

	// slots has fewer places than db has connections. Loads and saves each take one, and
	// a lease's calls take none, so they find a connection that is free.
	slots chan struct{}

	mu      sync.Mutex
	silence chan struct{} // closed, and replaced, whenever a call gets no answer
}

func newPool(db *sql.DB) *pool {
	slots := maxSlots
	if limit := db.Stats().MaxOpenConnections; limit > 0 {
		slots = min(slots, limit-1)
	}
	return &pool{db: db, slots: make(chan struct{}, slots), silence: make(chan struct{})}
}

// takeSlot waits for its turn. When the database is silent the whole queue fails at
// once, since each call in it would otherwise wait out a timeout of its own.
func (p *pool) takeSlot(ctx context.Context) (free func(), err error) {
	p.mu.Lock()
	silence := p.silence
	p.mu.Unlock()
	select {
	case p.slots <- struct{}{}:
		return func() { <-p.slots }, nil
	case <-silence:
		return nil, errSilent
	case <-time.After(queueTimeout):
		return nil, errBusy
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (p *pool) announceSilence() {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.silence)
	p.silence = make(chan struct{})
}

// run returns when the work does, when ctx ends, or when the database has been silent
// for answerTimeout. The work has a goroutine of its own, since lib/pq ignores its
// context while it waits for the network.
func (p *pool) run(ctx context.Context, w work) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(answerTimeout, func() { cancel(errSilent) })
	defer watchdog.Stop()
	answered := func() { watchdog.Reset(answerTimeout) }

	result := make(chan error, 1)
	go func() {
		// Idle connections may all be dead, as after a restart of the database.
		retries := p.db.Stats().Idle
		err := p.borrow(ctx, answered, w)
		for ; errors.Is(err, driver.ErrBadConn) && retries > 0; retries-- {
			err = p.borrow(ctx, answered, w)
		}
		result <- err
	}()
	select {
	case err := <-result:
		if err == nil || ctx.Err() == nil {
			return err
		}
	case <-ctx.Done():
	}
	if errors.Is(context.Cause(ctx), errSilent) {
		p.announceSilence()
	}
	return context.Cause(ctx)
}

// borrow closes the connection if the work fails. It may be in a transaction, or lead to
// a server that has become a read-only replica, and the pool would keep it for ever.
func (p *pool) borrow(ctx context.Context, answered func(), w work) error {
	conn, err := p.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	finished := closeIfStuck(ctx, conn)
	err = w(ctx, connection{conn, answered})
	finished()
	if err != nil {
		_ = conn.Raw(func(any) error { return driver.ErrBadConn })
	}
	return err
}

// closeIfStuck closes the driver's connection if it is still in use well after ctx has
// ended. A few silent connections would otherwise fill the pool for good. database/sql
// has no way to do that, so this goes behind its back. Only a driver that ignores its
// context gets that far, and lib/pq's Close is safe while it reads.
func closeIfStuck(ctx context.Context, conn *sql.Conn) (finished func()) {
	var raw driver.Conn
	_ = conn.Raw(func(driverConn any) error {
		raw, _ = driverConn.(driver.Conn)
		return nil
	})
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-done:
		case <-time.After(driverGrace):
			_ = raw.Close()
		}
	})
	return func() {
		stop()
		close(done)
	}
}
