//go:build unix

package pgtest

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var bot = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "bot"}

// replicaMain is a bot that prints what it does, and dismisses each note named on its input.
func replicaMain() error {
	ctx := context.Background()
	db, err := sql.Open(os.Getenv("REPLICA_DRIVER"), os.Getenv("REPLICA_DSN"))
	if err != nil {
		return err
	}
	store, err := pgstore.Open(ctx, db, "bot")
	if err != nil {
		return err
	}
	client, err := opennotes.NewClient(serverstub.KeyAdapter, opennotes.WithBaseURL(os.Getenv("STUB")))
	if err != nil {
		return err
	}
	say := func(verb string, req *opennotes.Request) error {
		_, err := fmt.Println(verb, req.ExternalID)
		return err
	}
	report := func(err error) { fmt.Printf("error %q\n", err) }
	publisher, err := publish.NewPublisher(publish.Config{
		Client: client, Identity: bot, Store: store.Publish, Interval: 50 * time.Millisecond, OnError: report,
		Show:    func(_ context.Context, r *publish.Reply) (string, error) { return "id", say("show", r.Request) },
		Retract: func(_ context.Context, r *publish.Reply) error { return say("retract", r.Request) },
	})
	if err != nil {
		return err
	}
	worker, err := moderation.NewWorker(moderation.Config{
		Client: client, Identity: bot, Store: store.Moderation, Interval: 50 * time.Millisecond, OnError: report,
		Apply: func(_ context.Context, _ *opennotes.Action, r *opennotes.Request) (string, error) {
			return "id", say("apply", r)
		},
		Undo: func(_ context.Context, _ *opennotes.Action, r *opennotes.Request) error { return say("undo", r) },
	})
	if err != nil {
		return err
	}
	ended := make(chan error)
	go func() { ended <- publisher.Run(ctx) }()
	go func() { ended <- worker.Run(ctx) }()
	go func() {
		for input := bufio.NewScanner(os.Stdin); input.Scan(); {
			_, err := publisher.Dismiss(ctx, bot, opennotes.NoteID(input.Text()))
			fmt.Println("ruled", err)
		}
		ended <- io.EOF
	}()
	return <-ended
}

type replica struct {
	*exec.Cmd
	input io.Writer
	lines []string // under fleet.mu
}

// fleet is the replicas of one bot, each a real process.
type fleet struct {
	t        testing.TB
	address  address
	stub     *serverstub.Server
	store    *pgstore.Store
	mu       sync.Mutex
	replicas []*replica
	posts    int
}

func newFleet(t testing.TB, d address, size int) *fleet {
	f := &fleet{t: t, address: d, stub: serverstub.Start(t, serverstub.WithScoring(), serverstub.WithFailOnFindings())}
	for range size {
		f.start()
	}
	f.store = d.open(t)
	return f
}

func (f *fleet) start() *replica {
	r := &replica{Cmd: exec.CommandContext(f.t.Context(), os.Args[0])}
	r.Env, r.Stderr = append(os.Environ(), "REPLICA_DRIVER=pgx", "REPLICA_DSN="+f.address.dsn(), "STUB="+f.stub.URL()), os.Stderr
	output, err := r.StdoutPipe()
	require.NoError(f.t, err)
	r.input, err = r.StdinPipe()
	require.NoError(f.t, err)
	require.NoError(f.t, r.Start())
	f.t.Cleanup(func() { _ = r.Wait() })
	f.replicas = append(f.replicas, r)
	go func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			f.mu.Lock()
			r.lines = append(r.lines, lines.Text())
			f.mu.Unlock()
		}
	}()
	return r
}

// sayers returns a replica for each time that one has printed the text.
func (f *fleet) sayers(text string) (found []*replica) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.replicas {
		for _, line := range r.lines {
			if strings.Contains(line, text) {
				found = append(found, r)
			}
		}
	}
	return found
}

func (f *fleet) await(what string, happened func() bool) {
	f.t.Helper()
	require.Eventually(f.t, happened, time.Minute, 10*time.Millisecond, what)
}

func (f *fleet) awaitLine(text string) *replica {
	f.t.Helper()
	f.await(text, func() bool { return len(f.sayers(text)) > 0 })
	return f.sayers(text)[0]
}

