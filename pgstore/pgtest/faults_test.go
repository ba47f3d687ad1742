//go:build unix

package pgtest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// everyCall makes each of a publisher's calls, all at once, and returns their errors by name.
func everyCall(t testing.TB, store *pgstore.PublishStore) map[string]error {
	names := []string{"Lease", "Load", "Save", "AddRuling", "SendWakeUps"}
	calls := []func() error{
		func() error { return leaseError(t, store) },
		func() error {
			_, _, err := store.Load(t.Context(), guild)
			return err
		},
		func() error { return store.Save(t.Context(), reply) },
		func() error { return store.AddRuling(t.Context(), ruling) },
		func() error { return store.SendWakeUps(t.Context(), []publish.WakeUp{"w"}) },
	}
	errs := make([]error, len(calls))
	together(len(calls), func(i int) { errs[i] = calls[i]() })()
	byName := map[string]error{}
	for i, name := range names {
		byName[name] = errs[i]
	}
	return byName
}

func assertOutage(t testing.TB, store *pgstore.PublishStore, cause string) {
	t.Helper()
	for call, err := range everyCall(t, store) {
		assert.ErrorIs(t, err, lease.ErrUnavailable, call)
		assert.ErrorContains(t, err, cause, call)
	}
}

func TestWhatWaitingCannotCureHasItsOwnError(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		for _, c := range []struct{ name, change, remedy string }{
			{"the password is rotated", `ALTER ROLE %s PASSWORD 'new'`, "check the user and the password"},
			{"the role may not log in", `ALTER ROLE %s NOLOGIN`, "the login was refused"},
			{"the role may not read", `REVOKE SELECT ON opennotes_records FROM %s`, "grant it SELECT"},
			{"the role may not insert", `REVOKE INSERT ON opennotes_records FROM %s`, "grant it SELECT"},
			{"the role may not update", `REVOKE UPDATE ON opennotes_records FROM %s`, "grant it SELECT"},
			{"the role may not read the version", `REVOKE SELECT ON opennotes_version FROM %s`, "grant it SELECT"},
			{"the version is a later one", `UPDATE opennotes_version SET version = 2 -- %s`, "upgrade the SDK"},
		} {
			t.Run(c.name, func(t *testing.T) {
				d := shared.newDatabase(t)
				d.open(t)
				role := r.to(t, d.newRole())
				db := role.connect(t)
				db.SetMaxIdleConns(0) // so that each call logs in
				store := openOn(t, db)
				term, _ := mustLease(t, store.Moderation)
				d.exec(fmt.Sprintf(c.change, role.user))

				assertUnusable(t, awaitEnd(t, term), c.remedy)
				assertUnusable(t, leaseError(t, store.Publish), c.remedy)
				assertUnusable(t, store.Publish.Save(t.Context(), reply), c.remedy)
				assertUnusable(t, store.Publish.AddRuling(t.Context(), ruling), c.remedy)
				err := role.openError(t)
				assertUnusable(t, err, c.remedy)
				assert.NotContains(t, fmt.Sprintf("%+v", err), role.password)
			})
		}
	})
}

func TestAPasswordThatThePoolerRefusesHasItsOwnError(t *testing.T) {
	onRoutes(t, pooledRoutes, func(t *testing.T, r route) {
		a := r.to(t, shared.newDatabase(t).address)
		a.password = "old"
		assertUnusable(t, a.openError(t), "check the user and the password")
	})
}

func TestADroppedTableIsAnOutageOnlyAtFirst(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		a := r.to(t, d.address)
		store := a.open(t)
		d.exec(`DROP TABLE opennotes_records`)
		assertUnusable(t, a.openError(t), "opennotes_records is missing")
		assertOutage(t, store.Publish, "opennotes_records is missing")

		await(t, "the end of the grace", func() bool {
			time.Sleep(time.Second)
			return !errors.Is(leaseError(t, store.Publish), lease.ErrUnavailable)
		})
		for _, err := range everyCall(t, store.Publish) {
			assertUnusable(t, err, "opennotes_records is missing")
		}
		_, err := store.Publish.TakeWakeUps(t.Context())
		assertUnusable(t, err, "opennotes_records is missing")
	})
}

