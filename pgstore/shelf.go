package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// callTimeout bounds a call through the pool, whose connections have no heartbeat.
const callTimeout = 30 * time.Second

// shelf is the rows of one bot's worker or publisher, and their lock.
type shelf struct {
	db    *sql.DB
	bot   string
	lease lease.Func
}

func newShelf(db *sql.DB, bot, owner string) *shelf {
	name := fmt.Sprintf("%s for bot %q", owner, bot)
	return &shelf{db, bot, lease.Share(func(ctx context.Context) (context.Context, func(), error) { return acquire(ctx, db, name) })}
}

type kind string

const (
	actions kind = "action"
	replies kind = "reply"
	rulings kind = "ruling"
)

// row is a record with its key. An action's has no community.
type row struct {
	kind      kind
	community publish.Community
	id        string
	record    any // becomes JSON
}

// conflict says what becomes of a row that is already there.
type conflict string

const (
	replace conflict = "DO UPDATE SET record = excluded.record"
	keep    conflict = "DO NOTHING"
)

type execFunc func(context.Context, string, ...any) (sql.Result, error)

func (s *shelf) insert(ctx context.Context, exec execFunc, on conflict, r row) error {
	record, err := json.Marshal(r.record)
	if err != nil || r.id == "" {
		return fmt.Errorf("%w: a record needs its ids and valid times", opennotes.ErrInvalidArgument)
	}
	_, err = exec(ctx, `INSERT INTO opennotes_records (bot, kind, platform, scope, id, record) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (bot, kind, platform, scope, id) `+string(on),
		s.bot, string(r.kind), string(r.community.Platform), string(r.community.Scope), r.id, string(record))
	if err != nil {
		return outage{err}
	}
	return nil
}

// write uses the session that holds the lock. So a replica that has lost the lock cannot
// write, whatever it believes.
func (s *shelf) write(ctx context.Context, on conflict, rows ...row) error {
	tenure, release, err := s.lease(ctx)
	if err != nil {
		return err
	}
	defer release()
	for _, r := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.insert(tenure, tenure.Value(sessionKey{}).(*sql.Conn).ExecContext, on, r); err != nil {
			return err
		}
	}
	return nil
}

func read[R any](ctx context.Context, s *shelf, k kind, c publish.Community) (records []R, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	rows, err := s.db.QueryContext(ctx, `SELECT id, record FROM opennotes_records WHERE bot = $1 AND kind = $2 AND platform = $3 AND scope = $4`,
		s.bot, string(k), string(c.Platform), string(c.Scope))
	if err != nil {
		return nil, outage{err}
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var id, text string
		var record R
		if err := rows.Scan(&id, &text); err != nil {
			return nil, outage{err}
		}
		if err := json.Unmarshal([]byte(text), &record); err != nil {
			return nil, fmt.Errorf("pgstore: the row of %s %q in opennotes_records is damaged; restore or delete it: %w", k, id, err)
		}
		records = append(records, record)
	}
	if err := rows.Err(); err != nil {
		return nil, outage{err}
	}
	return records, nil
}
