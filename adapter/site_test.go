//go:build go1.25

package adapter_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	callTime = 300 * time.Millisecond // of the real server
	toAnswer = 3 * time.Second        // within which a command answers
	toAct    = 10 * time.Second       // within which it takes effect
)

// site is a bot from Open, with its server and its platform, on the simulated clock. The
// rig's client is another program's, and its calls take no time.
type site struct {
	*rig
	platform *flakyPlatform
	network  *network
	options  adapter.Options
	stop     func()

	events   []adapter.Event // under rig.mu
	failures []error         // likewise
}

// onSite runs a test on a site whose bot has yet to be opened.
func onSite(t *testing.T, test func(*testing.T, *site), stubOptions ...serverstub.Option) {
	synctest.Test(t, func(t *testing.T) {
		defaults := []serverstub.Option{
			serverstub.WithMode(serverstub.Deployed), serverstub.WithPermissionFindings(), serverstub.WithScoring(),
		}
		stub, err := serverstub.New(append(defaults, stubOptions...)...)
		require.NoError(t, err)
		defer stub.Close()

		s := &site{
			rig:      &rig{t: t, stub: stub, client: stub.Client()},
			platform: &flakyPlatform{Platform: adaptertest.NewPlatform(), calls: map[string]int{}},
			network:  &network{stub: stub},
			stop:     func() {},
		}
		s.options = adapter.Options{
			Client:   s.network.client(),
			Platform: s.platform,
			Identity: bot,
			Dir:      t.TempDir(),
			Interval: time.Hour, // so that only a wake-up can bring a change in time
			OnEvent:  func(e adapter.Event) { s.locked(func() { s.events = append(s.events, e) }) },
			OnError:  func(err error) { s.locked(func() { s.failures = append(s.failures, err) }) },
		}
		defer func() { s.stop() }()
		test(t, s)
		assert.Empty(t, stub.Findings())
	})
}

// onRunningSite is onSite for a test that needs no options, and expects no failure.
func onRunningSite(t *testing.T, test func(*testing.T, *site), stubOptions ...serverstub.Option) {
	onSite(t, func(t *testing.T, s *site) {
		s.restart()
		test(t, s)
		assert.Empty(t, s.takeFailures())
	}, stubOptions...)
}

func (s *site) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// open opens a bot with the site's options, and does not run it.
func (s *site) open() *adapter.Adapter {
	s.t.Helper()
	a, err := adapter.Open(s.t.Context(), s.options)
	require.NoError(s.t, err)
	return a
}

// restart stops the bot, starts another with the site's options, and waits for its first syncs.
func (s *site) restart() {
	s.t.Helper()
	s.stop()
	s.Adapter = s.open()
	s.stop = s.run(s.Adapter)
	wait(toAct)
}

func (s *site) run(a *adapter.Adapter) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- a.Run(ctx) }()
	return sync.OnceFunc(func() {
		cancel()
		if err := <-done; !errors.Is(err, errKilled) {
			assert.NoError(s.t, err)
		}
	})
}

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// addPost adds a post by "pat" to the platform.
func (s *site) addPost(id string) adapter.Post {
	post := adapter.Post{ID: id, ChannelID: "general", AuthorID: "pat", Text: "A claim."}
	s.platform.AddPost(post)
	return post
}

// editPost edits a post, and tells the bot.
func (s *site) editPost(post adapter.Post, text string) adapter.Post {
	s.t.Helper()
	s.platform.EditPost(post, text)
	s.refresh(post.ID)
	post.Text = text
	return post
}

func (s *site) refresh(id string) {
	s.t.Helper()
	require.NoError(s.t, s.Refresh(s.t.Context(), bot, id))
}

func (s *site) writeOn(who opennotes.Identity, post adapter.Post) *opennotes.Note {
	s.t.Helper()
	note, err := s.WriteOn(s.t.Context(), who, post, misleading, "A source.")
	require.NoError(s.t, err)
	return note
}

