//go:build go1.25

// The loop is tested through both of its users, on a simulated clock.
package loop_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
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
	Serves(opennotes.Identity) bool
	Status() publish.Status
}

// rig is a stub, and a worker or a publisher whose adapter notes when it did each post.
type rig struct {
	t         *testing.T
	publishes bool
	stub      *serverstub.Server
	client    *opennotes.Client // for others' doings
	path      string
	serving   atomic.Pointer[serverstub.Server] // stub, for the loop's goroutines

	// Set before build.
	communities    func() []opennotes.Identity // nil for the bot's guild alone
	during         func(ctx context.Context, post string) error
	platformID     string
	budget         int
	stepTimeout    time.Duration
	serverReplaced bool

	ids map[string]string // each post's note or action

	mu     sync.Mutex
	done   map[string][]time.Time
	undone map[string]time.Time
	errors []error
}

func forBoth(t *testing.T, test func(*testing.T, *rig)) {
	for _, name := range []string{"worker", "publisher"} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := &rig{
					t: t, publishes: name == "publisher", path: filepath.Join(t.TempDir(), "record"), platformID: "id",
					ids: map[string]string{}, done: map[string][]time.Time{}, undone: map[string]time.Time{},
				}
				r.newServer()
				test(t, r)
			})
		})
	}
}

func (r *rig) newServer() {
	stub, err := serverstub.New(serverstub.WithPermissionFindings())
	require.NoError(r.t, err)
	r.t.Cleanup(func() { stub.Close(); assert.Empty(r.t, stub.Findings()) })
	r.use(stub)
}

func (r *rig) use(stub *serverstub.Server) {
	r.stub, r.client = stub, stub.Client()
	r.serving.Store(stub)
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
	return r.platformID, nil
}

func (r *rig) undo(req *opennotes.Request) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.undone[req.PlatformMessageID] = time.Now()
	return nil
}

// stores opens the rig's file, as the store of its kind.
func (r *rig) stores() (s stores) {
	var err error
	if r.publishes {
		s.publish, err = publish.OpenFileStore(r.path)
	} else {
		s.moderation, err = moderation.OpenFileStore(r.path)
	}
	require.NoError(r.t, err)
	return s
}

// stores has one of the two.
type stores struct {
	publish    publish.Store
	moderation moderation.Store
}

func (r *rig) build(opts ...opennotes.Option) runner { return r.buildOn(r.stores(), opts...) }

func (r *rig) buildOn(s stores, opts ...opennotes.Option) runner {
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
		p, err := publish.NewPublisher(publish.Config{
			Client: client, Identity: who, Communities: r.communities, Store: s.publish, OnError: report,
			CallsPerMinute: r.budget, StepTimeout: r.stepTimeout, ServerReplaced: r.serverReplaced,
			Show:    func(ctx context.Context, reply *publish.Reply) (string, error) { return r.do(ctx, reply.Request) },
			Retract: func(_ context.Context, reply *publish.Reply) error { return r.undo(reply.Request) },
		})
		require.NoError(r.t, err)
		return p
	}
	w, err := moderation.NewWorker(moderation.Config{
		Client: client, Identity: who, Communities: r.communities, Store: s.moderation, OnError: report,
		CallsPerMinute: r.budget, StepTimeout: r.stepTimeout, ServerReplaced: r.serverReplaced,
		Apply: func(ctx context.Context, _ *opennotes.Action, req *opennotes.Request) (string, error) {
			return r.do(ctx, req)
		},
		Undo: func(_ context.Context, _ *opennotes.Action, req *opennotes.Request) error { return r.undo(req) },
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
	req, err := r.client.Requests.Create(r.t.Context(), who, opennotes.CreateRequestParams{ExternalID: post, PlatformMessageID: post, Content: string(who.Scope)})
	require.NoError(r.t, err)
	if r.publishes {
		note, err := r.client.Notes.Create(r.t.Context(), who, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "No.", Classification: opennotes.ClassificationMisleading})
		require.NoError(r.t, err)
		require.NoError(r.t, r.stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful))
		r.ids[post] = string(note.ID)
	} else {
		id, err := r.stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})
		require.NoError(r.t, err)
		r.ids[post] = string(id)
	}
}

// backlog gives the bot's guild so many posts with work, oldest first, named by number.
func (r *rig) backlog(count int) {
	for i := range count {
		r.work(bot, fmt.Sprint(i))
		time.Sleep(time.Millisecond)
	}
}

// withdraw is a moderator who takes a post's note or action back, and wakes nobody.
func (r *rig) withdraw(post string) {
	ctx, moderator := r.t.Context(), bot
	moderator.Moderator = true
	if r.publishes {
		_, err := r.client.Notes.Dismiss(ctx, moderator, opennotes.NoteID(r.ids[post]))
		assert.NoError(r.t, err)
		return
	}
	action, err := r.client.Actions.Get(ctx, moderator, opennotes.ActionID(r.ids[post]))
	assert.NoError(r.t, err)
	to := opennotes.ActionOverturned
	if action.State == opennotes.ActionProposed {
		to = opennotes.ActionDismissed
	}
	_, err = r.client.Actions.Move(ctx, moderator, action.ID, opennotes.MoveActionParams{State: to})
	assert.NoError(r.t, err)
}

// counts returns how many posts have had their work done, and how many undone.
func (r *rig) counts() (done, undone int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.done), len(r.undone)
}

// slowly gives each call to the stub a duration.
func (r *rig) slowly(duration func(*http.Request) time.Duration) opennotes.Option {
	return through(func(req *http.Request) (*http.Response, error) {
		time.Sleep(duration(req))
		answer := httptest.NewRecorder()
		r.stub.ServeHTTP(answer, req)
		return answer.Result(), nil
	})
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

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func through(f roundTripFunc) opennotes.Option {
	return opennotes.WithHTTPClient(&http.Client{Transport: f})
}
