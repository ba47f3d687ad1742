// Package pgtest tests pgstore on a real PostgreSQL and a real PgBouncer, with pgx and
// lib/pq. It is a module of its own so that the SDK needs no driver.
//
// The tests start their own servers, which listen only on sockets in temporary
// directories. .ci/install-postgres finds the programs, and prints the variables to set.
package pgtest
