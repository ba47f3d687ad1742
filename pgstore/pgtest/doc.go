// Package pgtest tests pgstore on a real PostgreSQL, with pgx. It is a module of its
// own so that the SDK needs no driver. The tests start a server from the programs in
// $PG_BIN, and restart it.
package pgtest
