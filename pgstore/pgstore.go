// Package pgstore keeps the worker's and the publisher's records in PostgreSQL, so that
// several replicas of a bot can run at once. An advisory lock chooses the one that
// acts, and the others stand by.
//
// It uses database/sql, and you bring the driver. The locks need sessions of their
// own, so connect directly, not through a pooler in transaction mode.
// docs/unattended.md has the tables and the times.
package pgstore

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

// Store holds one bot's records. Give each part to its Config. A failure of the
// database matches ErrStandby of either package, so that Run outlasts it.
type Store struct {
	Moderation *ModerationStore
	Publish    *PublishStore
}

// Open creates the tables in db's current schema, if no replica has yet. Replicas share
// a bot name, of up to 100 characters, and bots with other names share nothing.
//
// An acting worker and an acting publisher each hold one of db's connections. There is
// nothing to close but db.
func Open(ctx context.Context, db *sql.DB, bot string) (*Store, error) {
	switch {
	case db == nil:
		return nil, fmt.Errorf("%w: pgstore needs a database, from sql.Open", opennotes.ErrInvalidArgument)
	case strings.TrimSpace(bot) == "" || !utf8.ValidString(bot) || utf8.RuneCountInString(bot) > 100 || strings.ContainsFunc(bot, unicode.IsControl):
		return nil, fmt.Errorf("%w: pgstore needs a bot name of 1 to 100 printable characters", opennotes.ErrInvalidArgument)
	case db.Stats().MaxOpenConnections == 1 || db.Stats().MaxOpenConnections == 2:
		return nil, fmt.Errorf("%w: pgstore holds two connections and needs a third; raise SetMaxOpenConns", opennotes.ErrInvalidArgument)
	}
	if err := migrate(ctx, db); err != nil {
		return nil, fmt.Errorf("pgstore: preparing the tables: %w", err)
	}
	return &Store{&ModerationStore{newShelf(db, bot, "moderation")}, &PublishStore{newShelf(db, bot, "publish")}}, nil
}