func TestNobodyUsesAHalfRestoredTable(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.open(t)
		a := r.to(t, d.newRole())
		store := a.open(t)
		saveSamples(t, store.Moderation, store.Publish)
		d.dump()

		d.exec(`DROP TABLE opennotes_records, opennotes_version`)
		assertOutage(t, store.Publish, "is missing")
		d.restore("--section=pre-data")
		assertOutage(t, store.Publish, "no primary key")
		d.restore("--section=data")
		assertOutage(t, store.Publish, "no primary key")
		assert.ErrorIs(t, a.openError(t), lease.ErrUnavailable)
		time.Sleep(10 * time.Second) // a large restore outlasts the grace for a missing table
		assertOutage(t, store.Publish, "no primary key")
		d.restore("--section=post-data")
		d.exec(`REVOKE ALL ON opennotes_records FROM ` + a.user) // a restore grants the rights last
		assertOutage(t, store.Publish, "lacks rights")
		d.exec(`GRANT SELECT, INSERT, UPDATE ON opennotes_records TO ` + a.user)

		awaitLease(t, store.Publish)
		assert.Equal(t, samples, contentsOf(t, store))
	})
}

func TestARestoreEndsTheTermBeforeAnotherBegins(t *testing.T) {
	t.Parallel()
	for name, restoredRow := range map[string]string{
		"it brings back the leader's own row": `UPDATE opennotes_records
			SET record = (record::jsonb || '{"expires": "2999-01-01T00:00:00Z"}')::text`,
		"it brings back an expired row": expireLeases,
		"it brings back no row":         `DELETE FROM opennotes_records`,
	} {
		t.Run(name, func(t *testing.T) {
			onRoutes(t, directRoutes, func(t *testing.T, r route) {
				d := shared.newDatabase(t)
				leader, standby := r.to(t, d.address).open(t), r.to(t, d.address).open(t)
				term, release := mustLease(t, leader.Moderation)
				// One transaction, so that the leader sees no moment without a table.
				d.exec(`LOCK opennotes_version; ALTER TABLE opennotes_records RENAME TO old;
					CREATE TABLE opennotes_records (LIKE old INCLUDING ALL);
					INSERT INTO opennotes_records SELECT * FROM old; DROP TABLE old;` + restoredRow)

				assert.ErrorIs(t, leaseError(t, standby.Moderation), lease.ErrUnavailable)
				assert.ErrorIs(t, leader.Moderation.Save(t.Context(), staleAction), lease.ErrStandby)
				assert.ErrorIs(t, awaitEnd(t, term), lease.ErrStandby)
				release()
				awaitLease(t, standby.Moderation)
				assert.Zero(t, contentsOf(t, standby))
			})
		})
	}
}

func TestAReadOnlyServerGrantsNoLeaseAndKeepsNoReplica(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		primary := newServer(t)
		n := newNetwork(t, r.to(t, primary.newDatabase(t).address))
		store := n.open(t)
		saveSamples(t, store.Moderation, store.Publish)
		readOnly := primary.newReadOnlyCopy(t)
		term, release := mustLease(t, store.Moderation)

		n.set(func() { n.target = readOnly.dir })
		n.disconnect()
		_, err := store.Moderation.Load(t.Context())
		assert.ErrorIs(t, err, lease.ErrUnavailable, "a leader must not act on a copy that may lag")
		assert.ErrorIs(t, store.Moderation.Save(t.Context(), staleAction), lease.ErrUnavailable)
		assert.ErrorIs(t, awaitEnd(t, term), lease.ErrUnavailable)
		release()
		err = leaseError(t, store.Moderation)
		assert.ErrorIs(t, err, lease.ErrUnavailable)
		assert.ErrorContains(t, err, "read-only")
		assert.Equal(t, samples, contentsOf(t, n.open(t)), "a process that only reads may use it")
		assert.Equal(t, samples, contentsOf(t, store))

		n.set(func() { n.target = primary.dir }) // the connections to the copy stay open
		awaitLease(t, store.Moderation)
		await(t, "a save", func() bool { return store.Moderation.Save(t.Context(), action) == nil })
	})
}