// work gives a new post a helpful note and an action, and waits until both are done
// and recorded. It returns the replicas that did it.
func (f *fleet) work() (note opennotes.NoteID, publisher, worker *replica) {
	f.t.Helper()
	f.posts++
	ctx, client, post := f.t.Context(), f.stub.Client(), fmt.Sprintf("post-%03d", f.posts)
	req, err := client.Requests.Create(ctx, bot, opennotes.CreateRequestParams{ExternalID: post, Content: "A claim."})
	require.NoError(f.t, err)
	written, err := client.Notes.Create(ctx, bot, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "No.", Classification: opennotes.ClassificationMisleading})
	require.NoError(f.t, err)
	for rater := bot; len(rater.UserID) < len(bot.UserID)+5; rater.UserID += "x" {
		_, err := client.Ratings.Rate(ctx, rater, written.ID, opennotes.Helpful)
		require.NoError(f.t, err)
	}
	action, err := client.Actions.Create(ctx, bot, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide})
	require.NoError(f.t, err)
	publisher, worker = f.awaitLine("show "+post), f.awaitLine("apply "+post)
	f.awaitRecord(written.ID, publish.PhaseShown)
	f.await("the acknowledgement", func() bool {
		now, err := client.Actions.Get(ctx, bot, action.ID)
		return err == nil && now.State == opennotes.ActionApplied
	})
	return written.ID, publisher, worker
}

func (f *fleet) awaitRecord(note opennotes.NoteID, phase publish.Phase) {
	f.await("the record", func() bool {
		records, _, _ := f.store.Publish.Load(f.t.Context(), publish.Community{Platform: bot.Platform, Scope: bot.Scope})
		return slices.ContainsFunc(records, func(r publish.Record) bool { return r.NoteID == note && r.Phase == phase })
	})
}

func (f *fleet) assertNothingWasRepeated() {
	assert.Len(f.t, f.sayers("show post"), f.posts)
	assert.Len(f.t, f.sayers("apply post"), f.posts)
}

func TestThreeReplicasThroughKills(t *testing.T) {
	t.Parallel()
	f := newFleet(t, shared.newDatabase(t).address, 3)
	note, publisher, _ := f.work()
	f.await("two standbys", func() bool { return len(f.sayers("another replica is acting as publish")) == 2 })

	standby := f.sayers("another replica is acting as publish")[0]
	fmt.Fprintln(standby.input, note)
	assert.Same(t, standby, f.awaitLine("ruled <nil>"))
	assert.Same(t, publisher, f.awaitLine("retract post-001"))
	f.awaitRecord(note, publish.PhaseHidden)

	_, publisher, worker := f.work() // whose ratings overwrite the ruling on the server
	for _, victim := range []**replica{&publisher, &worker} {
		killed := *victim
		require.NoError(t, killed.Process.Kill())
		_, publisher, worker = f.work()
		assert.NotSame(t, killed, *victim)
	}
	f.assertNothingWasRepeated()
}

// A stopped process keeps its sockets open, as one on a lost machine does.
func TestAFrozenReplicaIsReplacedAndThenStandsBy(t *testing.T) {
	t.Parallel()
	f := newFleet(t, shared.newDatabase(t).address, 1)
	_, frozen, _ := f.work()
	successor := f.start()
	require.NoError(t, frozen.Process.Signal(syscall.SIGSTOP))
	_, publisher, worker := f.work()
	assert.Equal(t, []*replica{successor, successor}, []*replica{publisher, worker})

	require.NoError(t, frozen.Process.Signal(syscall.SIGCONT))
	for _, owner := range []string{"publish", "moderation"} {
		f.await("standing by", func() bool { return slices.Contains(f.sayers("another replica is acting as "+owner), frozen) })
	}
	_, publisher, worker = f.work()
	assert.Equal(t, []*replica{successor, successor}, []*replica{publisher, worker})
	f.assertNothingWasRepeated()
}

func TestARestartOfTheDatabaseEndsNobodysRun(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	f := newFleet(t, s.newDatabase(t).address, 3)
	f.work()
	f.await("every replica to have started", func() bool { return len(f.sayers("another replica is acting as publish")) == 2 })
	require.NoError(t, errors.Join(s.stop(), s.start()))
	f.work()
	f.assertNothingWasRepeated()
	for i, r := range f.replicas {
		fmt.Fprintln(r.input, "01900000-0000-7000-8000-000000000000")
		f.await("a sign of life", func() bool { return len(f.sayers("ruled")) == i+1 })
	}
}

// BenchmarkTakeover times the loss of the acting replica, until new work is done.
func BenchmarkTakeover(b *testing.B) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		b.Run(signal.String(), func(b *testing.B) {
			f := newFleet(b, shared.newDatabase(b).address, 1)
			_, acting, _ := f.work()
			for b.Loop() {
				standby := f.start()
				f.await("a standby", func() bool { return slices.Contains(f.sayers("another replica"), standby) })
				require.NoError(b, acting.Process.Signal(signal))
				_, acting, _ = f.work()
			}
		})
	}
}
