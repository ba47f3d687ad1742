package adapter_test

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	misleading = opennotes.ClassificationMisleading
	neverAnID  = "01900000-0000-7000-8000-000000000000"
)

// The publisher and the worker serve the communities of bot and stranger, and not that of
// unserved.
var (
	bot      = guildMember("guild", "bot")
	alice    = guildMember("guild", "alice")
	bob      = guildMember("guild", "bob")
	carol    = asModerator(guildMember("guild", "carol"))
	stranger = asModerator(guildMember("other-guild", "sam"))
	unserved = asModerator(guildMember("unserved-guild", "una"))
)

func guildMember(guild opennotes.PlatformCommunityID, user string) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: guild, UserID: user}
}

func asModerator(who opennotes.Identity) opennotes.Identity {
	who.Moderator = true
	return who
}

// setup is what a test may change about its rig.
type setup struct {
	config    adapter.Config // for Allow and CanSee
	dir       string         // of the record files
	noScoring bool
	client    []opennotes.Option
	noWorker  bool
	noSocket  bool // for thousands of calls, and for fake time
	served    []opennotes.Identity
}

// rig is an adapter on a stub that fails the test on any finding, and a platform in memory.
type rig struct {
	*adapter.Adapter
	t         *testing.T
	stub      *serverstub.Server
	client    *opennotes.Client
	publisher *publish.Publisher
	worker    *moderation.Worker
	posts     int

	mu      sync.Mutex
	replies map[opennotes.NoteID]string // the post's id, and the note's text
	shows   int
	hidden  map[string]bool // by the post's id
	refusal error           // of Apply
}

func newRig(t *testing.T, s setup) *rig {
	t.Helper()
	r := &rig{t: t, replies: map[opennotes.NoteID]string{}, hidden: map[string]bool{}}
	dir := cmp.Or(s.dir, t.TempDir())
	options := []serverstub.Option{serverstub.WithMode(serverstub.Deployed), serverstub.WithPermissionFindings()}
	if !s.noScoring {
		options = append(options, serverstub.WithScoring())
	}
	var err error
	if s.noSocket {
		r.stub, err = serverstub.New(options...)
		require.NoError(t, err)
		t.Cleanup(func() {
			r.stub.Close()
			require.Empty(t, r.stub.Findings())
		})
	} else {
		r.stub = serverstub.Start(t, append(options, serverstub.WithFailOnFindings())...)
	}
	r.client = r.stub.Client(append(s.client, opennotes.WithScopedProfiles())...)
	communities := func() []opennotes.Identity { return append([]opennotes.Identity{bot, stranger}, s.served...) }

	replies, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	require.NoError(t, err)
	r.publisher, err = publish.NewPublisher(publish.Config{
		Client: r.client, Communities: communities, Store: replies, Show: r.show, Retract: r.retract,
		Interval: time.Hour, OnError: func(error) {},
	})
	require.NoError(t, err)

	if !s.noWorker {
		actions, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
		require.NoError(t, err)
		r.worker, err = moderation.NewWorker(moderation.Config{
			Client: r.client, Communities: communities, Store: actions, Apply: r.apply, Undo: r.undo,
			Hold:     func(_ context.Context, action *opennotes.Action) bool { return !adapter.ByModerator(action) },
			Interval: time.Hour, OnError: func(error) {},
		})
		require.NoError(t, err)
	}

	s.config.Client = r.client
	s.config.Publisher = r.publisher
	s.config.Worker = r.worker
	r.Adapter, err = adapter.New(s.config)
	require.NoError(t, err)
	return r
}

// newHookedRig returns a rig that calls a function before each call to the server.
func newHookedRig(t *testing.T, before func(*rig, *http.Request)) (r *rig) {
	t.Helper()
	transport := hookedTransport(func(req *http.Request) { before(r, req) })
	return newRig(t, setup{client: []opennotes.Option{opennotes.WithHTTPClient(&http.Client{Transport: transport})}})
}

type hookedTransport func(*http.Request)

func (before hookedTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	before(req)
	return http.DefaultTransport.RoundTrip(req)
}

func (r *rig) show(_ context.Context, reply *publish.Reply) (string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.shows++
	r.replies[reply.Note.ID] = adapter.PostOf(reply.Request).ID + ": " + reply.Note.Summary
	return "reply", nil
}

func (r *rig) retract(_ context.Context, reply *publish.Reply) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.replies, reply.Note.ID)
	return nil
}

func (r *rig) apply(_ context.Context, _ *opennotes.Action, req *opennotes.Request) (string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.refusal != nil {
		return "", r.refusal
	}
	r.hidden[adapter.PostOf(req).ID] = true
	return "hidden", nil
}

func (r *rig) undo(_ context.Context, _ *opennotes.Action, req *opennotes.Request) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.hidden, adapter.PostOf(req).ID)
	return nil
}

func (r *rig) shown() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Values(r.replies))
}

func (r *rig) hiddenPosts() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Keys(r.hidden))
}

// poll brings the platform into step with the server.
func (r *rig) poll() {
	r.t.Helper()
	require.NoError(r.t, r.publisher.Poll(r.t.Context()))
	require.NoError(r.t, r.worker.Poll(r.t.Context()))
}

