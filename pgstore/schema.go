package pgstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
)

const version = 1

const (
	createRecords = `CREATE TABLE opennotes_records (
		bot      text NOT NULL,
		kind     text NOT NULL,
		platform text NOT NULL,
		scope    text NOT NULL,
		id       text NOT NULL,
		record   text NOT NULL,
		PRIMARY KEY (bot, kind, platform, scope, id));`
	createVersion = `CREATE TABLE opennotes_version (version integer PRIMARY KEY);
		INSERT INTO opennotes_version VALUES (1);`
)

// SQL expressions about the tables. Those of the first group work even if one is missing.
const (
	recordsTable = `to_regclass('opennotes_records')::oid`
	versionTable = `to_regclass('opennotes_version')::oid`
	hasKey       = `EXISTS (SELECT FROM pg_index WHERE indrelid = ` + recordsTable + ` AND indisprimary)`
	hasRights    = `(has_any_column_privilege(` + recordsTable + `, 'SELECT')
		AND has_any_column_privilege(` + recordsTable + `, 'INSERT')
		AND has_any_column_privilege(` + recordsTable + `, 'UPDATE')
		AND has_any_column_privilege(` + versionTable + `, 'SELECT'))`
	isReadOnly  = `current_setting('transaction_read_only')::boolean`
	isRestoring = `EXISTS (SELECT FROM pg_stat_activity
		WHERE datname = current_database() AND application_name = 'pg_restore')`

	// isWhole is false in the middle of a restore, which adds the primary key after the
	// rows. It names both tables, which locks them against a restore that is starting.
	// Every transaction names them in this order, as pg_restore does, to avoid a deadlock.
	isWhole = `((SELECT max(version) FROM opennotes_version) = 1
		AND NOT EXISTS (SELECT FROM opennotes_records LIMIT 0) AND ` + hasKey + `)`
	isWritable = `(` + isWhole + ` AND ` + hasRights + ` AND NOT ` + isReadOnly + `)`
)

// inspection is the state of the tables.
type inspection struct {
	table           tableID // 0 if opennotes_records is missing
	hasVersionTable bool
	hasKey          bool
	hasRights       bool // false if a table is missing
	version         int  // 0 if it is missing or cannot be read
	readOnly        bool
	restoring       bool // pg_restore is connected
}

func inspect(ctx context.Context, c connection) (inspection, error) {
	const selection = `SELECT coalesce(` + recordsTable + `::bigint, 0), ` + versionTable + ` IS NOT NULL, ` +
		hasKey + `, coalesce(` + hasRights + `, false), ` + isReadOnly + `, ` + isRestoring
	var found inspection
	err := c.query(ctx, `true`, selection, func(row *sql.Rows) error {
		return row.Scan(&found.table, &found.hasVersionTable, &found.hasKey,
			&found.hasRights, &found.readOnly, &found.restoring)
	})
	if err != nil || !found.hasRights {
		return found, err
	}
	err = c.query(ctx, `true`, `SELECT coalesce(max(version), 0) FROM opennotes_version`, func(row *sql.Rows) error {
		return row.Scan(&found.version)
	})
	if stateOf(err).in(classBadStatement) { // a restore has dropped the table meanwhile
		return found, nil
	}
	return found, err
}

// problemWith returns nil if the tables are in working order.
func (d *database) problemWith(found inspection) error {
	var cause error
	switch {
	case found.version > version:
		return unusable(fmt.Errorf("the tables have version %d, and this SDK reads up to %d; upgrade the SDK",
			found.version, version))
	case found.table != 0 && !found.hasKey:
		d.restartGrace() // this stage may be long, and the rights come after it
		return outage(errors.New("opennotes_records has no primary key, as in the middle of a restore"))
	case found.table == 0:
		cause = errors.New("the table opennotes_records is missing; restore it, or check the search_path")
	case !found.hasVersionTable:
		cause = errors.New("the table opennotes_version is missing; restore it, or check the search_path")
	case !found.hasRights:
		cause = errors.New("the role lacks rights; " +
			"grant it SELECT, INSERT and UPDATE on opennotes_records, and SELECT on opennotes_version")
		if d.knows(found.table) { // no restore has replaced the table, so none will grant them
			return unusable(cause)
		}
	case found.version < version:
		cause = errors.New("the table opennotes_version holds no version; restore it")
	default:
		return nil
	}
	if found.restoring {
		return outage(errors.New("pg_restore has not finished with the tables"))
	}
	return d.unusableAfterGrace(cause)
}

// prepare creates the tables on a first start, and checks them. Once they exist, it
// needs no right to create any, and takes no lock that another Open could wait for.
func (d *database) prepare(ctx context.Context) error {
	var found inspection
	err := d.pool.run(ctx, func(ctx context.Context, c connection) (err error) {
		found, err = inspect(ctx, c)
		if err == nil && found.isFirstStart() {
			err = createTables(ctx, c, found)
		}
		if err != nil {
			return err
		}
		// Even if this replica created nothing: had another just done so, the first
		// inspection could have seen a part of the tables.
		found, err = inspect(ctx, c)
		return err
	})
	if err != nil {
		return d.classify(fmt.Errorf("preparing the tables: %w", err))
	}
	if err := d.problemWith(found); err != nil {
		return err
	}
	d.noteTable(found.table)
	return nil
}

// isFirstStart is false if only the records are missing: an empty table in their place
// would have every reply posted again.
func (found inspection) isFirstStart() bool {
	halfRestored := found.restoring || (found.table != 0 && !found.hasKey)
	return !found.hasVersionTable && !halfRestored
}

// createTables also succeeds if another replica creates them at the same moment.
func createTables(ctx context.Context, c connection, found inspection) error {
	statements := createVersion
	if found.table == 0 {
		statements = createRecords + createVersion
	}
	_, err := c.exec(ctx, statements)
	if slices.Contains([]sqlState{uniqueViolation, duplicateTable, duplicateObject}, stateOf(err)) {
		return nil
	}
	return err
}
