package pgstore

import (
	"context"
	"database/sql"
	"fmt"
)

const version = 1

var version1 = []string{
	`CREATE TABLE IF NOT EXISTS opennotes_records (
		bot      text NOT NULL,
		kind     text NOT NULL,
		platform text NOT NULL,
		scope    text NOT NULL,
		id       text NOT NULL,
		record   text NOT NULL,
		PRIMARY KEY (bot, kind, platform, scope, id))`,
	`CREATE TABLE IF NOT EXISTS opennotes_version (version integer PRIMARY KEY)`,
	`INSERT INTO opennotes_version SELECT 1 WHERE NOT EXISTS (SELECT FROM opennotes_version)`,
}

// migrate takes a lock first, since two replicas' CREATE TABLE IF NOT EXISTS collide.
// Once the tables exist, it needs no right to create any.
func migrate(ctx context.Context, db *sql.DB) error {
	tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after Commit
	if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('opennotes_version', 0))`); err != nil {
		return err
	}
	var missing bool
	if err := tx.QueryRowContext(ctx, `SELECT to_regclass('opennotes_version') IS NULL`).Scan(&missing); err != nil {
		return err
	}
	for i := 0; missing && i < len(version1); i++ {
		if _, err := tx.ExecContext(ctx, version1[i]); err != nil {
			return err
		}
	}
	var found int
	if err := tx.QueryRowContext(ctx, `SELECT max(version) FROM opennotes_version`).Scan(&found); err != nil {
		return err
	}
	if found > version {
		return fmt.Errorf("they have version %d, and this SDK reads up to %d; upgrade the SDK", found, version)
	}
	return tx.Commit()
}
