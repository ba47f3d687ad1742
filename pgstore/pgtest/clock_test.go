//go:build unix

package pgtest

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newClock gives the database a clock of its own, by hiding PostgreSQL's function behind
// another of that name. It holds for the connections that are opened afterwards.
func (d database) newClock() (setBack func(time.Duration)) {
	d.exec(`CREATE TABLE clock AS SELECT interval '0' AS behind;
		CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz LANGUAGE sql
		AS 'SELECT pg_catalog.clock_timestamp() - behind FROM clock';
		ALTER DATABASE ` + d.database + ` SET search_path = public, pg_catalog`)
	return func(by time.Duration) {
		d.exec(fmt.Sprintf(`UPDATE clock SET behind = behind + interval '%d ms'`, by.Milliseconds()))
	}
}

func TestALostLeaderIsReplacedThoughTheClockIsSetBack(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	setBack := d.newClock()
	n := newNetwork(t, d.address)
	term, _ := mustLease(t, n.open(t).Moderation)
	successor, other := d.open(t), d.open(t)
	d.awaitRenewals(1)
	n.set(n.goSilent)
	lost := time.Now()
	setBack(time.Hour)

	assertStandby(t, leaseError(t, other.Moderation))
	awaitLease(t, successor.Moderation)
	assert.Less(t, time.Since(lost), 10*time.Second)
	assertStandby(t, leaseError(t, other.Moderation))
	assert.Error(t, term.Err(), "the old term ends before the new one begins")
}

func TestALiveLeaderKeepsItsLeaseWhenTheClockIsSetBack(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	setBack := d.newClock()
	term, _ := mustLease(t, d.open(t).Moderation)
	standby := d.open(t)
	setBack(time.Hour)
	for range 9 { // for longer than a lease lasts
		assertStandby(t, leaseError(t, standby.Moderation))
		d.awaitRenewals(1)
	}
	require.NoError(t, context.Cause(term))
}