// shownNote returns a helpful note of alice's on a new post, once its reply is there.
func (s *site) shownNote(postID string) (adapter.Post, *opennotes.Note) {
	s.t.Helper()
	post := s.addPost(postID)
	note := s.writeOn(alice, post)
	s.rate(note, 5)
	wait(time.Minute)
	require.True(s.t, s.state(note).Shown)
	return post, note
}

// oldNote is a note of alice's that another program wrote, on a new post.
func (s *site) oldNote(postID string) *opennotes.Note {
	req := s.oldRequest(postID)
	params := opennotes.CreateNoteParams{RequestID: req.ID, Summary: "A source.", Classification: misleading}
	note, err := s.client.Notes.Create(s.t.Context(), alice, params)
	require.NoError(s.t, err)
	return note
}

func (s *site) oldRequest(postID string) *opennotes.Request {
	time.Sleep(time.Millisecond)
	post := s.addPost(postID)
	req, err := s.client.Requests.Create(s.t.Context(), alice, opennotes.CreateRequestParams{
		ExternalID: post.ID, PlatformMessageID: post.ID, PlatformChannelID: post.ChannelID, Content: post.Text,
	})
	require.NoError(s.t, err)
	return req
}

// voteElsewhere is vote through another program.
func (s *site) voteElsewhere(note *opennotes.Note, raters int, helpfulness opennotes.Helpfulness) {
	s.t.Helper()
	for i := range raters {
		require.NoError(s.t, second(s.client.Ratings.Rate(s.t.Context(), rater(i), note.ID, helpfulness)))
	}
}

// state returns a note as a moderator sees it.
func (s *site) state(note *opennotes.Note) adapter.NoteState {
	s.t.Helper()
	state, err := s.Note(s.t.Context(), carol, note.ID)
	require.NoError(s.t, err)
	return state
}

// messages describes what the bot has on the platform, such as "reply on p (edited): A source."
func (s *site) messages() (lines []string) {
	for _, m := range s.platform.Messages() {
		kind, mark := "reply", ""
		if m.Announcement {
			kind = "announcement"
		}
		if m.PostEdited {
			mark = " (edited)"
		}
		lines = append(lines, fmt.Sprintf("%s on %s%s: %s", kind, m.Post.ID, mark, m.Note.Summary))
	}
	return lines
}

const (
	announcementOnP = "announcement on p: A source."
	replyOnP        = "reply on p: A source."
)

// expect waits as long as a command may take, after which the platform has just these messages.
func (s *site) expect(messages ...string) {
	s.t.Helper()
	wait(toAct)
	require.ElementsMatch(s.t, messages, s.messages())
}

// takeEvents returns those that have come since it was last called.
func (s *site) takeEvents() (events []adapter.Event) {
	s.locked(func() { events, s.events = s.events, nil })
	return events
}

func (s *site) takeOps() (ops []adapter.Op) {
	for _, event := range s.takeEvents() {
		ops = append(ops, event.Op)
	}
	return ops
}

func (s *site) takeFailures() (failures []error) {
	s.locked(func() { failures, s.failures = s.failures, nil })
	return failures
}

// timed returns how long a function takes on the simulated clock.
func timed(f func()) time.Duration {
	began := time.Now()
	f()
	return time.Since(began)
}

// network carries the bot's calls to the stub, each in callTime.
type network struct {
	stub *serverstub.Server
	// rewrite, if set, changes the body of each answer.
	rewrite atomic.Pointer[func(body []byte) []byte]
	held    sync.Map // the last part of a path, to how much longer its answers take
}

func (n *network) holdAnswers(pathEnd string, d time.Duration) { n.held.Store(pathEnd, d) }

func (n *network) client() *opennotes.Client {
	return n.stub.Client(
		opennotes.WithHTTPClient(&http.Client{Transport: n}),
		opennotes.WithRetryWait(500*time.Millisecond, 8*time.Second),
	)
}

