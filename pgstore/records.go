package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// batchSize is the number of records in one statement of an import.
const batchSize = 1000

// save writes rows under the lease. If this process does not hold the lease, save takes
// it for the time being.
func (p *part) save(ctx context.Context, onConflict conflict, rows ...row) error {
	_, release, err := p.lease.shared(ctx)
	if err != nil {
		return err
	}
	defer release()
	return p.saveIn(ctx, p.lease.held.Load(), onConflict, rows)
}

// saveIn writes rows for as long as a term lasts.
func (p *part) saveIn(ctx context.Context, t *term, onConflict conflict, rows []row) error {
	for batch := range slices.Chunk(rows, batchSize) {
		statements := p.lease.lock(forSave) + insertIf(t.fence(), onConflict, batch...)
		if err := t.exec(ctx, p.database.call, statements); err != nil {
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
func (p *part) load(ctx context.Context, c publish.Community, kinds ...kind) ([]row, error) {
	if err := checkCommunity(c); err != nil {
		return nil, err
	}
	return p.read(ctx, p.selectKinds(kinds...)+
		` AND platform = `+text(string(c.Platform))+` AND scope = `+text(string(c.Scope)))
}

// read returns the rows of some SELECTs from selects.go, all as of one moment.
func (p *part) read(ctx context.Context, selections ...string) ([]row, error) {
	condition := isWhole
	if p.lease.held.Load() != nil {
		condition = isWritable // a read-only replica may lag, and a leader acts on what it reads
	}
	var loaded []row
	err := p.database.call(ctx, func(ctx context.Context, c connection) error {
		loaded = nil
		return c.query(ctx, condition, strings.Join(selections, ` UNION ALL `), func(rows *sql.Rows) error {
			r := row{key: rowKey{bot: p.bot}}
			err := rows.Scan(&r.key.kind, &r.key.community.Platform, &r.key.community.Scope, &r.key.id, &r.record)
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
		record, err := decodeRow[R](r)
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, nil
}

func decodeRow[R any](r row) (R, error) {
	var record R
	if err := json.Unmarshal([]byte(r.record), &record); err != nil {
		return record, damaged(r.key.kind, r.key.id, err)
	}
	return record, nil
}
