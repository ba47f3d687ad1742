package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// batchSize is the number of rows in one statement of an import.
const batchSize = 1000

// save writes rows under the lease. If this process does not hold the lease, save takes
// it for the time being.
func (p *part) save(ctx context.Context, onConflict conflict, rows ...row) error {
	_, release, err := p.lease.shared(ctx)
	if err != nil {
		return err
	}
	defer release()
	term := p.lease.held.Load()
	for batch := range slices.Chunk(rows, batchSize) {
		statements := p.lease.lock(forSave) + insertIf(term.fence(), onConflict, batch...)
		if err := term.exec(ctx, p.database.call, statements); err != nil {
			return err
		}
	}
	return nil
}

// add writes a row that any replica may write.
func (p *part) add(ctx context.Context, onConflict conflict, r row) error {
	return p.database.call(ctx, func(ctx context.Context, c connection) error {
		return c.execOrRefuse(ctx, insertIf(isWritable, onConflict, r))
	})
}

// load returns a community's rows of some kinds.
func (p *part) load(ctx context.Context, community publish.Community, kinds ...kind) ([]row, error) {
	platform := string(community.Platform)
	scope := string(community.Scope)
	if err := checkIDs(platform, scope); err != nil {
		return nil, err
	}
	var wanted []string
	for _, k := range kinds {
		wanted = append(wanted, text(string(k)))
	}
	selection := `SELECT kind, id, record FROM opennotes_records
		WHERE bot = ` + text(p.bot) + ` AND kind IN (` + strings.Join(wanted, ", ") + `)
		AND platform = ` + text(platform) + ` AND scope = ` + text(scope)

	condition := isWhole
	if p.lease.held.Load() != nil {
		condition = isWritable // a read-only replica may lag, and a leader acts on what it reads
	}
	var loaded []row
	err := p.database.call(ctx, func(ctx context.Context, c connection) error {
		loaded = nil
		return c.query(ctx, condition, selection, func(rows *sql.Rows) error {
			r := row{key: rowKey{bot: p.bot, community: community}}
			err := rows.Scan(&r.key.kind, &r.key.id, &r.record)
			loaded = append(loaded, r)
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return loaded, nil
}

// decode returns the records in the rows of one kind.
func decode[R any](rows []row, k kind) ([]R, error) {
	var records []R
	for _, r := range rows {
		if r.key.kind != k {
			continue
		}
		var record R
		if err := json.Unmarshal([]byte(r.record), &record); err != nil {
			return nil, damaged(k, r.key.id, err)
		}
		records = append(records, record)
	}
	return records, nil
}

// appendRows encodes records for an import.
func appendRows[R any](rows []row, records []R, encode func(R) (row, error)) ([]row, error) {
	for _, record := range records {
		r, err := encode(record)
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
	return rows, nil
}
