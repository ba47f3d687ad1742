//go:build unix

package pgtest

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// replica is a process that runs a bot.
type replica struct {
	*exec.Cmd
	t     testing.TB
	input io.Writer

	mu    sync.Mutex
	lines []string
}

func (r *replica) tell(command string) { fmt.Fprintln(r.input, command) }

// said returns the lines that hold the text.
func (r *replica) said(text string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.lines), func(line string) bool { return !strings.Contains(line, text) })
}

func (r *replica) awaitLines(count int, text string) {
	r.t.Helper()
	await(r.t, text, func() bool { return len(r.said(text)) >= count })
}

func (r *replica) awaitStatus(want string) {
	r.t.Helper()
	before := len(r.said(want))
	await(r.t, want, func() bool {
		r.tell("status")
		return len(r.said(want)) > before
	})
}

// fleet is the replicas of one bot, with their database and their server.
type fleet struct {
	database
	config   botConfig
	stub     *serverstub.Server
	replicas []*replica
	posts    int
}

func newFleet(d database) *fleet {
	stub := serverstub.Start(d.t, serverstub.WithScoring(), serverstub.WithFailOnFindings())
	return &fleet{database: d, stub: stub, config: botConfig{StubURL: stub.URL(), Interval: 300 * time.Millisecond}}
}

func (f *fleet) start(a address) *replica {
	config := f.config
	config.Driver = a.driver
	config.DSN = a.dsn()
	configJSON, err := json.Marshal(config)
	require.NoError(f.t, err)

	r := &replica{Cmd: exec.CommandContext(f.t.Context(), os.Args[0]), t: f.t}
	r.Env = append(os.Environ(), "REPLICA_CONFIG="+string(configJSON), "GORACE=halt_on_error=1")
	r.Stderr = os.Stderr
	output, err := r.StdoutPipe()
	require.NoError(f.t, err)
	r.input, err = r.StdinPipe()
	require.NoError(f.t, err)
	require.NoError(f.t, r.Start())
	f.t.Cleanup(func() {
		_ = r.Wait()
		if f.t.Failed() {
			f.t.Logf("a replica said:\n%s", strings.Join(slices.Compact(r.said("")), "\n"))
		}
	})
	f.replicas = append(f.replicas, r)
	go func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			r.mu.Lock()
			r.lines = append(r.lines, lines.Text())
			r.mu.Unlock()
		}
	}()
	return r
}

// startLeader returns once the new replica holds both leases.
func (f *fleet) startLeader(a address) *replica {
	r := f.start(a)
	r.awaitStatus("acting=true")
	await(f.t, "both leases", func() bool {
		return f.value(`SELECT count(*) FROM opennotes_records WHERE kind = 'lease'`) == "2"
	})
	return r
}

func (f *fleet) startStandby(a address) *replica {
	r := f.start(a)
	r.awaitLines(2, "another replica is acting as")
	return r
}

// sayers returns a replica for each time that one has printed the text.
func (f *fleet) sayers(text string) (found []*replica) {
	for _, r := range f.replicas {
		for range r.said(text) {
			found = append(found, r)
		}
	}
	return found
}

func (f *fleet) awaitSayer(text string) *replica {
	f.t.Helper()
	await(f.t, text, func() bool { return len(f.sayers(text)) > 0 })
	return f.sayers(text)[0]
}

// post has a helpful note, and an action that hides it.
type post struct {
	id     string
	note   *opennotes.Note
	action *opennotes.Action
}

func (f *fleet) newPost() post {
	f.t.Helper()
	f.posts++
	ctx, client, who := f.t.Context(), f.stub.Client(), identity(0)
	p := post{id: fmt.Sprintf("post-%03d", f.posts)}
	request, err := client.Requests.Create(ctx, who, opennotes.CreateRequestParams{
		ExternalID: p.id, PlatformMessageID: p.id, Content: "A claim.",
	})
	require.NoError(f.t, err)
	p.note, err = client.Notes.Create(ctx, who, opennotes.CreateNoteParams{
		RequestID: request.ID, Summary: "No.", Classification: opennotes.ClassificationMisleading,
	})
	require.NoError(f.t, err)
	for range 5 {
		who.UserID += "x"
		_, err := client.Ratings.Rate(ctx, who, p.note.ID, opennotes.Helpful)
		require.NoError(f.t, err)
	}
	p.action, err = client.Actions.Create(ctx, identity(0), opennotes.CreateActionParams{
		RequestID: request.ID, Type: opennotes.ActionTypeHide,
	})
	require.NoError(f.t, err)
	return p
}

// awaitDone waits until a post's steps are done and recorded, and returns who did them.
func (f *fleet) awaitDone(p post) (publisher, worker *replica) {
	f.t.Helper()
	publisher = f.awaitSayer("show " + p.id)
	worker = f.awaitSayer("apply " + p.id)
	f.awaitPhase(string(p.note.ID), "shown")
	f.awaitPhase(string(p.action.ID), "applied")
	return publisher, worker
}

func (f *fleet) awaitPhase(id, phase string) {
	f.t.Helper()
	await(f.t, "a record that is "+phase, func() bool {
		return f.value(fmt.Sprintf(`SELECT coalesce(max(record::json->>'phase'), '')
			FROM opennotes_records WHERE id = '%s'`, id)) == phase
	})
}

// assertActs has a new post dealt with, by the given replica alone.
func (f *fleet) assertActs(r *replica) {
	f.t.Helper()
	publisher, worker := f.awaitDone(f.newPost())
	assert.Same(f.t, r, publisher)
	assert.Same(f.t, r, worker)
}

func (f *fleet) assertNothingWasRepeated() {
	f.t.Helper()
	assert.Len(f.t, f.sayers("show post"), f.posts)
	assert.Len(f.t, f.sayers("apply post"), f.posts)
}

func (f *fleet) assertAllStillRun() {
	f.t.Helper()
	for _, r := range f.replicas {
		r.awaitStatus("healthy=true")
	}
	assert.Empty(f.t, f.sayers("ended"))
}
