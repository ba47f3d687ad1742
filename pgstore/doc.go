// Package pgstore is for a bot that runs as several replicas, or on a machine without a
// lasting disk. A bot on one machine does not need it: adapter.Options.Dir keeps the same
// records in a folder, which [Store.ImportDir] can copy in later.
//
// It keeps the publisher's and the worker's records in PostgreSQL 14 or later. One replica
// is the leader and acts, and the others stand by. Members' commands work on all of them.
//
//	store, err := pgstore.Open(ctx, db, "my-bot")
//	if err != nil {
//		return err
//	}
//	options.Stores = store.Stores() // for adapter.Open
//
// It uses database/sql, and you bring the driver. It holds no connection and changes no
// session, so a pooler in transaction mode works. docs/operating.md is the operator's
// manual, and the rest of this page says how the package works.
//
// # The tables
//
// opennotes_version holds the version of the tables, which is 1. opennotes_records holds each
// record as JSON, by bot, kind, community and id. The leases, the wake-ups and the index
// entries are rows in it too. So a bot needs no right but SELECT, INSERT and UPDATE, and no
// release has had to alter a table.
//
// A member's command reads only the rows of its own notes or posts, through the primary key.
// index.go explains the index, and how it stays right beside an earlier release.
//
// # The lease
//
// A bot has one lease for its publishers and one for its workers, so their leaders may be
// different replicas. Each is a row with a holder, a term and an expiry by the database's
// clock. The leader renews it every second, for 7 s. A standby takes it once it has expired.
// That clock may be set back, so a standby also takes a row that it has seen unchanged for
// 7 s by its own. These invariants hold:
//
//   - A leader ends its term before the lease can be taken: it counts 5 s from the start of
//     its last successful renewal, and the others count 7 s from a later moment. If the
//     database's clock jumps forward, the leader learns of its loss at its next write.
//   - A save checks the term in the statement that writes, so an old leader cannot
//     save, whatever it believes. A save comes before every step, so it begins no step either.
//   - A save that is under way lands before the next term begins, or never.
//   - A renewal waits for no save, neither for a row lock nor for a connection.
//   - Nobody reads or writes a table that is half restored. A restore adds the primary key
//     after the rows, and a replica that saw the old table then waits 5 s more before it leads.
//
// A leader that is frozen inside a step can still finish that step after a standby has repeated
// it. Only a platform that drops a repeated nonce closes that gap.
//
// # Wake-ups
//
// A standby stores its wake-ups in one row for each lease, and the leader collects them twice
// a second. While nobody leads, the newest 10,000 are kept.
//
// # Statements
//
// Every write is one message to the database, which commits it without hearing from the
// replica again. So a replica that freezes or vanishes holds no lock. Every read is one
// short transaction, which a pooler keeps on one connection. statements.go explains why
// values are written into the SQL, and how that is made safe.
//
// Loads and saves use at most 8 connections, and leave one of the pool for the leases. A call
// gives up after 5 s without an answer. A connection on which a call failed is closed, so that
// the next one can find a new primary.
package pgstore
