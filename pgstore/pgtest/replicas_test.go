//go:build unix

package pgtest

import (
	"errors"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOneOfThreeReplicasActsThroughAKillAndAStop(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		a := r.to(t, f.address)
		first := f.startLeader(a)
		f.startStandby(a)
		f.startStandby(a)
		f.assertActs(first)

		require.NoError(t, first.Process.Kill())
		second, _ := f.awaitDone(f.newPost())
		second.tell("stop")
		second.awaitLines(2, `ended unusable=false "<nil>"`)
		f.awaitDone(f.newPost())
		f.assertNothingWasRepeated()
	})
}

// A stopped process keeps its sockets open, as one on a lost machine does.
func TestAFrozenReplicaIsReplacedAndThenStandsBy(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		a := r.to(t, f.address)
		frozen := f.startLeader(a)
		successor := f.startStandby(a)
		f.assertActs(frozen)
		require.NoError(t, frozen.Process.Signal(syscall.SIGSTOP))
		f.assertActs(successor)

		require.NoError(t, frozen.Process.Signal(syscall.SIGCONT))
		frozen.awaitLines(2, "another replica is acting as")
		f.assertActs(successor)
		f.assertNothingWasRepeated()
		f.assertAllStillRun()
	})
}

func TestARestartOfTheDatabaseEndsNobodysRun(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	f := newFleet(s.newDatabase(t))
	leader := f.startLeader(f.address)
	for _, r := range allRoutes[1:] {
		f.startStandby(r.to(t, f.address))
	}
	f.assertActs(leader)
	require.NoError(t, errors.Join(s.stop(), s.start()))
	f.admin = f.connect(t)
	f.awaitDone(f.newPost())
	f.assertNothingWasRepeated()
	f.assertAllStillRun()
}

func TestARestoreLeavesOneLeaderWhichRepeatsWhatTheDumpLacks(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		f.open(t)
		a := r.to(t, f.newRole())
		leader := f.startLeader(a)
		f.startStandby(a)
		f.startStandby(a)
		f.assertActs(leader)
		f.dump()
		later := f.newPost()
		f.awaitDone(later)

		f.restore("--clean")
		f.awaitDone(later)
		f.awaitDone(f.newPost())
		f.assertAllStillRun()

		assert.Len(t, f.sayers("show post-001"), 1, "the dump has this reply")
		sameNonce := leader.said("show post-002")[0]
		assert.Len(t, f.sayers(sameNonce), 2, "the dump lacks this one")
		assert.Len(t, f.sayers("show post"), 4)
		assert.Len(t, f.sayers("apply post-002"), 2)
		assert.Len(t, f.sayers("apply post"), 4)
	})
}

func TestWhatAStandbyIsToldReachesTheLeader(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		f.config.Interval = time.Hour
		a := r.to(t, f.address)
		first := f.newPost()
		leader := f.startLeader(a)
		f.awaitDone(first)
		standby := f.startStandby(a)

		second := f.newPost()
		standby.tell("wake")
		leader.awaitLines(1, "show "+second.id)
		standby.tell("webhook " + string(second.action.CommunityID))
		leader.awaitLines(1, "apply "+second.id)
		standby.tell("refresh " + first.id)
		leader.awaitLines(2, "show "+first.id)
		standby.tell("dismiss " + string(first.note.ID))
		leader.awaitLines(1, "retract "+first.id)
		assert.Empty(t, standby.said("show post"))
	})
}

func TestALeaderThatCannotSaveGivesWay(t *testing.T) {
	t.Parallel()
	f := newFleet(shared.newDatabase(t))
	f.open(t)
	role := f.newRole()
	leader := f.startLeader(role)
	standby := f.startStandby(f.address)
	f.exec(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'out of order'; END $$;
		CREATE TRIGGER fail BEFORE INSERT ON opennotes_records FOR EACH ROW
		WHEN (NEW.kind <> 'lease' AND current_user = '` + role.user + `') EXECUTE FUNCTION fail()`)
	f.assertActs(standby)
	leader.awaitLines(1, "out of order")
	f.assertNothingWasRepeated()
}

func TestShowIsNotCalledWhileItCannotBeRecorded(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		leader := f.startLeader(r.to(t, f.address))
		leader.tell("pause")
		leader.awaitLines(1, "done pause")
		p := f.newPost()
		leader.awaitLines(1, "show "+p.id)
		f.exec(`ALTER DATABASE ` + f.database.database + ` SET default_transaction_read_only = on`)
		f.disconnectAll()
		leader.tell("resume")

		leader.awaitLines(4, "read-only") // each loop's report, and its reminder
		leader.awaitStatus("healthy=false")
		assert.Len(t, leader.said("show post"), 1)

		f.exec(`ALTER DATABASE ` + f.database.database + ` RESET default_transaction_read_only`)
		f.awaitDone(p)
		assert.Len(t, leader.said("show post"), 2, "once more, since its success was not recorded")
		f.assertAllStillRun()
	})
}

func TestARotatedPasswordEndsRunOnEveryReplica(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		f.open(t)
		role := r.to(t, f.newRole())
		f.startLeader(role)
		f.startStandby(role)
		f.exec(`ALTER ROLE ` + role.user + ` PASSWORD 'new'`)
		f.disconnectAll()
		for _, replica := range f.replicas {
			replica.awaitLines(2, "ended unusable=true")
			assert.Empty(t, replica.said(role.password))
		}
	})
}

func TestRunReportsASilentDatabaseAndStops(t *testing.T) {
	onRoutes(t, directRoutes, func(t *testing.T, r route) {
		f := newFleet(shared.newDatabase(t))
		n := newNetwork(t, r.to(t, f.address))
		leader := f.startLeader(n.address)
		n.set(n.goSilent)
		leader.awaitLines(2, "does not answer")
		leader.awaitStatus("healthy=false")
		leader.tell("stop")
		leader.awaitLines(2, `ended unusable=false "<nil>"`)
	})
}
