// Package pgstore keeps the worker's and the publisher's records in PostgreSQL, so that
// several replicas of a bot can run at once. One is the leader and acts, and the others
// stand by. docs/stores.md is the operator's manual.
//
// It uses database/sql, and you bring the driver. It holds no connection and changes no
// session, so a pooler in transaction mode works.
//
// # The lease
//
// A bot has one lease for its publishers and one for its workers. Each is a row with a
// holder, a term and an expiry by the database's clock. The leader renews it every
// second, and a standby takes it once it has expired. These invariants hold:
//
//   - A leader ends its term before the row expires: it counts 5 s from the start of
//     its last successful renewal, and the database counts 7 s from a later moment.
//   - A save checks the term in the statement that writes, so an old leader cannot
//     save, whatever it believes.
//   - A save that is under way lands before the next term begins, or never.
//   - A renewal waits for no save, neither for a row lock nor for a connection.
//   - Nobody reads or writes a table that is half restored.
//
// # Statements
//
// Every write is one message to the database, which commits it without hearing from the
// replica again. So a replica that freezes or vanishes holds no lock. Every read is one
// short transaction, which a pooler keeps on one connection. statements.go explains why
// values are written into the SQL, and how that is made safe.
package pgstore
