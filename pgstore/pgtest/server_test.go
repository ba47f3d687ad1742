//go:build unix

package pgtest

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
)

// cluster is the directory of the tests' server, which listens only on a socket there.
var cluster string

func TestMain(m *testing.M) {
	if os.Getenv("REPLICA") != "" {
		log.Fatal(replicaMain())
	}
	if os.Getenv("PG_BIN") == "" {
		log.Fatal("set PG_BIN to the directory of PostgreSQL's initdb, or run .ci/run, which installs it")
	}
	if err := withServer(m); err != nil {
		log.Fatal(err)
	}
}

const nobody = 65534 // PostgreSQL refuses to run as root

func withServer(m *testing.M) (err error) {
	if cluster, err = os.MkdirTemp("/tmp", "pg"); err != nil { // short enough for a socket, and open to the server's user
		return err
	}
	defer os.RemoveAll(cluster)
	if os.Getuid() == 0 {
		if err := os.Chown(cluster, nobody, nobody); err != nil {
			return err
		}
	}
	if err := pg("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"); err != nil {
		return err
	}
	if err := pg("pg_ctl", "start", "-l", "log", "-o", "-h '' -p 5432 -k "+cluster); err != nil {
		return err
	}
	m.Run()
	return pg("pg_ctl", "stop", "-m", "immediate")
}

func pg(program string, args ...string) error {
	cmd := exec.CommandContext(context.Background(), filepath.Join(os.Getenv("PG_BIN"), program), append(args, "-D", filepath.Join(cluster, "data"))...)
	if cmd.Dir = cluster; os.Getuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

func connect(t testing.TB, dsn string) *sql.DB {
	db, err := sql.Open("pgx", dsn)
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

var databases atomic.Int64

// newDatabase returns the DSN of an empty one.
func newDatabase(t testing.TB) string {
	server, name := "host="+cluster+" port=5432 user=postgres dbname=", fmt.Sprint("test", databases.Add(1))
	execute(t, connect(t, server+"postgres"), "CREATE DATABASE "+name)
	return server + name
}

func execute(t testing.TB, db *sql.DB, statement string) {
	_, err := db.ExecContext(t.Context(), statement)
	require.NoError(t, err)
}