func (n *network) RoundTrip(req *http.Request) (answer *http.Response, err error) {
	time.Sleep(callTime / 2)
	defer time.Sleep(callTime / 2)
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic's value, not a chain
			answer, err = nil, io.ErrUnexpectedEOF
		} else if cause != nil {
			panic(cause)
		}
	}()
	if req.Body == nil {
		req = req.Clone(req.Context())
		req.Body = http.NoBody
	}
	recorder := httptest.NewRecorder()
	n.stub.ServeHTTP(recorder, req)
	if rewrite := n.rewrite.Load(); rewrite != nil {
		body := (*rewrite)(slices.Clone(recorder.Body.Bytes()))
		recorder.Body.Reset()
		recorder.Body.Write(body)
		recorder.Header().Del("Content-Length")
	}
	if d, isHeld := n.held.Load(path.Base(req.URL.Path)); isHeld {
		time.Sleep(d.(time.Duration))
	}
	return recorder.Result(), nil
}

// flakyPlatform counts the calls of a platform in memory, and can interfere with them.
type flakyPlatform struct {
	*adaptertest.Platform

	mu     sync.Mutex
	calls  map[string]int // by method
	around interference
}

// interference is called in place of a platform's method, whose work is do.
type interference func(ctx context.Context, method string, do func() error) error

func (p *flakyPlatform) interfere(around interference) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.around = around
}

// refuse makes one method fail and do nothing, until the next interfere.
func (p *flakyPlatform) refuse(refused string, failure error) {
	p.interfere(func(_ context.Context, method string, do func() error) error {
		if method == refused {
			return failure
		}
		return do()
	})
}

// loseAnswers makes one method do its work and then fail, until the next interfere.
func (p *flakyPlatform) loseAnswers(lost string) {
	p.interfere(func(_ context.Context, method string, do func() error) error {
		err := do()
		if method == lost {
			return io.ErrUnexpectedEOF
		}
		return err
	})
}

// takeCalls returns how often some methods were called, and starts every count afresh.
func (p *flakyPlatform) takeCalls(methods ...string) (count int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, method := range methods {
		count += p.calls[method]
	}
	clear(p.calls)
	return count
}

func (p *flakyPlatform) takeWrites() int { return p.takeCalls("Put", "Remove", "Hide", "Unhide") }

func (p *flakyPlatform) call(ctx context.Context, method string, do func() error) error {
	p.mu.Lock()
	p.calls[method]++
	around := p.around
	p.mu.Unlock()
	if around == nil {
		return do()
	}
	return around(ctx, method, do)
}

// callFor is call for a method with a result, which a failure loses.
func callFor[T any](ctx context.Context, p *flakyPlatform, method string, do func() (T, error)) (T, error) {
	var result, none T
	err := p.call(ctx, method, func() (err error) {
		result, err = do()
		return err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

func (p *flakyPlatform) Read(ctx context.Context, post adapter.Post) (adapter.Post, error) {
	return callFor(ctx, p, "Read", func() (adapter.Post, error) { return p.Platform.Read(ctx, post) })
}

func (p *flakyPlatform) Put(ctx context.Context, m adapter.Message) (string, error) {
	return callFor(ctx, p, "Put", func() (string, error) { return p.Platform.Put(ctx, m) })
}

func (p *flakyPlatform) Find(ctx context.Context, m adapter.Message) (string, error) {
	return callFor(ctx, p, "Find", func() (string, error) { return p.Platform.Find(ctx, m) })
}

func (p *flakyPlatform) Remove(ctx context.Context, m adapter.Message) error {
	return p.call(ctx, "Remove", func() error { return p.Platform.Remove(ctx, m) })
}

func (p *flakyPlatform) Hide(ctx context.Context, post adapter.Post) error {
	return p.call(ctx, "Hide", func() error { return p.Platform.Hide(ctx, post) })
}

func (p *flakyPlatform) Unhide(ctx context.Context, post adapter.Post) error {
	return p.call(ctx, "Unhide", func() error { return p.Platform.Unhide(ctx, post) })
}

// withoutUnhide and withoutHide are platforms that can do less.
type (
	withoutUnhide struct {
		adapter.Platform
		adapter.Hider
	}
	withoutHide struct{ adapter.Platform }
)
