package pgstore

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

const (
	maxBotName  = 100 // characters
	minPoolSize = 3   // one connection each for the publisher, the worker and their leases
)

// Store holds one bot's records. Give [Store.Stores] to adapter.Open, or each part to
// its loop's Config.
//
// A failure that waiting may cure matches ErrStandby of either package, so Run outlasts
// it. A failure that needs an operator matches [ErrUnusable], and ends Run.
type Store struct {
	Moderation *ModerationStore
	Publish    *PublishStore
}

// Open checks the tables, and creates them in db's current schema if its search_path
// has none. Replicas share a bot name, of up to 100 characters, and bots with other
// names share nothing.
//
// Set db's limit on open connections first, if it has one: the store always leaves one
// of them free for renewing its leases. It cannot see the limit of a pool behind db, as
// with pgx's stdlib.OpenDBFromPool, so pass that limit to db.SetMaxOpenConns.
//
// There is nothing to close but db.
func Open(ctx context.Context, db *sql.DB, bot string) (*Store, error) {
	if db == nil {
		return nil, fmt.Errorf("%w: pgstore needs a database, from sql.Open", opennotes.ErrInvalidArgument)
	}
	if strings.TrimSpace(bot) == "" || !isLine(bot) || utf8.RuneCountInString(bot) > maxBotName {
		return nil, fmt.Errorf("%w: pgstore needs a bot name of 1 to %d printable characters",
			opennotes.ErrInvalidArgument, maxBotName)
	}
	if limit := db.Stats().MaxOpenConnections; limit > 0 && limit < minPoolSize {
		return nil, fmt.Errorf("%w: pgstore needs a pool of at least %d connections; raise SetMaxOpenConns",
			opennotes.ErrInvalidArgument, minPoolSize)
	}
	database := newDatabase(newPool(db))
	if err := database.prepare(ctx); err != nil {
		return nil, err
	}
	return &Store{
		Moderation: &ModerationStore{newPart(database, bot, "moderation")},
		Publish:    newPublishStore(database, bot),
	}, nil
}

// Stores returns both parts, for [adapter.Options].
func (s *Store) Stores() adapter.Stores {
	return adapter.Stores{Publish: s.Publish, Moderation: s.Moderation}
}

// part is what the publisher's and the worker's stores have in common.
type part struct {
	database *database
	bot      string
	lease    *leaseRow
	wakeUps  rowKey
}

func newPart(database *database, bot, owner string) *part {
	return &part{
		database: database,
		bot:      bot,
		lease:    newLeaseRow(database, bot, owner),
		wakeUps:  rowKey{bot: bot, kind: kindWakeUps, id: owner},
	}
}

// isLine reports whether s is UTF-8 without control characters.
func isLine(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}
