//go:build go1.25

// The loop is tested through both of its users, on a simulated clock.
package loop_test

import (
	"context"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func guild(scope string) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: opennotes.PlatformCommunityID(scope), UserID: "bot"}
}

var bot = guild("guild")

type runner interface {
	Run(context.Context) error
	Poll(context.Context) error
	WakeFor(opennotes.Identity)
}

// rig is a stub, and a worker or a publisher whose adapter notes when it did each post.
type rig struct {
	t         *testing.T
	publishes bool
	stub      *serverstub.Server
	client    *opennotes.Client // for others' doings
	path      string

	// Set before build.
	communities func() []opennotes.Identity // nil for the bot's guild alone
	during      func(ctx context.Context, post string) error

	mu     sync.Mutex
	done   map[string][]time.Time
	errors []error
}

func forBoth(t *testing.T, test func(*testing.T, *rig)) {
	for _, name := range []string{"worker", "publisher"} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := &rig{t: t, publishes: name == "publisher", path: filepath.Join(t.TempDir(), "record"), done: map[string][]time.Time{}}
				r.newServer()
				test(t, r)
			})
		})
	}
}

func (r *rig) newServer() {
	stub, err := serverstub.New()
	require.NoError(r.t, err)
	r.t.Cleanup(func() { stub.Close(); assert.Empty(r.t, stub.Findings()) })
	r.stub, r.client = stub, stub.Client()
}

func (r *rig) do(ctx context.Context, req *opennotes.Request) (string, error) {
	who, _ := opennotes.IdentityFromContext(ctx)
	assert.Equal(r.t, req.Content, string(who.Scope), "the context names the post's community")
	if r.during != nil {
		if err := r.during(ctx, req.ExternalID); err != nil {
			return "", err
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.done[req.ExternalID] = append(r.done[req.ExternalID], time.Now())
	return "id", nil
}

func (r *rig) build(opts ...opennotes.Option) runner {
	client, who := r.stub.Client(opts...), bot
	if r.communities != nil {
		who = opennotes.Identity{}
	}
	report := func(err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.errors = append(r.errors, err)
	}
	if r.publishes {
		store, err := publish.OpenFileStore(r.path)
		require.NoError(r.t, err)
		p, err := publish.NewPublisher(publish.Config{
			Client: client, Identity: who, Communities: r.communities, Store: store, OnError: report,
			Show:    func(ctx context.Context, reply *publish.Reply) (string, error) { return r.do(ctx, reply.Request) },
			Retract: func(context.Context, *publish.Reply) error { return nil },
		})
		require.NoError(r.t, err)
		return p
	}
	store, err := moderation.OpenFileStore(r.path)
	require.NoError(r.t, err)
	w, err := moderation.NewWorker(moderation.Config{
		Client: client, Identity: who, Communities: r.communities, Store: store, OnError: report,
		Apply: func(ctx context.Context, _ *opennotes.Action, req *opennotes.Request) (string, error) {
			return r.do(ctx, req)
		},
		Undo: func(context.Context, *opennotes.Action, *opennotes.Request) error { return nil },
	})
	require.NoError(r.t, err)
	return w
}

// run starts Run, which must last until stop is called or the test ends.
func (r *rig) run(it runner) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		assert.NoError(r.t, it.Run(ctx))
		assert.Error(r.t, ctx.Err(), "Run ended early")
	}()
	stop = func() { cancel(); <-ended }
	r.t.Cleanup(stop)
	synctest.Wait()
	return stop
}

// work gives a new post a helpful note, or an action.
func (r *rig) work(who opennotes.Identity, post string) {
	req, err := r.client.Requests.Create(r.t.Context(), who, opennotes.CreateRequestParams{ExternalID: post, Content: string(who.Scope)})
	require.NoError(r.t, err)
	if r.publishes {
		note, err := r.client.Notes.Create(r.t.Context(), who, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "No.", Classification: opennotes.ClassificationMisleading})
		require.NoError(r.t, err)
		require.NoError(r.t, r.stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful))
	} else {
		_, err = r.stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})
		require.NoError(r.t, err)
	}
}

func (r *rig) list() string {
	return map[bool]string{true: "GET /notes", false: "GET /moderation-actions"}[r.publishes]
}

func (r *rig) inject(f serverstub.Fault) { require.NoError(r.t, r.stub.Inject(f)) }

func (r *rig) timesDone(post string) []time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.done[post])
}

func (r *rig) reported() []error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.errors)
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func through(f roundTripFunc) opennotes.Option {
	return opennotes.WithHTTPClient(&http.Client{Transport: f})
}
