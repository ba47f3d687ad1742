package pgstore

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

const (
	renewInterval = time.Second
	renewDeadline = 5 * time.Second // a leader that has not renewed for this long ends its term
	leaseDuration = 7 * time.Second // after which a standby may take the lease
	leaseTimeout  = 3 * time.Second // for one read or write of the lease's row
)

// leaseRecord is the JSON in a lease's row.
type leaseRecord struct {
	Holder  string    `json:"holder"`
	Term    int64     `json:"term"`
	Expires time.Time `json:"expires"` // by the database's clock

	// Indexed says that every reply has its index entries; see index.go.
	Indexed bool `json:"indexed"`
}

// rowLock is the lock on the lease's row that a write takes first.
type rowLock string

// A takeover waits for the saves under way, and later saves wait for it and then see the
// new term. A renewal and a save never wait for each other.
const (
	forSave     rowLock = `FOR KEY SHARE`
	forRenewal  rowLock = `FOR NO KEY UPDATE`
	forTakeover rowLock = `FOR UPDATE`
)

// leaseRow is one Store's view of the lease of a bot's publishers, or of its workers.
type leaseRow struct {
	database *database
	key      rowKey
	name     string // for messages, and for the advisory lock; see advisory.go
	holder   string // random, so no restored row can name this process by chance

	shared lease.Func           // lets this process's callers share a term
	held   atomic.Pointer[term] // not nil while any of them has not released it

	// completeIndex is nil for the workers' lease. For the publishers', it begins each term
	// that follows another replica's.
	completeIndex func(context.Context, *term) error

	// Only acquire uses these, and shared lets one call of it run at a time.
	seen      string    // the row's JSON, as last read
	seenSince time.Time // when it was first read so, by this process's monotonic clock
	bypassed  bool      // a replica has led by the advisory lock since this one's last term
}

func newLeaseRow(database *database, bot, owner string) *leaseRow {
	l := &leaseRow{
		database: database,
		key:      rowKey{bot: bot, kind: kindLease, id: owner},
		name:     fmt.Sprintf("%s for bot %q", owner, bot),
		holder:   rand.Text(),
	}
	l.shared = lease.Share(l.acquire)
	return l
}

// lock returns statements that lock the row. isWhole says why the version comes first.
func (l *leaseRow) lock(mode rowLock) string {
	return `SELECT 1 FROM opennotes_version;
		SELECT 1 FROM opennotes_records WHERE ` + l.key.matches() + ` ` + string(mode) + `;`
}

// call bounds one read or write of the row.
func (l *leaseRow) call(ctx context.Context, w work) error {
	ctx, cancel := context.WithTimeoutCause(ctx, leaseTimeout, errSilent)
	defer cancel()
	return l.database.callNow(ctx, w)
}

// leaseState is what a replica reads before it asks for the lease.
type leaseState struct {
	table          tableID
	now            time.Time // by the database's clock
	stored         string    // the row's JSON, or "" if there is no row
	advisoryLocked bool
}

func (l *leaseRow) read(ctx context.Context) (leaseState, error) {
	selection := `SELECT ` + recordsTable + `::bigint,
		(extract(epoch FROM clock_timestamp()) * 1000000)::bigint,
		coalesce((SELECT record FROM opennotes_records WHERE ` + l.key.matches() + `), ''),
		` + advisoryLockIsHeld(l.name)
	var state leaseState
	var microseconds int64
	err := l.call(ctx, func(ctx context.Context, c connection) error {
		return c.query(ctx, isWritable, selection, func(row *sql.Rows) error {
			return row.Scan(&state.table, &microseconds, &state.stored, &state.advisoryLocked)
		})
	})
	if err != nil {
		return leaseState{}, err
	}
	state.now = time.UnixMicro(microseconds)
	return state, nil
}

// acquire begins a term if the lease is free. A standby only reads.
func (l *leaseRow) acquire(ctx context.Context) (context.Context, func(), error) {
	state, err := l.read(ctx)
	if err != nil {
		return nil, nil, err
	}
	// A restored row says nothing about the leader from before the restore, whose term
	// may last until its renewDeadline.
	if replacedAt := l.database.noteTable(state.table); time.Since(replacedAt) < renewDeadline {
		return nil, nil, outage(errors.New("the tables were just restored, and the last leader may still be acting"))
	}
	if state.advisoryLocked {
		l.bypassed = true
		return nil, nil, fmt.Errorf("%w, with the advisory lock of an earlier release", l.errTaken())
	}
	// Nobody can renew a row that is missing or damaged, so it counts as expired.
	var last leaseRecord
	_ = json.Unmarshal([]byte(state.stored), &last)
	expired := !last.Expires.After(state.now)
	abandoned := l.unchangedFor(state.stored) >= leaseDuration
	own := last.Holder == l.holder // that term has ended, even if its release failed
	if !expired && !abandoned && !own {
		return nil, nil, l.errTaken()
	}

	t := &term{lease: l, number: last.Term + 1, table: state.table}
	t.indexed.Store(last.Indexed && own && !l.bypassed)
	release, err := l.begin(ctx, t, state.stored)
	if err != nil {
		return nil, nil, err
	}
	l.bypassed = false
	if l.completeIndex != nil && !t.indexed.Load() {
		if err := l.completeIndex(ctx, t); err != nil {
			release()
			return nil, nil, err
		}
	}
	return t.ctx, release, nil
}

// begin starts a term, unless the row has changed since it was read.
func (l *leaseRow) begin(ctx context.Context, t *term, stored string) (release func(), err error) {
	began := time.Now()
	// A write that ctx cut short could still land, and block the others until it expires.
	err = l.call(context.WithoutCancel(ctx), func(ctx context.Context, c connection) error {
		return c.execOrRefuse(ctx, l.takeover(t, stored))
	})
	if errors.Is(err, errRefused) {
		return nil, l.errTaken()
	}
	if err != nil {
		return nil, err
	}
	stop := t.start(began)
	l.held.Store(t)
	return func() {
		l.held.Store(nil)
		stop()
	}, nil
}

// unchangedFor notes a reading of the row, and returns for how long it has read the same.
// Every renewal changes the row, so at least that long has passed since the last one began.
// Unlike the row's expiry, this holds even if the database's clock is set back.
func (l *leaseRow) unchangedFor(stored string) time.Duration {
	if stored != l.seen || l.seenSince.IsZero() {
		l.seen = stored
		l.seenSince = time.Now()
	}
	return time.Since(l.seenSince)
}

// takeover returns the statements of begin.
func (l *leaseRow) takeover(t *term, stored string) string {
	return l.lock(forTakeover) + `
		INSERT INTO opennotes_records AS stored (bot, kind, platform, scope, id, record)
		SELECT ` + l.key.values() + `, ` + t.record(leaseDuration) + ` WHERE ` + t.mayAct() + `
		ON CONFLICT (bot, kind, platform, scope, id)
		DO UPDATE SET record = excluded.record WHERE stored.record = ` + text(stored)
}

func (l *leaseRow) errTaken() error {
	return fmt.Errorf("pgstore: %w: another replica is acting as %s", lease.ErrStandby, l.name)
}
