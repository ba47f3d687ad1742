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

	// These are index entries; see index.go.
	kindActionByPost   kind = "action-by-post"
	kindReplyByMessage kind = "reply-by-message"
)

// maxKeyBytes leaves room for the overhead within PostgreSQL's 2,704 bytes for an entry
// of the primary key. The server's own refusal has a code that other failures share.
const maxKeyBytes = 2600

// rowKey is the primary key of a row.
type rowKey struct {
	bot       string
	kind      kind
	community publish.Community // of a reply or a ruling; an index entry has its digest as the Scope
	id        string
}

// values returns the key as an SQL list, in the order of the table's columns.
func (k rowKey) values() string {
	return textList([]string{k.bot, string(k.kind), string(k.community.Platform), string(k.community.Scope), k.id})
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
	key     rowKey
	record  string // JSON
	entries []row  // the index entries that are written with it
}

func newRow[R any](key rowKey, record R, entries ...row) (row, error) {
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
	return row{key, string(data), entries}, nil
}

// checkIDs refuses what a text column cannot hold.
func checkIDs(ids ...string) error {
	for _, id := range ids {
		if !isStorable(id) {
			return fmt.Errorf("%w: PostgreSQL cannot store the id %.100q; it must be UTF-8 without a NUL",
				opennotes.ErrInvalidArgument, id)
		}
	}
	return nil
}

func checkCommunity(c publish.Community) error { return checkIDs(string(c.Platform), string(c.Scope)) }

func isStorable(id string) bool { return utf8.ValidString(id) && !strings.ContainsRune(id, 0) }

// conflict says what becomes of a row that is already there.
type conflict string

const (
	replace conflict = `DO UPDATE SET record = excluded.record WHERE stored.record <> excluded.record`
	keep    conflict = `DO NOTHING`
)

// insertIf returns a statement that writes the rows and their entries if the condition holds.
// It yields a row if the condition held, even when all the rows were there already.
func insertIf(condition string, onConflict conflict, rows ...row) string {
	var values []string
	for _, record := range rows {
		for _, r := range append([]row{record}, record.entries...) {
			values = append(values, `(`+r.key.values()+`, `+text(r.record)+`)`)
		}
	}
	return `WITH allowed AS (SELECT WHERE ` + condition + `),
		written AS (
			INSERT INTO opennotes_records AS stored (bot, kind, platform, scope, id, record)
			SELECT given.* FROM allowed, (VALUES ` + strings.Join(values, ", ") + `) AS given
			ON CONFLICT (bot, kind, platform, scope, id) ` + string(onConflict) + `)
		SELECT 1 FROM allowed`
}
