//go:build unix

package pgtest

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// The samples are the contents of testdata/version1.sql.
var (
	noon   = time.Date(2026, 3, 1, 12, 0, 0, 1000, time.UTC)
	guild  = publish.Community{Platform: "discord", Scope: "o'hare"}
	action = moderation.Record{
		ActionID: "a", Phase: moderation.PhaseApplied, PlatformActionID: "hide\x00é", Round: noon, Subject: "post /7",
	}
	reply = publish.Record{
		Community: guild, NoteID: "n", Phase: publish.PhaseShown, PlatformID: "9", Digest: "d", Round: 2,
		RequestID: "r", PlatformMessageID: "7", PlatformChannelID: "8",
	}
	ruling  = publish.Ruling{Community: guild, NoteID: "n", At: noon, Verdict: publish.VerdictPublished}
	samples = contents{[]moderation.Record{action}, []publish.Record{reply}, []publish.Ruling{ruling}}

	staleAction = moderation.Record{ActionID: "a", Phase: moderation.PhaseStarted}
)

type contents struct {
	Actions []moderation.Record
	Replies []publish.Record
	Rulings []publish.Ruling
}

func contentsOf(t testing.TB, s *pgstore.Store) contents {
	t.Helper()
	actions, err := s.Moderation.Load(t.Context())
	require.NoError(t, err)
	replies, rulings, err := s.Publish.Load(t.Context(), guild)
	require.NoError(t, err)
	return contents{actions, replies, rulings}
}

func saveSamples(t testing.TB, m moderation.Store, p publish.Store) {
	t.Helper()
	require.NoError(t, m.Save(t.Context(), action))
	require.NoError(t, p.Save(t.Context(), reply))
	require.NoError(t, p.AddRuling(t.Context(), ruling))
}

// open returns a replica's store, on the smallest pool that Open accepts.
func (a address) open(t testing.TB) *pgstore.Store {
	t.Helper()
	db := a.connect(t)
	db.SetMaxOpenConns(3)
	return openOn(t, db)
}

func openOn(t testing.TB, db *sql.DB) *pgstore.Store {
	t.Helper()
	store, err := pgstore.Open(t.Context(), db, "bot")
	require.NoError(t, err)
	return store
}

func mustLease(t testing.TB, store lease.Leaser) (context.Context, func()) {
	t.Helper()
	term, release, err := store.Lease(t.Context())
	require.NoError(t, err)
	t.Cleanup(release)
	return term, release
}

// awaitLease asks as Run does, and requires that Run would not have ended meanwhile.
func awaitLease(t testing.TB, store lease.Leaser) {
	t.Helper()
	await(t, "the lease", func() bool {
		_, release, err := store.Lease(t.Context())
		if err != nil {
			require.ErrorIs(t, err, lease.ErrStandby)
			time.Sleep(200 * time.Millisecond)
			return false
		}
		t.Cleanup(release)
		return true
	})
}

// leaseError asks for the lease, and gives it back if it was granted.
func leaseError(t testing.TB, store lease.Leaser) error {
	_, release, err := store.Lease(t.Context())
	if err == nil {
		release()
	}
	return err
}

func awaitEnd(t testing.TB, term context.Context) error { //nolint:revive // the term is the subject, not the call's context
	t.Helper()
	await(t, "the end of the term", func() bool { return term.Err() != nil })
	return context.Cause(term)
}

const workerLease = `opennotes_records WHERE kind = 'lease' AND id = 'moderation'`

// awaitRenewals waits until the worker's lease has been renewed so many times.
func (d database) awaitRenewals(times int) {
	d.t.Helper()
	for range times {
		before := d.value(`SELECT record FROM ` + workerLease)
		await(d.t, "a renewal", func() bool { return d.value(`SELECT record FROM `+workerLease) != before })
	}
}

// expireLeases does what the passing of time does to a frozen leader.
const expireLeases = `UPDATE opennotes_records
	SET record = (record::jsonb || '{"expires": "2020-01-01T00:00:00Z"}')::text WHERE kind = 'lease'`

func assertStandby(t testing.TB, err error) {
	t.Helper()
	assert.ErrorIs(t, err, lease.ErrStandby)
	assert.NotErrorIs(t, err, lease.ErrUnavailable)
}

func assertUnusable(t testing.TB, err error, remedy string) {
	t.Helper()
	assert.ErrorIs(t, err, pgstore.ErrUnusable)
	assert.NotErrorIs(t, err, lease.ErrStandby)
	assert.ErrorContains(t, err, remedy)
}

// together runs n calls at once, and returns a function that waits for them.
func together(n int, call func(i int)) (wait func()) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Add(1)
		go func() {
			defer wg.Done()
			call(i)
		}()
	}
	return wg.Wait
}

func numberedAction(i int) moderation.Record {
	record := action
	record.ActionID = opennotes.ActionID(fmt.Sprint("action-", i))
	return record
}
