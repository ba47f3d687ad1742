package pgstore

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// A replica that is cut off gives up before the database gives its lock away.
const (
	heartbeat      = time.Second
	replicaGivesUp = 5 * time.Second
	serverGivesUp  = "7s"
)

// outage is a failure of the database, which Run waits out.
type outage struct{ cause error }

func (e outage) Error() string   { return "pgstore: the database cannot be used: " + e.cause.Error() }
func (e outage) Unwrap() []error { return []error{lease.ErrStandby, e.cause} }

// sessionKey finds, in a tenure, the connection that holds its lock.
type sessionKey struct{}

// acquire takes the advisory lock of a name, and keeps it until the release or until
// its session fails.
func acquire(ctx context.Context, db *sql.DB, name string) (context.Context, func(), error) {
	conn, err := lockedSession(ctx, db, name)
	if err != nil {
		return nil, nil, err
	}
	tenure, end := context.WithCancelCause(context.WithValue(context.Background(), sessionKey{}, conn))
	lose := func(cause error) {
		end(fmt.Errorf("pgstore: %w: the lock of %s was lost: %w", lease.ErrStandby, name, cause))
	}
	watchdog := time.AfterFunc(replicaGivesUp, func() { lose(errors.New("the database does not answer")) })
	releasing, released := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(released)
		defer discard(conn)
		defer end(nil)
		defer watchdog.Stop()
		for tenure.Err() == nil {
			select {
			case <-releasing: // closing would unlock too, but not by the time that it returns
				_, _ = conn.ExecContext(tenure, `SELECT pg_advisory_unlock_all()`)
				return
			case <-time.After(heartbeat):
			}
			if _, err := conn.ExecContext(tenure, `SELECT 1`); err != nil {
				lose(err)
			}
			watchdog.Reset(replicaGivesUp)
		}
	}()
	return tenure, func() { close(releasing); <-released }, nil
}

func lockedSession(ctx context.Context, db *sql.DB, name string) (*sql.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, replicaGivesUp)
	defer cancel()
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, outage{err}
	}
	// Locks span a database, and the table's id keeps its schemas apart.
	var got bool
	err = conn.QueryRowContext(ctx, `SELECT pg_try_advisory_lock(hashtextextended($1, 'opennotes_records'::regclass::oid::bigint))`, name).Scan(&got)
	if err == nil && !got {
		_ = conn.Close() // back to the pool
		return nil, fmt.Errorf("pgstore: %w: another replica is acting as %s", lease.ErrStandby, name)
	}
	if err == nil { // PostgreSQL has this setting from version 14 on
		_, err = conn.ExecContext(ctx, `SELECT set_config(name, $1, false) FROM pg_settings WHERE name = 'idle_session_timeout'`, serverGivesUp)
	}
	if err != nil {
		discard(conn)
		return nil, outage{err}
	}
	return conn, nil
}

// discard ends a session, so that the pool never gets its lock or its settings.
func discard(conn *sql.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn })
	_ = conn.Close()
}