func TestADatabaseThatIsSetReadOnlyIsAnOutage(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.exec(`SELECT 1`) // the admin's connection stays writable
		store := r.to(t, d.address).open(t)
		d.exec(`ALTER DATABASE ` + d.database + ` SET default_transaction_read_only = on`)
		d.disconnectAll()
		await(t, "the report", func() bool {
			err := leaseError(t, store.Publish)
			require.ErrorIs(t, err, lease.ErrUnavailable)
			return strings.Contains(err.Error(), "read-only")
		})
		assert.ErrorIs(t, store.Publish.AddRuling(t.Context(), ruling), lease.ErrUnavailable)
		d.exec(`ALTER DATABASE ` + d.database + ` RESET default_transaction_read_only`)
		awaitLease(t, store.Publish)
	})
}

func TestAWraparoundIsAnOutageInTheServersOwnWords(t *testing.T) {
	t.Parallel()
	const words = "database is not accepting commands to avoid wraparound data loss"
	d := shared.newDatabase(t)
	store := d.open(t)
	d.exec(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql
		AS $$ BEGIN RAISE '` + words + `' USING ERRCODE = '54000'; END $$;
		CREATE TRIGGER fail BEFORE INSERT ON opennotes_records EXECUTE FUNCTION fail()`)
	for _, err := range []error{leaseError(t, store.Publish), store.Publish.AddRuling(t.Context(), ruling)} {
		assert.ErrorIs(t, err, lease.ErrUnavailable)
		assert.ErrorContains(t, err, words)
		assert.NotContains(t, err.Error(), "too long")
	}
}

func TestARulingIsNotLostToAnIdleConnectionThatWasClosed(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	n := newNetwork(t, route{driver: libpq}.to(t, d.address)) // pgx checks an idle connection itself
	store := n.open(t)
	n.disconnect()
	assert.NoError(t, store.Publish.AddRuling(t.Context(), ruling))
}

func TestSilentConnectionsHangNoCallAndDoNotFillThePool(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		n := newNetwork(t, r.to(t, shared.newDatabase(t).address))
		db := n.connect(t)
		db.SetMaxOpenConns(3)
		db.SetMaxIdleConns(3)
		store := openOn(t, db)
		together(3, func(int) {
			_, err := db.ExecContext(t.Context(), `SELECT pg_sleep(0.5)`)
			assert.NoError(t, err)
		})()

		n.set(func() {
			n.goSilent()
			n.silent = false // new connections work
		})
		together(200, func(int) {
			if _, err := store.Moderation.Load(t.Context()); err != nil {
				assert.ErrorIs(t, err, lease.ErrUnavailable)
			}
		})()
		awaitLease(t, store.Moderation)
		await(t, "the silent connections to close", func() bool { return db.Stats().InUse == 0 })
	})
}

func TestEveryCallReturnsFromASilentDatabase(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		n := newNetwork(t, r.to(t, shared.newDatabase(t).address))
		store := n.open(t)
		_, release := mustLease(t, store.Moderation)
		n.set(n.goSilent)
		others := together(2, func(i int) {
			if i == 0 {
				release()
			} else {
				assert.ErrorIs(t, n.openError(t), lease.ErrUnavailable)
			}
		})
		assertOutage(t, store.Publish, "does not answer")
		others()

		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		_, err := store.Publish.TakeWakeUps(ctx)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
}
