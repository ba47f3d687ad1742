package pgstore

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/recordjson"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// kind says what a row of opennotes_records holds. Every release reads only the kinds
// that it knows, so a new kind needs no new version.
type kind string

const (
	kindAction  kind = "action"
	kindReply   kind = "reply"
	kindRuling  kind = "ruling"
	kindLease   kind = "lease"
	kindWakeUps kind = "wake-ups"
)

// maxKeyBytes leaves room for the overhead within PostgreSQL's 2,704 bytes for an entry
// of the primary key. The server's own refusal has a code that other failures share.
const maxKeyBytes = 2600

// rowKey is the primary key of a row.
type rowKey struct {
	bot       string
	kind      kind
	community publish.Community // zero unless the row is a reply or a ruling
	id        string
}

// values returns the key as an SQL list, in the order of the table's columns.
func (k rowKey) values() string {
	return strings.Join([]string{
		text(k.bot),
		text(string(k.kind)),
		text(string(k.community.Platform)),
		text(string(k.community.Scope)),
		text(k.id),
	}, ", ")
}

func (k rowKey) bytes() int {
	return len(k.bot) + len(k.kind) + len(k.community.Platform) + len(k.community.Scope) + len(k.id)
}

// matches returns an SQL condition that selects the row.
func (k rowKey) matches() string {
	return `(bot, kind, platform, scope, id) = (` + k.values() + `)`
}

// row is a record with its key.
type row struct {
	key    rowKey
	record string // JSON
}

func newRow[R any](key rowKey, record R) (row, error) {
	if key.id == "" {
		return row{}, fmt.Errorf("%w: a record needs its ids", opennotes.ErrInvalidArgument)
	}
	if key.bytes() > maxKeyBytes {
		return row{}, fmt.Errorf("%w: a record's ids are too long for PostgreSQL; with the bot's name they may have %d bytes",
			opennotes.ErrInvalidArgument, maxKeyBytes)
	}
	data, err := recordjson.Marshal(record)
	if err != nil {
		return row{}, err
	}
	if err := checkIDs(key.id, string(key.community.Platform), string(key.community.Scope)); err != nil {
		return row{}, err
	}
	return row{key, string(data)}, nil
}

// checkIDs refuses what a text column cannot hold.
func checkIDs(ids ...string) error {
	for _, id := range ids {
		if !utf8.ValidString(id) || strings.ContainsRune(id, 0) {
			return fmt.Errorf("%w: PostgreSQL cannot store the id %.100q; it must be UTF-8 without a NUL",
				opennotes.ErrInvalidArgument, id)
		}
	}
	return nil
}

// conflict says what becomes of a row that is already there.
type conflict string

const (
	replace conflict = `DO UPDATE SET record = excluded.record`
	keep    conflict = `DO NOTHING`
)

// insertIf returns a statement that writes the rows if the condition holds. It yields a
// row if the condition held, even when all the rows were there already.
func insertIf(condition string, onConflict conflict, rows ...row) string {
	values := make([]string, len(rows))
	for i, r := range rows {
		values[i] = `(` + r.key.values() + `, ` + text(r.record) + `)`
	}
	return `WITH allowed AS (SELECT WHERE ` + condition + `),
		written AS (
			INSERT INTO opennotes_records AS stored (bot, kind, platform, scope, id, record)
			SELECT given.* FROM allowed, (VALUES ` + strings.Join(values, ", ") + `) AS given
			ON CONFLICT (bot, kind, platform, scope, id) ` + string(onConflict) + `)
		SELECT 1 FROM allowed`
}
