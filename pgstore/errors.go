package pgstore

import (
	"errors"
	"fmt"
	"strings"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// ErrUnusable is a failure that waiting cannot cure: a wrong password, missing rights, a
// dropped table or database, a damaged row, or tables of a later version. It does not
// match ErrStandby, so it ends Run.
//
// Behind PgBouncer a dropped database is an outage instead, and lasts until an operator
// acts: PgBouncer answers for it as it does for a server that is down.
var ErrUnusable = errors.New("pgstore: the database needs an operator")

// errRefused means that a statement ran, and did nothing because its condition was false.
var errRefused = outage(errors.New("the tables changed during the call"))

// errReadOnly names a remedy for each way in which closing a connection fails to lead the
// next one to the new primary.
var errReadOnly = errors.New("the server is read-only, as a replica is; if that outlasts a failover, " +
	"add target_session_attrs=read-write to a DSN of several hosts, " +
	"point PgBouncer at the primary and have it RECONNECT, or Reset the pool behind stdlib.OpenDBFromPool")

// outage marks a failure that waiting may cure.
func outage(cause error) error {
	return fmt.Errorf("pgstore: %w: %w", lease.ErrUnavailable, cause)
}

func unusable(cause error) error {
	return fmt.Errorf("%w: %w", ErrUnusable, cause)
}

func damaged(k kind, id string, cause error) error {
	return unusable(fmt.Errorf("the row of %s %q in opennotes_records is damaged; restore or delete it: %w", k, id, cause))
}

// sqlState is PostgreSQL's code for an error. Its first two characters are a class.
type sqlState string

const (
	classBadData      sqlState = "22"
	classBadLogin     sqlState = "28"
	classBadStatement sqlState = "42" // such as a missing table, column or right

	protocolViolation sqlState = "08P01" // PgBouncer's code for all its own errors
	uniqueViolation   sqlState = "23505"
	readOnlyServer    sqlState = "25006"
	undefinedDatabase sqlState = "3D000"
	undefinedSchema   sqlState = "3F000"
	duplicateObject   sqlState = "42710"
	duplicateTable    sqlState = "42P07"
)

// stateOf returns "" for an error that did not come from the server.
func stateOf(err error) sqlState {
	var coded interface{ SQLState() string } // both pgx and lib/pq have this
	if errors.As(err, &coded) {
		return sqlState(coded.SQLState())
	}
	return ""
}

func (s sqlState) in(class sqlState) bool { return strings.HasPrefix(string(s), string(class)) }

// classify decides whether waiting may cure a failed call. When in doubt, it may.
func (d *database) classify(err error) error {
	if errors.Is(err, lease.ErrStandby) || errors.Is(err, ErrUnusable) {
		return err
	}
	state := stateOf(err)
	poolerRefusedLogin := state == protocolViolation && strings.Contains(err.Error(), "authentication failed")
	switch {
	case state.in(classBadLogin), poolerRefusedLogin:
		return unusable(fmt.Errorf("the login was refused; check the user and the password: %w", err))
	case state == undefinedDatabase: // pg_restore --create drops it for a moment
		return d.unusableAfterGrace(err)
	case state.in(classBadStatement), state.in(classBadData), state == undefinedSchema:
		return unusable(err)
	case state == readOnlyServer:
		return outage(fmt.Errorf("%w: %w", errReadOnly, err))
	}
	return outage(err)
}
