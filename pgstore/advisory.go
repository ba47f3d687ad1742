package pgstore

// Release fe8c065 chose its leader by a session's advisory lock. Its replicas know
// nothing of the lease's row, so in a rolling upgrade they must win: while one holds
// the lock, the lease cannot be taken or renewed, and no save lands.

// advisoryKey returns an SQL expression for that release's key.
func advisoryKey(name string) string {
	return `hashtextextended(` + text(name) + `, ` + recordsTable + `::bigint)`
}

// advisoryLockIsHeld returns an SQL condition. pg_locks shows a key in two halves.
func advisoryLockIsHeld(name string) string {
	return `EXISTS (SELECT FROM pg_locks
		WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND objsubid = 1
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
		AND (classid::bigint << 32 | objid::bigint) = ` + advisoryKey(name) + `)`
}

// excludeAdvisoryLock returns an SQL condition: nobody holds the lock, and nobody can
// take it before this transaction ends. So an old replica loads whatever it writes.
//
// The shared lock alone would miss a lock that a pooler has left on this very session.
func excludeAdvisoryLock(name string) string {
	return `(pg_try_advisory_xact_lock_shared(` + advisoryKey(name) + `) AND NOT ` + advisoryLockIsHeld(name) + `)`
}
