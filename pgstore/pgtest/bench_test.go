//go:build unix

package pgtest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// stopwatch reports the median and the longest of some times.
type stopwatch []time.Duration

// time begins at a random point of the replicas' one-second rhythm.
func (s *stopwatch) time(work func()) {
	time.Sleep(rand.N(time.Second))
	began := time.Now()
	work()
	*s = append(*s, time.Since(began))
}

func (s stopwatch) report(b *testing.B, name string) {
	slices.Sort(s)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(s[len(s)/2].Seconds(), name+"-median-s")
	b.ReportMetric(s[len(s)-1].Seconds(), name+"-max-s")
}

// BenchmarkTakeover times the loss of the leader, until a standby has shown a new note
// and applied a new action.
func BenchmarkTakeover(b *testing.B) {
	for name, lose := range map[string]func(*replica){
		"kill":   func(r *replica) { require.NoError(r.t, r.Process.Kill()) },
		"freeze": func(r *replica) { require.NoError(r.t, r.Process.Signal(syscall.SIGSTOP)) },
		"stop":   func(r *replica) { r.tell("stop") },
	} {
		b.Run(name, func(b *testing.B) {
			f := newFleet(shared.newDatabase(b))
			leader := f.startLeader(f.address)
			var times stopwatch
			for b.Loop() {
				standby := f.startStandby(f.address)
				times.time(func() {
					lose(leader)
					f.assertActs(standby)
				})
				leader = standby
			}
			times.report(b, name)
		})
	}
}

// BenchmarkWakeUp times a call on one replica of a bot with 200 communities, until the
// leader has changed the post.
func BenchmarkWakeUp(b *testing.B) {
	f := newFleet(shared.newDatabase(b))
	f.config.Interval = 0
	f.config.Communities = 200
	for i := range f.config.Communities {
		_, err := f.stub.Client().Requests.Create(b.Context(), identity(i),
			opennotes.CreateRequestParams{ExternalID: fmt.Sprint("first-", i), Content: "A claim."})
		require.NoError(b, err)
	}
	leader := f.startLeader(f.address)
	standby := f.startStandby(f.address)
	time.Sleep(25 * time.Second) // for the first syncs

	for name, told := range map[string]*replica{"leader": leader, "standby": standby} {
		b.Run(name, func(b *testing.B) {
			times := map[string]*stopwatch{"wake": {}, "webhook": {}, "refresh": {}, "dismiss": {}}
			for b.Loop() {
				p := f.newPost()
				measure := func(verb, argument string, count int, effect string) {
					times[verb].time(func() {
						told.tell(verb + " " + argument)
						leader.awaitLines(count, effect+" "+p.id)
					})
				}
				measure("wake", "", 1, "show")
				measure("webhook", string(p.action.CommunityID), 1, "apply")
				measure("refresh", p.id, 2, "show")
				measure("dismiss", string(p.note.ID), 1, "retract")
			}
			for verb, s := range times {
				s.report(b, verb)
			}
		})
	}
}

// BenchmarkImport copies 100,000 records of each of the three kinds.
func BenchmarkImport(b *testing.B) {
	dir := folderWith(b, history(100_000))
	for _, r := range directRoutes {
		b.Run(r.name, func(b *testing.B) {
			for b.Loop() {
				_, err := r.to(b, shared.newDatabase(b).address).open(b).ImportDir(b.Context(), dir)
				require.NoError(b, err)
			}
		})
	}
}

// BenchmarkFind times a standby's look-ups among so many records of each kind, in both of
// our stores. Load is what they replace.
func BenchmarkFind(b *testing.B) {
	for _, size := range []int{100, 10_000} {
		all := history(size)
		dir := folderWith(b, all)
		database := databaseWith(b, dir).open(b)
		actions, replies := openFolder(b, dir)
		b.Run(fmt.Sprint("file/", size), func(b *testing.B) { benchmarkLookUps(b, all, replies, actions) })
		b.Run(fmt.Sprint("PostgreSQL/", size), func(b *testing.B) {
			benchmarkLookUps(b, all, database.Publish, database.Moderation)
		})
	}
}

func databaseWith(b *testing.B, dir string) database {
	d := shared.newDatabase(b)
	_, err := d.open(b).ImportDir(b.Context(), dir)
	require.NoError(b, err)
	d.exec(`VACUUM ANALYZE`)
	return d
}

type replyStore interface {
	publish.Store
	publish.Finder
}

func benchmarkLookUps(b *testing.B, all contents, replies replyStore, actions moderation.Finder) {
	ctx := b.Context()
	run := func(name string, want int, lookUp func() (found int, err error)) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			_, err := lookUp() // at which a file store builds its index
			require.NoError(b, err)
			for b.Loop() {
				if found, err := lookUp(); err != nil || found != want {
					b.Fatal(found, err)
				}
			}
		})
	}
	loadPosts := func(ids ...string) func() (int, error) {
		return func() (int, error) {
			records, err := actions.LoadPosts(ctx, guild.Platform, guild.Scope, ids)
			return len(records), err
		}
	}

	run("LoadNotes", 2, func() (int, error) {
		records, rulings, err := replies.LoadNotes(ctx, guild, []opennotes.NoteID{all.Replies[7].NoteID})
		return len(records) + len(rulings), err
	})
	run("LoadMessage", 1, func() (int, error) {
		records, err := replies.LoadMessage(ctx, guild, "message-7")
		return len(records), err
	})
	run("LoadPosts", 1, loadPosts("post-7"))
	var posts []string
	for i := range 3000 {
		posts = append(posts, fmt.Sprint("post-", 100*i)) // one in a hundred of the hidden ones
	}
	run("LoadPostsOf3000", len(all.Actions)/100, loadPosts(posts...))
	run("Load", len(all.Replies), func() (int, error) {
		records, _, err := replies.Load(ctx, guild)
		return len(records), err
	})
}

// BenchmarkFirstLease times what a new leader of the publishers adds to a takeover: it checks
// the index of so many replies.
func BenchmarkFirstLease(b *testing.B) {
	for _, size := range []int{100, 10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			d := databaseWith(b, folderWith(b, contents{Replies: history(size).Replies}))
			for b.Loop() {
				require.NoError(b, leaseError(b, openOn(b, d.admin).Publish))
			}
		})
	}
}

func BenchmarkSave(b *testing.B) {
	store := shared.newDatabase(b).open(b)
	mustLease(b, store.Publish)
	for b.Loop() {
		require.NoError(b, store.Publish.Save(b.Context(), reply))
	}
}
