package pgstore

import (
	"context"
	"errors"
	"sync"
	"time"
)

// restoreGrace is how long a missing table counts as an outage, since a restore drops
// the tables for a moment.
const restoreGrace = 10 * time.Second

// tableID is the oid of opennotes_records. A restore gives the table a new one.
type tableID int64

// database makes the calls of one Store, and explains their failures.
type database struct {
	pool *pool

	mu           sync.Mutex
	table        tableID   // as last seen in working order; 0 until Open has succeeded
	replacedAt   time.Time // when table was last seen to change
	missingSince time.Time // when the present grace began, or zero
}

func newDatabase(p *pool) *database { return &database{pool: p} }

// call does work when its turn comes.
func (d *database) call(ctx context.Context, w work) error {
	free, err := d.pool.takeSlot(ctx)
	if err != nil {
		return outage(err)
	}
	defer free()
	return d.callNow(ctx, w)
}

// callNow is call for a lease, which does not queue. If a statement is refused, it asks
// the same server why. It returns errRefused only if the tables are in working order.
func (d *database) callNow(ctx context.Context, w work) error {
	err := d.pool.run(ctx, func(ctx context.Context, c connection) error {
		err := w(ctx, c)
		if !errors.Is(err, errRefused) && !stateOf(err).in(classBadStatement) {
			return err
		}
		found, inspectErr := inspect(ctx, c)
		if inspectErr != nil {
			return inspectErr
		}
		if problem := d.problemWith(found); problem != nil {
			return problem
		}
		if found.readOnly {
			return outage(errReadOnly)
		}
		if errors.Is(err, errRefused) {
			return err
		}
		return d.unusableAfterGrace(err) // a restore may have ended since the statement failed
	})
	if err != nil {
		return d.classify(err)
	}
	d.restartGrace()
	return nil
}

func (d *database) restartGrace() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.missingSince = time.Time{}
}

// unusableAfterGrace is for what a restore also causes. Open has no grace.
func (d *database) unusableAfterGrace(cause error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.missingSince.IsZero() {
		d.missingSince = time.Now()
	}
	if d.table != 0 && time.Since(d.missingSince) < restoreGrace {
		return outage(cause)
	}
	return unusable(cause)
}

func (d *database) knows(table tableID) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return table == d.table
}

// noteTable records a table that is in working order. It returns when the table was
// last seen to be replaced, which is zero if it never was.
func (d *database) noteTable(table tableID) (replacedAt time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.table != 0 && d.table != table {
		d.replacedAt = time.Now()
	}
	d.table = table
	return d.replacedAt
}
