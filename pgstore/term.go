package pgstore

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// term is one unbroken hold on a lease.
type term struct {
	lease  *leaseRow
	number int64
	table  tableID // a restore ends the term, even if it brings back the term's own row

	indexed atomic.Bool // see leaseRecord

	ctx context.Context // ends with the term
	end context.CancelCauseFunc
}

// record returns an SQL expression for a leaseRecord of this term that lasts for d.
func (t *term) record(d time.Duration) string {
	return fmt.Sprintf(`json_build_object('holder', %s, 'term', %d, 'indexed', %t,
		'expires', clock_timestamp() + interval '%d ms')::text`,
		text(t.lease.holder), t.number, t.indexed.Load(), d.Milliseconds())
}

// mayAct returns an SQL condition for all that a leader needs besides the lease's row.
func (t *term) mayAct() string {
	return fmt.Sprintf(`%s AND %s = %d AND %s`, isWritable, recordsTable, t.table, excludeAdvisoryLock(t.lease.name))
}

// isCurrent returns an SQL condition: the row names this term, and has not expired.
func (t *term) isCurrent() string {
	return fmt.Sprintf(`(
		SELECT record::json->>'holder' = %s
			AND record::json->>'term' = '%d'
			AND (record::json->>'expires')::timestamptz > clock_timestamp()
		FROM opennotes_records WHERE %s)`, text(t.lease.holder), t.number, t.lease.key.matches())
}

// fence returns the SQL condition of every write that only the leader may make.
func (t *term) fence() string { return t.isCurrent() + ` AND ` + t.mayAct() }

// expireIn returns statements that move the lease's expiry, if the condition holds.
func (t *term) expireIn(d time.Duration, condition string) string {
	return t.lease.lock(forRenewal) + `UPDATE opennotes_records SET record = ` + t.record(d) + `
		WHERE ` + t.lease.key.matches() + ` AND ` + condition
}

// exec runs statements that have the fence as their condition. If the fence refuses
// them, the term is over.
func (t *term) exec(ctx context.Context, call func(context.Context, work) error, statements string) error {
	err := call(ctx, func(ctx context.Context, c connection) error {
		if t.ctx.Err() != nil { // it ended while the call was in the queue
			return context.Cause(t.ctx)
		}
		return c.execOrRefuse(ctx, statements)
	})
	if errors.Is(err, errRefused) {
		t.end(fmt.Errorf("pgstore: %w: the lease of %s was lost: it expired, another replica is acting, "+
			"or the tables were restored", lease.ErrStandby, t.lease.name))
		return context.Cause(t.ctx)
	}
	return err
}

// start keeps the term going until it is lost or released. The write that began it was
// sent at the given time.
func (t *term) start(began time.Time) (release func()) {
	t.ctx, t.end = context.WithCancelCause(context.Background())
	renewalsEnded := make(chan struct{})
	go func() {
		defer close(renewalsEnded)
		t.renew(began)
	}()
	return func() {
		t.end(nil)
		<-renewalsEnded
		// If this fails, the lease expires by itself. A renewal that arrives after it
		// finds the row expired, and changes nothing.
		_ = t.lease.call(context.Background(), func(ctx context.Context, c connection) error {
			_, err := c.exec(ctx, t.expireIn(0, t.isCurrent()))
			return err
		})
	}
}

// renew returns when the term has ended. It outlasts an outage until the renewDeadline.
func (t *term) renew(began time.Time) {
	deadline := began.Add(renewDeadline)
	failure := outage(errSilent) // why the deadline was missed, if it is
	ticker := time.NewTicker(renewInterval)
	defer ticker.Stop()
	for t.ctx.Err() == nil {
		select {
		case <-t.ctx.Done():
		case <-time.After(time.Until(deadline)):
			t.end(fmt.Errorf("%w; so the lease of %s could not be renewed", failure, t.lease.name))
		case <-ticker.C:
			sent := time.Now()
			err := t.renewBy(deadline)
			switch {
			case err == nil:
				deadline = sent.Add(renewDeadline)
				failure = outage(errSilent)
			case errors.Is(err, lease.ErrUnavailable):
				failure = err
			default:
				t.end(err)
			}
		}
	}
}

func (t *term) renewBy(deadline time.Time) error {
	ctx, cancel := context.WithDeadlineCause(t.ctx, deadline, errSilent)
	defer cancel()
	return t.renewOnce(ctx)
}

func (t *term) renewOnce(ctx context.Context) error {
	return t.exec(ctx, t.lease.call, t.expireIn(leaseDuration, t.fence()))
}