// flag flags a post. Without an ID, it is a new one.
func (r *rig) flag(who opennotes.Identity, post adapter.Post) *opennotes.Request {
	r.t.Helper()
	r.posts++
	post.ID = cmp.Or(post.ID, fmt.Sprint("post", r.posts))
	post.Text = cmp.Or(post.Text, "A claim.")
	req, _, err := r.Flag(r.t.Context(), who, post)
	require.NoError(r.t, err)
	return req
}

func (r *rig) write(who opennotes.Identity, req *opennotes.Request) *opennotes.Note {
	r.t.Helper()
	note, err := r.Write(r.t.Context(), who, req.ID, misleading, "A source.")
	require.NoError(r.t, err)
	return note
}

// note writes a note on a new post.
func (r *rig) note(who opennotes.Identity) *opennotes.Note {
	r.t.Helper()
	return r.write(who, r.flag(who, adapter.Post{}))
}

func rater(i int) opennotes.Identity { return guildMember("guild", fmt.Sprint("rater", i)) }

// vote has the first few raters rate a note, or change their ratings.
func (r *rig) vote(note *opennotes.Note, raters int, helpfulness opennotes.Helpfulness) {
	r.t.Helper()
	for i := range raters {
		require.NoError(r.t, second(r.Rate(r.t.Context(), rater(i), note.ID, helpfulness)))
	}
}

// rate has so many members of the guild rate a note helpful.
func (r *rig) rate(note *opennotes.Note, raters int) {
	r.t.Helper()
	r.vote(note, raters, opennotes.Helpful)
}

// scoringRun has the server overwrite the guild's rulings.
func (r *rig) scoringRun() {
	r.t.Helper()
	require.NoError(r.t, r.client.Communities.Score(r.t.Context(), bot))
}

func (r *rig) clearRequests() {
	r.t.Helper()
	id, err := r.client.Communities.ID(r.t.Context(), bot)
	require.NoError(r.t, err)
	require.NoError(r.t, r.client.Do(r.t.Context(), bot, opennotes.RawCall{
		Method: http.MethodDelete,
		Path:   fmt.Sprintf("/api/v2/community-servers/%s/clear-requests", id),
		Query:  url.Values{"mode": {"all"}},
	}, nil))
}

func (r *rig) inject(fault serverstub.Fault) {
	r.t.Helper()
	require.NoError(r.t, r.stub.Inject(fault))
}

// writes returns the calls since the last ClearCalls that were not reads.
func (r *rig) writes() []serverstub.Call {
	return slices.DeleteFunc(r.stub.Calls(), func(call serverstub.Call) bool { return call.Method == http.MethodGet })
}

// first returns up to n rows of a queue.
func first[Row any](t *testing.T, n int, queue iter.Seq2[*Row, error]) []*Row {
	t.Helper()
	var rows []*Row
	for row, err := range queue {
		require.NoError(t, err)
		rows = append(rows, row)
		if len(rows) == n {
			break
		}
	}
	return rows
}

func (r *rig) needsNote(who opennotes.Identity, n int) []opennotes.RequestID {
	r.t.Helper()
	var ids []opennotes.RequestID
	for _, req := range first(r.t, n, r.NeedsNote(r.t.Context(), who)) {
		ids = append(ids, req.ID)
	}
	return ids
}

func (r *rig) needsRating(who opennotes.Identity, n int) []opennotes.NoteID {
	r.t.Helper()
	var ids []opennotes.NoteID
	for _, note := range first(r.t, n, r.NeedsRating(r.t.Context(), who)) {
		ids = append(ids, note.ID)
	}
	return ids
}

const all = -1 // rows of a queue

// byID is one of the adapter's calls that take an id, with usable arguments.
type byID struct {
	op        adapter.Op
	onRequest bool // or else on a note
	call      func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error
}

// id returns the id that the call takes, of a note or of its request.
func (c byID) id(note *opennotes.Note) string {
	if c.onRequest {
		return string(note.RequestID)
	}
	return string(note.ID)
}

var callsByID = map[string]byID{
	"Write": {adapter.OpWrite, true, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Write(ctx, who, opennotes.RequestID(id), misleading, "Another source.")
		return err
	}},
	"Hide": {adapter.OpHide, true, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Hide(ctx, who, opennotes.RequestID(id))
		return err
	}},
	"Request": {adapter.OpRead, true, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Request(ctx, who, opennotes.RequestID(id))
		return err
	}},
	"Note": {adapter.OpRead, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Note(ctx, who, opennotes.NoteID(id))
		return err
	}},
	"Edit": {adapter.OpEdit, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Edit(ctx, who, opennotes.NoteID(id), "A better source.")
		return err
	}},
	"Rate": {adapter.OpRate, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		_, err := a.Rate(ctx, who, opennotes.NoteID(id), opennotes.Helpful)
		return err
	}},
	"Delete": {adapter.OpDelete, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		return a.Delete(ctx, who, opennotes.NoteID(id))
	}},
	"Publish": {adapter.OpPublish, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		return a.Publish(ctx, who, opennotes.NoteID(id))
	}},
	"Dismiss": {adapter.OpDismiss, false, func(ctx context.Context, a *adapter.Adapter, who opennotes.Identity, id string) error {
		return a.Dismiss(ctx, who, opennotes.NoteID(id))
	}},
}

// permitted returns a member who may make the call on a new note of alice's.
func (c byID) permitted() opennotes.Identity {
	if c.op == adapter.OpEdit {
		return alice
	}
	return carol
}
