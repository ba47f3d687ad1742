package tests

import (
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMain(m *testing.M) {
	time.Local = time.FixedZone("far from UTC", 13*3600) // so that every test would notice a local time
	goleak.VerifyTestMain(m)
}

const (
	noID        = "01900000-0000-7000-8000-000000000000"
	testKey     = "opk_s3cr3t+k/ey"
	someRequest = `{"data":{"type":"requests","id":"r1","attributes":{"request_id":"post-1"}}}`
)

var (
	alice = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42", Username: "alice", TrustLevel: 2}
	bob   = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "7"}
	olga  = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.OtherForum, UserID: "42"}
	dana  = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "80351110224678912"}

	gardener = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "gardening", UserID: "1"} // in a forum that is not registered

	epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
)

// world is a stub, a client for it, and shorthands that fail the test on an error.
type world struct {
	*opennotes.Client
	t    *testing.T
	stub *serverstub.Server
}

func newWorld(t *testing.T, mode serverstub.Mode, opts ...opennotes.Option) world {
	stub := serverstub.Start(t, serverstub.WithMode(mode))
	return world{stub.Client(opts...), t, stub}
}

func inBothModes(t *testing.T, test func(*testing.T, world), opts ...opennotes.Option) {
	for _, mode := range []serverstub.Mode{serverstub.Documented, serverstub.Deployed} {
		t.Run(string(mode), func(t *testing.T) { test(t, newWorld(t, mode, opts...)) })
	}
}

func post(id string) opennotes.CreateRequestParams {
	return opennotes.CreateRequestParams{ExternalID: id, Content: "Text of " + id}
}

func noteOn(id opennotes.RequestID) opennotes.CreateNoteParams {
	return opennotes.CreateNoteParams{RequestID: id, Summary: "A source says otherwise.", Classification: opennotes.ClassificationMisleading}
}

func (w world) submit(who opennotes.Identity, id string) *opennotes.Request {
	w.t.Helper()
	req, err := w.Requests.Create(w.t.Context(), who, post(id))
	require.NoError(w.t, err)
	return req
}

// submitMany submits n posts, each a step later on the stub's clock than the last.
func (w world) submitMany(n int, from time.Time, step time.Duration) (ids []opennotes.RequestID) {
	for i := range n {
		w.stub.SetTime(from.Add(time.Duration(i) * step))
		ids = append(ids, w.submit(alice, fmt.Sprint(from.UnixMicro(), "-", i)).ID)
	}
	return ids
}

func (w world) write(who opennotes.Identity, on opennotes.RequestID) *opennotes.Note {
	w.t.Helper()
	note, err := w.Notes.Create(w.t.Context(), who, noteOn(on))
	require.NoError(w.t, err)
	return note
}

func (w world) propose(who opennotes.Identity, postID string) opennotes.ActionID {
	w.t.Helper()
	id, err := w.stub.ProposeAction(serverstub.Proposal{RequestID: w.submit(who, postID).ID})
	require.NoError(w.t, err)
	return id
}

func (w world) inject(f serverstub.Fault) {
	w.t.Helper()
	require.NoError(w.t, w.stub.Inject(f))
}

func (w world) lastCall() serverstub.Call {
	calls := w.stub.Calls()
	return calls[len(calls)-1]
}

// callsDuring returns the calls that reach the stub while f runs.
func (w world) callsDuring(f func()) []serverstub.Call {
	before := len(w.stub.Calls())
	f()
	return w.stub.Calls()[before:]
}

func collect[T any](t require.TestingT, rows iter.Seq2[*T, error]) (all []*T) {
	for row, err := range rows {
		require.NoError(t, err)
		all = append(all, row)
	}
	return all
}

func as[E error](t *testing.T, err error) E {
	t.Helper()
	var target E
	require.ErrorAs(t, err, &target)
	return target
}

// errOf keeps the error of a call.
func errOf[T any](_ T, err error) error { return err }

// serve returns a client for a handler, and the count of calls that reach it.
func serve(t *testing.T, handler http.HandlerFunc, opts ...opennotes.Option) (*opennotes.Client, *atomic.Int32) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	return clientFor(t, server.URL, opts...), &calls
}

// learnCommunity makes the client look up dana's community, so that later calls need not.
func learnCommunity(t *testing.T, client *opennotes.Client) {
	t.Helper()
	require.NoError(t, errOf(client.Communities.ID(t.Context(), dana)))
}

// serveKnowing returns a client for a handler. The client has learned that dana's
// community has this id, in a call that the handler does not see.
func serveKnowing(t *testing.T, communityID string, handler http.HandlerFunc) *opennotes.Client {
	var learned atomic.Bool
	client, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if learned.Load() {
			handler(w, r)
		} else {
			answer(http.StatusOK, `{"data":{"type":"community-servers","id":"`+communityID+`","attributes":{}}}`)(w, r)
		}
	})
	learnCommunity(t, client)
	learned.Store(true)
	return client
}

func clientFor(t *testing.T, url string, opts ...opennotes.Option) *opennotes.Client {
	client, err := opennotes.NewClient(testKey, append([]opennotes.Option{opennotes.WithBaseURL(url), opennotes.WithRetryWait(0, 0)}, opts...)...)
	require.NoError(t, err)
	return client
}

// answer takes headers as pairs of name and value.
func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func through(rt http.RoundTripper) opennotes.Option {
	return opennotes.WithHTTPClient(&http.Client{Transport: rt})
}
