package serverstub

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/opennotes-ai/opennotes-go"
)

// TB is the part of [testing.TB] that [Start] needs.
type TB interface {
	Helper()
	Cleanup(func())
	Fatalf(format string, args ...any)
}

// Server is a stub of the Open Notes server, and an [http.Handler]. Its methods
// are safe for concurrent use.
type Server struct {
	config    config
	rules     rules
	url       string
	transport http.RoundTripper // how Client reaches it
	clientKey func() string

	life   context.Context // ends with Close
	end    context.CancelFunc
	hangUp func()
	busy   sync.WaitGroup // calls and deliveries under way

	mu          sync.Mutex
	frozen      time.Time
	keys        map[[sha256.Size]byte]*apiKey
	communities map[string]*community
	profiles    map[string]account // by id; they may write and rate
	accounts    map[account]*profile
	findings    findingLog
	content
}

// content is what Reset forgets.
type content struct {
	requests     timeline[*request]
	byExternalID map[string]*request
	notes        timeline[*note]
	ratings      map[string]*rating
	noteTimes    noteTimes
	runs         map[string]*scoringRun // those under way, by community
	actions      timeline[*action]
	hooks        []*hook
	aiLimits     map[string]*aiLimit // by request
	calls        callLog
	unanswered   map[[sha256.Size]byte]func() bool // for unsafe writes whose answer was lost, whether their row exists
	faults       []*injected
	dice         *rand.Rand
}

// New returns a stub without a socket. Mount it as a handler, or call
// [Server.Client], which reaches it in process. Close it when done.
func New(opts ...Option) (*Server, error) {
	s := &Server{
		config:      config{mode: Documented},
		hangUp:      func() {},
		keys:        map[[sha256.Size]byte]*apiKey{},
		communities: map[string]*community{},
		profiles:    map[string]account{aiAuthor: {}},
		accounts:    map[account]*profile{},
	}
	for _, opt := range opts {
		opt(&s.config)
	}
	var known bool
	s.rules, known = modes[s.config.mode]
	if !known {
		return nil, fmt.Errorf("serverstub: unknown mode %q; use %q or %q", s.config.mode, Documented, Deployed)
	}
	for _, kind := range s.config.allowed {
		if !slices.Contains(findingKinds, kind) {
			return nil, fmt.Errorf("serverstub: unknown kind of finding %q; use one of %q", kind, findingKinds)
		}
	}
	if d := s.config.scoringDuration; d < 0 {
		return nil, fmt.Errorf("serverstub: the scoring duration %v is negative; give 0 or more, such as 10s", d)
	}
	s.findings.allowed = s.config.allowed
	s.config.logger = cmp.Or(s.config.logger, silent)
	s.Reset()
	if err := s.seed(); err != nil {
		return nil, err
	}
	s.transport = inProcess{s}
	s.life, s.end = context.WithCancel(context.Background())
	return s, nil
}

// Start runs a stub on loopback, and closes it when the test ends.
func Start(t TB, opts ...Option) *Server {
	t.Helper()
	s, err := New(append([]Option{WithControlRoutes()}, opts...)...)
	if err != nil {
		t.Fatalf("%v", err)
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(s.life, "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatalf("serverstub: %v", err)
		return nil
	}
	server := &http.Server{Handler: s, ReadHeaderTimeout: time.Minute}
	pool := &http.Transport{MaxIdleConnsPerHost: 256}
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = server.Serve(listener) // returns when closed
	}()
	s.url, s.transport = "http://"+listener.Addr().String(), pool
	s.hangUp = func() {
		_ = server.Close()
		pool.CloseIdleConnections()
		<-stopped
	}
	t.Cleanup(func() {
		t.Helper()
		s.Close()
		if findings := s.Findings(); s.config.failOnFindings && len(findings) > 0 {
			var lines strings.Builder
			for _, f := range findings {
				fmt.Fprint(&lines, "\n", f)
			}
			t.Fatalf("serverstub: probable mistakes; mend them, or name their kinds in WithAllowedFindings:%s", &lines)
		}
	})
	return s
}

// Close ends delays and webhook deliveries, and closes the socket if there is one.
// It waits for the calls under way, and nothing is logged after it returns.
//
// A closed stub takes no more calls. As a handler, and through the client of a stub
// from [New], it answers 503. Methods that change its state fail if they return an
// error, and otherwise have no effect. Its calls and findings can still be read.
func (s *Server) Close() {
	s.mu.Lock() // so that nothing joins the wait below once it has begun
	s.dropFaults()
	s.end()
	s.mu.Unlock()
	s.hangUp()
	s.busy.Wait()
}

var errClosed = errors.New("serverstub: the stub is closed; close it only after its last use")

func (s *Server) closed() bool { return s.life.Err() != nil }

// arrange makes a change that a test asks for, under the lock and after the scoring
// runs that are due.
func (s *Server) arrange(change func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed() {
		return errClosed
	}
	s.finishDueRuns(s.now())
	return change()
}

var silent = slog.New(slog.DiscardHandler)

// logger is silent once Close has begun, since its test may be over.
func (s *Server) logger() *slog.Logger {
	if s.closed() {
		return silent
	}
	return s.config.logger
}

// URL returns the base URL of a stub from [Start], and "" for one from [New].
func (s *Server) URL() string { return s.url }

// Client returns a client for this stub that retries without waiting, and so
// returns at once from an answer whose Retry-After is above 0. Its key is
// [KeyAdapter], or a new one if a seed file leaves that out. opts come last, and
// an unusable one panics.
func (s *Server) Client(opts ...opennotes.Option) *opennotes.Client {
	client, err := opennotes.NewClient(s.clientKey(), append([]opennotes.Option{
		opennotes.WithBaseURL(cmp.Or(s.url, "http://serverstub.invalid")),
		opennotes.WithHTTPClient(&http.Client{Transport: s.transport}),
		opennotes.WithRetryWait(0, 0),
	}, opts...)...)
	if err != nil {
		panic(err)
	}
	return client
}

// Reset forgets requests, notes, ratings, actions, webhooks, calls, faults, the rate
// limit and scoring runs under way. Keys and findings stay, and so do communities and
// profiles, since clients cache their ids.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropFaults()
	s.content = content{
		calls:        newCallLog(),
		unanswered:   map[[sha256.Size]byte]func() bool{},
		byExternalID: map[string]*request{},
		ratings:      map[string]*rating{},
		noteTimes:    newNoteTimes(),
		runs:         map[string]*scoringRun{},
		aiLimits:     map[string]*aiLimit{},
		dice:         rand.New(rand.NewPCG(1, 2)),
	}
}

func newID() string { return uuid.Must(uuid.NewV7()).String() }
