//go:build unix

package pgtest

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
)

var (
	_ publish.Finder    = (*pgstore.PublishStore)(nil)
	_ moderation.Finder = (*pgstore.ModerationStore)(nil)
)

// collations are ICU's names, but for the first. They differ in where they sort a space, a
// hyphen and a digit.
var collations = map[string]string{
	"bytes":                "",
	"English":              "en",
	"punctuation ignored":  "en-u-ka-shifted",
	"numbers by value":     "en-u-kn-true-ka-shifted",
	"digits after letters": "cs-u-kr-latn-digit",
}

// onCollations runs a parallel test on empty tables of each collation.
func onCollations(t *testing.T, test func(*testing.T, database)) {
	t.Parallel()
	for name, locale := range collations {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := shared.newDatabase(t)
			d.open(t)
			if locale != "" {
				d.exec(`CREATE COLLATION chosen (provider = icu, locale = '` + locale + `');
					ALTER TABLE opennotes_records ALTER scope TYPE text COLLATE chosen, ALTER id TYPE text COLLATE chosen`)
			}
			test(t, d)
		})
	}
}

func notesOf(t testing.TB, s *pgstore.Store, ids ...opennotes.NoteID) contents {
	t.Helper()
	replies, rulings, err := s.Publish.LoadNotes(t.Context(), guild, ids)
	require.NoError(t, err)
	return contents{Replies: replies, Rulings: rulings}
}

func messageOf(t testing.TB, s *pgstore.Store, id string) []publish.Record {
	t.Helper()
	replies, err := s.Publish.LoadMessage(t.Context(), guild, id)
	require.NoError(t, err)
	return replies
}

func postsOf(t testing.TB, s *pgstore.Store, ids ...string) []moderation.Record {
	t.Helper()
	actions, err := s.Moderation.LoadPosts(t.Context(), guild.Platform, guild.Scope, ids)
	require.NoError(t, err)
	return actions
}

func replyUnder(post string, note opennotes.NoteID, message string) publish.Record {
	record := reply
	record.PlatformMessageID = post
	record.NoteID = note
	record.PlatformID = message
	return record
}

func hideOf(post string, id opennotes.ActionID) moderation.Record {
	return moderation.Record{
		ActionID: id, Phase: moderation.PhaseApplied, PostID: post, Platform: guild.Platform, Scope: guild.Scope,
	}
}

func TestANoteIsFoundWithAllItsRulingsAndNoOthers(t *testing.T) {
	onCollations(t, func(t *testing.T, d database) {
		leader, standby := d.open(t), d.open(t)
		mustLease(t, leader.Publish)
		ids := []opennotes.NoteID{"n", "n1", "n-1", "n 1", "N", "nc", "n'\\é", "7"}
		want := map[opennotes.NoteID]contents{}
		for _, id := range ids {
			own := contents{Replies: []publish.Record{replyUnder("post", id, "")}}
			require.NoError(t, leader.Publish.Save(t.Context(), own.Replies[0]))
			for _, at := range []time.Time{noon, {}, time.Unix(0, 0).UTC(), time.UnixMicro(998).UTC()} {
				r := publish.Ruling{Community: guild, NoteID: id, At: at, Verdict: publish.VerdictDismissed, By: "m"}
				require.NoError(t, standby.Publish.AddRuling(t.Context(), r))
				own.Rulings = append(own.Rulings, r)
			}
			want[id] = own
		}
		elsewhere := ruling
		elsewhere.Community.Scope = "another"
		require.NoError(t, standby.Publish.AddRuling(t.Context(), elsewhere))

		for _, id := range ids {
			got := notesOf(t, standby, id, id, "unknown", "", "\x00\xff")
			assert.Equal(t, want[id].Replies, got.Replies, id)
			assert.ElementsMatch(t, want[id].Rulings, got.Rulings, id)
		}
		assert.ElementsMatch(t, contentsOf(t, standby).Rulings, notesOf(t, standby, ids...).Rulings)
		assert.Zero(t, notesOf(t, standby))
	})
}

