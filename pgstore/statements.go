package pgstore

import (
	"context"
	"database/sql"
	"strings"
)

// No statement in this package has parameters. Both pgx and lib/pq send a statement with
// parameters in two exchanges, and between them a pooler in transaction mode may switch
// to another server connection. Without parameters they send one message, which may hold
// several statements, and PostgreSQL runs it as one transaction.
//
// So values are written into the SQL. Each string that does, other than a constant of
// this package, goes through [text].

// text returns an SQL literal for a string, which must be UTF-8 without a NUL. No quote or
// backslash of the string reaches the SQL, so it cannot end the literal, and an E literal
// means the same under every setting of the server.
func text(s string) string { return `E'` + escaper.Replace(s) + `'` }

var escaper = strings.NewReplacer(`'`, `\x27`, `\`, `\x5c`)

// These settings last for one transaction. They bound the time for which it holds locks,
// even if this process is gone. READ COMMITTED lets each statement see what was committed
// while the one before it waited for a lock. In a large table the planner overrates a look-up
// of many ids, and JIT would spend longer compiling it than it takes to run.
const (
	beginWrite = `SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
		SET LOCAL statement_timeout = '4s';`
	beginRead = `BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL jit = off;
		SET LOCAL lock_timeout = '4s';
		SET LOCAL idle_in_transaction_session_timeout = '5s';`
)

// connection is borrowed from the pool for one call.
type connection struct {
	conn     *sql.Conn
	answered func() // restarts the wait for the database's next answer
}

// exec runs statements as one transaction. It returns the number of rows that the last
// one wrote or selected.
func (c connection) exec(ctx context.Context, statements string) (int64, error) {
	return c.send(ctx, beginWrite+statements)
}

// execOrRefuse is exec for statements whose last one yields no row if its condition is false.
func (c connection) execOrRefuse(ctx context.Context, statements string) error {
	rows, err := c.exec(ctx, statements)
	if err == nil && rows == 0 {
		return errRefused
	}
	return err
}

// query calls scan for each row of a SELECT, or returns errRefused if the condition is
// false. The tables that the condition reads cannot be altered until the SELECT has ended.
func (c connection) query(ctx context.Context, condition, selection string, scan func(*sql.Rows) error) (err error) {
	defer func() {
		if _, endErr := c.send(ctx, `ROLLBACK`); err == nil {
			err = endErr
		}
	}()
	met, err := c.send(ctx, beginRead+`SELECT 1 WHERE `+condition)
	if err != nil {
		return err
	}
	if met == 0 {
		return errRefused
	}
	// Left to itself, pgx would prepare the statement once, and expect to find it in
	// later transactions. This one is closed before the transaction ends.
	statement, err := c.conn.PrepareContext(ctx, selection)
	if err != nil {
		return err
	}
	defer func() { _ = statement.Close() }()
	rows, err := statement.QueryContext(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		c.answered()
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (c connection) send(ctx context.Context, statements string) (int64, error) {
	result, err := c.conn.ExecContext(ctx, statements)
	if err != nil {
		return 0, err
	}
	c.answered()
	return result.RowsAffected()
}
