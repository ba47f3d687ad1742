//go:build unix

package pgtest

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/lib/pq"
	"github.com/stretchr/testify/require"
)

const (
	nobody     = 65534 // the servers refuse to run as root
	socketName = ".s.PGSQL.5432"
	patience   = time.Minute // for what should happen, on a machine that may be very busy
)

// shared is the server of every test that does not stop or copy its own.
var shared server

func TestMain(m *testing.M) {
	if config := os.Getenv("REPLICA_CONFIG"); config != "" {
		if err := replicaMain(config); err != nil {
			log.Fatal(err)
		}
		return
	}
	if os.Getenv("PG_BIN") == "" || os.Getenv("PGBOUNCER") == "" {
		log.Fatal(`PG_BIN and PGBOUNCER must be set; in the repository's root, run: eval "$(.ci/install-postgres)"`)
	}
	// The tests mostly wait for leases, so more of them than cores can run at once.
	if err := flag.Set("test.parallel", "8"); err != nil {
		log.Fatal(err)
	}
	flag.Parse()
	if err := runTests(m); err != nil {
		log.Fatal(err)
	}
}

func runTests(m *testing.M) error {
	dir, err := socketDir()
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	shared = server{dir}
	if err := errors.Join(shared.create(), shared.start()); err != nil {
		return err
	}
	m.Run()
	return shared.stop()
}

// socketDir makes a directory whose path is short enough for a socket, and which is open
// to the servers' user.
func socketDir() (string, error) {
	dir, err := os.MkdirTemp("/tmp", "pg")
	if err == nil && os.Getuid() == 0 {
		err = os.Chown(dir, nobody, nobody)
	}
	return dir, err
}

func newSocketDir(t testing.TB) string {
	dir, err := socketDir()
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func command(ctx context.Context, dir, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	if os.Getuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}

// server is a PostgreSQL whose data and socket are in dir.
type server struct{ dir string }

func (s server) run(program string, args ...string) error {
	cmd := command(context.Background(), s.dir, filepath.Join(os.Getenv("PG_BIN"), program), args...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

// create lets postgres log in without a password, and nobody else.
func (s server) create() error {
	if err := s.run("initdb", "-D", "data", "-U", "postgres", "-E", "UTF8", "--no-locale", "--no-sync"); err != nil {
		return err
	}
	const logins = "local all postgres trust\nlocal replication postgres trust\nlocal all all password\n"
	return os.WriteFile(filepath.Join(s.dir, "data", "pg_hba.conf"), []byte(logins), 0o600)
}

func (s server) start() error {
	isBenchmark := flag.Lookup("test.bench").Value.String() != ""
	options := fmt.Sprintf("-h '' -p 5432 -k %s -c max_connections=300 -c fsync=%t", s.dir, isBenchmark)
	return s.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options)
}

func (s server) stop() error { return s.run("pg_ctl", "stop", "-D", "data", "-m", "immediate") }

func newServer(t testing.TB) server {
	s := server{newSocketDir(t)}
	require.NoError(t, s.create())
	require.NoError(t, s.start())
	t.Cleanup(func() { require.NoError(t, s.stop()) })
	return s
}

// newReadOnlyCopy starts a streaming replica of s.
func (s server) newReadOnlyCopy(t testing.TB) server {
	replica := server{newSocketDir(t)}
	require.NoError(t, replica.run("pg_basebackup", "-h", s.dir, "-p", "5432", "-U", "postgres",
		"-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	require.NoError(t, replica.start())
	t.Cleanup(func() { require.NoError(t, replica.stop()) })
	return replica
}

type driverName string

const (
	pgx   driverName = "pgx"
	libpq driverName = "postgres"
)

// address says how to connect. Its DSN leaves each driver's settings at their defaults.
type address struct {
	driver         driverName
	dir, database  string
	user, password string
	options        string
}

func (a address) dsn() string {
	return fmt.Sprintf("host=%s port=5432 sslmode=disable dbname=%s user=%s password=%s %s",
		a.dir, a.database, a.user, a.password, a.options)
}

func (a address) connect(t testing.TB) *sql.DB {
	db, err := sql.Open(string(a.driver), a.dsn())
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// database is one test's own. Its address is the superuser's, and direct.
type database struct {
	address
	t     testing.TB
	admin *sql.DB
}

var names atomic.Int64

func (s server) newDatabase(t testing.TB) database {
	a := address{driver: pgx, dir: s.dir, database: "postgres", user: "postgres", password: "unused"}
	name := fmt.Sprint("test", names.Add(1))
	creator := a.connect(t)
	_, err := creator.ExecContext(t.Context(), "CREATE DATABASE "+name)
	require.NoError(t, errors.Join(err, creator.Close()))
	a.database = name
	return database{a, t, a.connect(t)}
}

func (d database) exec(statements string) {
	d.t.Helper()
	_, err := d.admin.ExecContext(d.t.Context(), statements)
	require.NoError(d.t, err)
}

func (d database) execFile(path string) {
	d.t.Helper()
	statements, err := os.ReadFile(path)
	require.NoError(d.t, err)
	d.exec(string(statements))
}

// value returns the result of a query as text.
func (d database) value(query string) (value string) {
	d.t.Helper()
	require.NoError(d.t, d.admin.QueryRowContext(d.t.Context(), "SELECT ("+query+")::text").Scan(&value))
	return value
}

// hold runs statements in a transaction that stays open.
func (d database) hold(statements string) *sql.Tx {
	tx, err := d.admin.BeginTx(d.t.Context(), nil)
	require.NoError(d.t, err)
	_, err = tx.ExecContext(d.t.Context(), statements)
	require.NoError(d.t, err)
	return tx
}

// awaitBlocked waits until at least so many statements wait for a lock.
func (d database) awaitBlocked(statements int) {
	d.t.Helper()
	await(d.t, "blocked statements", func() bool {
		return d.value(fmt.Sprintf(`SELECT count(*) >= %d FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock'`, statements)) == "true"
	})
}

// disconnectAll ends every other session, as a restart of a pooler would.
func (d database) disconnectAll() {
	d.exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
		WHERE datname = current_database() AND pid <> pg_backend_pid()`)
}

// newRole returns the address of a role with only the rights that the manual asks for.
func (d database) newRole() address {
	a := d.address
	a.user = fmt.Sprint("role", names.Add(1))
	a.password = "s3cret-password"
	d.exec(fmt.Sprintf(`CREATE ROLE %[1]s LOGIN PASSWORD '%[2]s';
		REVOKE CREATE ON SCHEMA public FROM PUBLIC;
		GRANT SELECT, INSERT, UPDATE ON opennotes_records TO %[1]s;
		GRANT SELECT ON opennotes_version TO %[1]s`, a.user, a.password))
	return a
}

// tool runs pg_dump or pg_restore on the database, with a dump file of its own.
func (d database) tool(program string, args ...string) {
	d.t.Helper()
	require.NoError(d.t, server{d.dir}.run(program, append([]string{"--dbname", d.dsn()}, args...)...))
}

func (d database) dump() { d.tool("pg_dump", "--format=custom", "--file", d.database+".dump") }

func (d database) restore(args ...string) { d.tool("pg_restore", append(args, d.database+".dump")...) }

// await polls on the test's own goroutine, so the condition may use require.
func await(t testing.TB, what string, happened func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !happened() {
		require.True(t, time.Now().Before(deadline), "waited in vain for %s", what)
		time.Sleep(25 * time.Millisecond)
	}
}
