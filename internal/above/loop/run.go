package loop

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

const (
	// askEvery is how often a standby asks for the lease.
	askEvery = time.Second
	// giveWayFor is how long a leader whose store failed stays away, so that a standby
	// gets the lease first.
	giveWayFor = 3 * askEvery

	// An outage of the store is reported again after these times, and the doublings between.
	firstReminder = 10 * time.Second
	lastReminder  = 5 * time.Minute
)

// Run syncs until ctx ends, and then returns nil, or until a failure that waiting cannot
// cure. While the lease is another's, it stands by.
func (l *Loop) Run(ctx context.Context) error {
	l.locked(func() { l.runs++ })
	defer l.locked(func() {
		l.runs--
		l.standingBy = false
	})
	ctx, release := l.withGrace(ctx)
	defer release()
	var reports standbyReports
	for {
		err := l.underLease(ctx, func(ctx, term context.Context) error {
			reports = standbyReports{}
			return l.lead(ctx, term)
		})
		if ctx.Err() != nil && !isFatal(err) {
			return nil
		}
		if !errors.Is(err, lease.ErrStandby) {
			l.locked(func() { l.storeErr = storeFailureIn(err) })
			return err
		}
		l.locked(func() {
			l.standingBy = true
			l.storeErr = storeFailureIn(err)
		})
		if reports.due(err) {
			l.report(err)
		}
		if errors.As(err, new(storeError)) {
			sleep(ctx, giveWayFor)
		} else {
			sleep(ctx, askEvery)
		}
	}
}

// underLease runs work with a context that ends if the lease is lost.
func (l *Loop) underLease(ctx context.Context, work func(ctx, term context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	term := context.Background()
	if l.config.Leaser != nil {
		l.locked(func() { l.askedAt = time.Now() })
		granted, release, err := l.config.Leaser.Lease(ctx)
		l.locked(func() { l.askedAt = time.Time{} })
		if err != nil {
			return err
		}
		defer release()
		term = granted
	}
	l.generation.Add(1)

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := context.AfterFunc(term, cancel)
	defer stop()

	err := work(ctx, term)
	if term.Err() != nil && !isFatal(err) {
		return whyEnded(term)
	}
	return err
}

// whyEnded returns nil while a term lasts. One that ended with no cause of its own
// counts as lost.
func whyEnded(term context.Context) error {
	cause := context.Cause(term)
	if cause != nil && errors.Is(term.Err(), cause) {
		return fmt.Errorf("%w: the lease has ended", lease.ErrStandby)
	}
	return cause
}

// standbyReports decides which of a standby's errors the user is told.
type standbyReports struct {
	last      string    // what was last said about the lease's holder
	reminders int       // reports of the present outage
	next      time.Time // of its next report
}

// due is true once for each reason to stand by, and again and again for an outage.
func (r *standbyReports) due(err error) bool {
	if storeFailureIn(err) == nil {
		changed := err.Error() != r.last
		*r = standbyReports{last: err.Error()}
		return changed
	}
	if time.Now().Before(r.next) {
		return false
	}
	wait := Doubled(firstReminder, r.reminders, lastReminder)
	*r = standbyReports{reminders: r.reminders + 1, next: time.Now().Add(wait)}
	return true
}
