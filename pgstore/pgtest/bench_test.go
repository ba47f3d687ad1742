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
	actions, replies, _ := filesWith(b, 100_000)
	for _, r := range directRoutes {
		b.Run(r.name, func(b *testing.B) {
			for b.Loop() {
				store := r.to(b, shared.newDatabase(b).address).open(b)
				require.NoError(b, store.Moderation.Import(b.Context(), actions))
				require.NoError(b, store.Publish.Import(b.Context(), replies))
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