func TestAReplyIsFoundByItsPostAndByItsPresentMessage(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.open(t)
		a := r.to(t, d.newRole())
		leader, standby := a.open(t), a.open(t)
		mustLease(t, leader.Publish)
		odd := strings.Repeat("'\\\x00é", 2000)
		first := replyUnder("post", "first", "reposted")
		second := replyUnder("post", "second", "")
		third := replyUnder(odd, "third", odd)
		elsewhere := first
		elsewhere.Community.Scope = "another"
		for _, record := range []publish.Record{replyUnder("post", "first", "deleted"), first, second, third, elsewhere} {
			require.NoError(t, leader.Publish.Save(t.Context(), record))
		}
		for id, want := range map[string][]publish.Record{
			"post": {first, second}, "reposted": {first}, odd: {third}, "deleted": nil, "": nil, "\xff": nil,
		} {
			assert.ElementsMatch(t, want, messageOf(t, standby, id), "%.20q", id)
		}
	})
}

func TestAnActionIsFoundByThePostThatItTakesOffNow(t *testing.T) {
	onRoutes(t, mixedRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		d.open(t)
		a := r.to(t, d.newRole())
		leader, standby := a.open(t), a.open(t)
		mustLease(t, leader.Moderation)
		first, second, moved := hideOf("7", "first"), hideOf("7", "second"), hideOf("8\x00", "moved")
		elsewhere := hideOf("7", "elsewhere")
		elsewhere.Scope = "another"
		for _, record := range []moderation.Record{
			hideOf("7", "undone"), hideOf("7", "moved"), hideOf("7", "elsewhere"),
			hideOf("", "undone"), moved, elsewhere, first, second, action,
		} {
			require.NoError(t, leader.Moderation.Save(t.Context(), record))
		}
		assert.ElementsMatch(t, []moderation.Record{first, second}, postsOf(t, standby, "7", ""))
		assert.ElementsMatch(t, []moderation.Record{first, second, moved}, postsOf(t, standby, "7", "7", "8\x00", "9"))
		assert.Empty(t, postsOf(t, standby))
	})
}

// saveAsReleased writes a reply as every release before the index does: without entries.
func (d database) saveAsReleased(r publish.Record) {
	record, err := json.Marshal(r)
	require.NoError(d.t, err)
	_, err = d.admin.ExecContext(d.t.Context(), `INSERT INTO opennotes_records VALUES ('bot', 'reply', $1, $2, $3, $4)`,
		r.Community.Platform, r.Community.Scope, r.NoteID, string(record))
	require.NoError(d.t, err)
}

func TestRepliesThatAnEarlierReleaseSavesAreFoundDuringItsTermAndAfter(t *testing.T) {
	t.Parallel()
	for name, lead := range map[string]func(*testing.T, database) (stop func()){
		"it leads by the lease's row": func(_ *testing.T, d database) func() {
			d.exec(`UPDATE opennotes_records SET record = json_build_object('holder', 'released', 'term', 2,
				'expires', clock_timestamp() + interval '1 hour') WHERE kind = 'lease'`)
			return func() { d.exec(expireLeases) }
		},
		"it leads by the advisory lock": func(t *testing.T, d database) func() {
			tx := d.hold(`SELECT pg_advisory_xact_lock(
				hashtextextended('publish for bot "bot"', 'opennotes_records'::regclass::oid::bigint))`)
			return func() { require.NoError(t, tx.Rollback()) }
		},
	} {
		for _, successor := range []string{"the former leader", "a new replica"} {
			t.Run(name+", and then "+successor, func(t *testing.T) {
				t.Parallel()
				d := shared.newDatabase(t)
				next, standby := d.open(t), d.open(t)
				require.NoError(t, leaseError(t, next.Publish)) // which leaves the index complete

				stop := lead(t, d)
				assertStandby(t, leaseError(t, next.Publish))
				d.saveAsReleased(reply)
				assert.Equal(t, samples.Replies, messageOf(t, standby, reply.PlatformID))
				stop()

				if successor == "a new replica" {
					next = d.open(t)
				}
				mustLease(t, next.Publish)
				assert.Equal(t, samples.Replies, messageOf(t, standby, reply.PlatformID))
				assert.Equal(t, samples.Replies, messageOf(t, standby, reply.PlatformMessageID))
			})
		}
	}
}

