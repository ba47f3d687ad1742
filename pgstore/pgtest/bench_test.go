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

// BenchmarkFind times a standby's look-ups among so many records of each kind. Load is what
// they replace, and FirstLease includes the check of the index.
func BenchmarkFind(b *testing.B) {
	for _, size := range []int{100, 10_000} {
		d := shared.newDatabase(b)
		all := history(size)
		_, err := d.open(b).ImportDir(b.Context(), folderWith(b, all))
		require.NoError(b, err)
		d.exec(`VACUUM ANALYZE`)
		store := d.open(b)
		var posts []string
		for i := range 3000 {
			posts = append(posts, fmt.Sprint("post-", 100*i)) // one in a hundred of the hidden ones
		}
		for _, c := range []struct {
			name string
			call func(*testing.B)
		}{
			{"LoadNotes", func(b *testing.B) { require.Len(b, notesOf(b, store, all.Replies[7].NoteID).Rulings, 1) }},
			{"LoadMessage", func(b *testing.B) { require.Len(b, messageOf(b, store, "message-7"), 1) }},
			{"LoadPosts", func(b *testing.B) { require.Len(b, postsOf(b, store, "post-7"), 1) }},
			{"LoadPostsOf3000", func(b *testing.B) { require.Len(b, postsOf(b, store, posts...), size/100) }},
			{"Load", func(b *testing.B) { _, _, err = store.Publish.Load(b.Context(), guild) }},
			{"FirstLease", func(b *testing.B) { err = leaseError(b, openOn(b, d.admin).Publish) }},
		} {
			b.Run(fmt.Sprintf("%s/%d", c.name, size), func(b *testing.B) {
				for b.Loop() {
					c.call(b)
					require.NoError(b, err)
				}
			})
		}
	}
}

func BenchmarkSave(b *testing.B) {
	store := shared.newDatabase(b).open(b)
	mustLease(b, store.Publish)
	for b.Loop() {
		require.NoError(b, store.Publish.Save(b.Context(), reply))
	}
}
