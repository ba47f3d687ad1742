package loop

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

// Look is one pass over one community.
type Look struct {
	Who    opennotes.Identity
	ID     opennotes.CommunityID
	Tenure context.Context // differs from the last look's if another process may have used the store
	Polled bool            // it is Poll's, not Run's
	Woken  bool
	Busy   bool // it is real work, and so outside the budget; Try sets it, and a Keeper may

	loop     *Loop
	member   *member
	calls    atomic.Int64
	failures []error // of a polled look
}

func (k *Look) run(ctx context.Context) error {
	unlock, err := k.loop.looking.Lock(ctx, k.member.key)
	if err != nil {
		return err
	}
	defer unlock()
	if _, err = k.loop.pause(); err == nil {
		err = k.look(ctx)
	}
	if err == nil {
		return nil
	}
	if !errors.As(err, new(*pausedError)) {
		k.loop.heed(err)
	}
	return k.loop.name(k.member.key, err)
}

func (k *Look) look(ctx context.Context) error {
	m, began := k.member, time.Now()
	k.loop.mu.Lock()
	k.Who, k.ID = m.who, m.id
	k.loop.mu.Unlock()
	ctx = retry.CountAttempts(opennotes.ContextWithIdentity(ctx, k.Who), &k.calls)
	if !began.Before(m.idExpires) {
		if err := k.identify(ctx); err != nil {
			return err
		}
	}
	if err := m.keeper.Look(ctx, k); err != nil {
		return err
	}
	maps.DeleteFunc(m.setbacks, func(_ string, s setback) bool { return s.until.Before(began) }) // due, and not tried
	k.loop.mu.Lock()
	defer k.loop.mu.Unlock()
	m.lastSync, m.failing = began, len(m.setbacks)
	return nil
}

// identify asks for the community's id, which changes if the server is rebuilt.
func (k *Look) identify(ctx context.Context) error {
	community, err := k.loop.config.Client.Communities.Lookup(ctx, k.Who, opennotes.LookupCommunityParams{})
	if err != nil {
		unknown := errors.Is(err, opennotes.ErrNotFound) && strings.HasPrefix(answerIn(err).Message, "Community server not found")
		if k.loop.single() && (unknown || errors.Is(err, opennotes.ErrInvalidArgument) && k.calls.Load() == 0) {
			return fatalError{err}
		}
		return err
	}
	if community.ID != k.ID {
		k.ID, k.member.keeper = community.ID, k.loop.config.NewKeeper()
		k.loop.mu.Lock()
		k.member.id = k.ID
		k.loop.mu.Unlock()
	}
	k.Confirm()
	return nil
}

// Confirm says that the server has just shown rows with this ID, which saves looking
// it up. Otherwise it expires within the hour, at a time unlike the others'.
func (k *Look) Confirm() {
	k.member.idExpires = time.Now().Add(30*time.Minute + rand.N(20*time.Minute))
}

// Item is one action or note.
type Item struct {
	Key   string
	State string                              // a change ends a setback
	Name  func(failures int, err error) error // makes the error that the user sees
}

// setback holds a failing item back.
type setback struct {
	state    string
	failures int
	until    time.Time
	err      error
}

// Try does the work on an item, and reports whether it is done. A failure is reported,
// and holds the item back for 1, 2, 4 and up to 32 intervals. Poll's caller sets
// the pace of calls to the server, so there only the adapter's failures do. An
// error means that the look must end.
func (k *Look) Try(ctx context.Context, item Item, work func() error) (done bool, stop error) {
	last := k.member.setbacks[item.Key]
	if last.state != item.State {
		last = setback{}
	}
	if time.Now().Before(last.until) && (!k.Polled || FromAdapter(last.err)) {
		k.failures = append(k.failures, last.err)
		return false, nil
	}
	if _, err := k.loop.pause(); err != nil {
		return false, err
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	before := k.calls.Load()
	err := work()
	k.Busy = k.Busy || k.calls.Load() > before
	switch {
	case err == nil:
		delete(k.member.setbacks, item.Key)
		return true, nil
	case isFatal(err) || answerIn(err).RetryAfter > 0 || !FromAdapter(err) && errors.Is(err, lease.ErrStandby):
		return false, err
	case ctx.Err() != nil:
		return false, ctx.Err()
	}
	err = item.Name(last.failures+1, err)
	k.member.setbacks[item.Key] = setback{item.State, last.failures + 1, time.Now().Add(k.loop.config.Interval << min(last.failures, 5)), err}
	if errors.Is(err, ErrPermanent) {
		k.member.setbacks[item.Key] = setback{item.State, last.failures + 1, time.Now().AddDate(100, 0, 0), err}
	}
	if k.failures = append(k.failures, err); !k.Polled {
		k.loop.Report(err)
	}
	return false, nil
}

// Due returns the keys of the failing items that are no longer held back.
func (k *Look) Due() (keys []string) {
	for key, s := range k.member.setbacks {
		if !time.Now().Before(s.until) {
			keys = append(keys, key)
		}
	}
	return keys
}