func TestATermWhoseIndexCannotBeCompletedDoesNotBegin(t *testing.T) {
	t.Parallel()
	d := shared.newDatabase(t)
	store := d.open(t)
	d.saveAsReleased(reply)
	d.exec(`ALTER TABLE opennotes_records ADD CONSTRAINT obstacle CHECK (kind <> 'reply-by-message')`)
	assert.ErrorContains(t, leaseError(t, store.Publish), "obstacle")
	assert.Equal(t, samples.Replies, messageOf(t, store, reply.PlatformID))

	d.exec(`ALTER TABLE opennotes_records DROP CONSTRAINT obstacle`)
	assert.NoError(t, leaseError(t, store.Publish))
	assert.Equal(t, samples.Replies, messageOf(t, store, reply.PlatformID))
}

// history has so many records of each kind, with ids like the server's.
func history(records int) (all contents) {
	for i := range records {
		id := uuid.NewSHA1(uuid.Nil, []byte(strconv.Itoa(i))).String()
		ruled := ruling
		ruled.NoteID = opennotes.NoteID(id)
		all.Rulings = append(all.Rulings, ruled)
		all.Replies = append(all.Replies, replyUnder(fmt.Sprint("post-", i), ruled.NoteID, fmt.Sprint("message-", i)))
		all.Actions = append(all.Actions, hideOf(fmt.Sprint("post-", i), opennotes.ActionID(id)))
	}
	return all
}

// pagesRead counts the pages of the table and its key that some work reads.
func (d database) pagesRead(work func(*pgstore.Store)) int {
	total := func() int {
		d.disconnectAll() // a session reports its counts by the time that it has ended
		pages, err := strconv.Atoi(d.value(`SELECT heap_blks_hit + heap_blks_read + idx_blks_hit + idx_blks_read
			FROM pg_statio_user_tables WHERE relname = 'opennotes_records'`))
		require.NoError(d.t, err)
		return pages
	}
	before := total()
	work(d.open(d.t))
	return total() - before
}

func TestALookUpReadsAFewPagesOfALongHistory(t *testing.T) {
	all := history(2000) // whose replies alone fill 100 pages
	onCollations(t, func(t *testing.T, d database) {
		analyze := func() {
			_, err := d.connect(t).ExecContext(t.Context(), `ANALYZE opennotes_records`) // on a session that will end
			require.NoError(t, err)
		}
		check := func(statistics string) {
			pages := d.pagesRead(func(s *pgstore.Store) {
				want := contents{Replies: all.Replies[7:8], Rulings: all.Rulings[7:8]}
				assert.Equal(t, want, notesOf(t, s, all.Replies[7].NoteID))
				assert.Equal(t, all.Replies[7:8], messageOf(t, s, "message-7"))
				assert.Equal(t, all.Actions[7:8], postsOf(t, s, "post-7"))
			})
			assert.Positive(t, pages)
			assert.Less(t, pages, 70, "with statistics %s", statistics)
		}
		d.exec(`ALTER TABLE opennotes_records SET (autovacuum_enabled = off)`)
		store := d.open(t)
		saveSamples(t, store.Moderation, store.Publish)
		analyze()
		_, err := store.ImportDir(t.Context(), folderWith(t, all))
		require.NoError(t, err)
		check("from when the table was new")
		analyze()
		check("that are fresh")
	})
}
