// Matrixbot brings community notes to Matrix. Members flag posts, write notes and rate
// them by replying with commands, and a helpful note appears as a reply to its post.
//
//	MATRIX_HOMESERVER=... MATRIX_ACCESS_TOKEN=... OPENNOTES_API_KEY=... go run .
//
// README.md has the set-up, the commands and the limits.
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// drainTimeout is how long work in flight may go on after a stop. It is under the 10 s
// after which Docker kills a process.
var drainTimeout = 8 * time.Second

type bot struct {
	matrix   homeserver
	notes    *adapter.Adapter
	rooms    roomSet
	inviters []string    // empty for every user of the bot's own homeserver
	deaf     atomic.Bool // the last batch of events failed, or the first is still to come
}

func main() {
	s, err := readSettings()
	if err != nil {
		log.Fatal(err)
	}
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		restoreSignals()
		slog.Info("stopping; a second signal ends the bot at once")
	})
	if err := run(ctx, s); err != nil && ctx.Err() == nil {
		log.Fatal(err)
	}
}

// run serves until ctx ends, or until the bot cannot go on. Everything that can fail at
// the start comes before the publisher runs, so a failed start retracts nothing.
func run(ctx context.Context, s settings) error {
	lock, err := lockStateDir(s.stateDir)
	if err != nil {
		return fmt.Errorf("check MATRIXBOT_STATE: %w", err)
	}
	defer func() { _ = lock.Unlock() }()

	b := &bot{inviters: s.inviters}
	b.deaf.Store(true)
	if b.notes, err = b.newAdapter(s); err != nil {
		return err
	}
	if err := b.notes.CheckKey(ctx); err != nil {
		return fmt.Errorf("check OPENNOTES_API_KEY and OPENNOTES_BASE_URL: %w", err)
	}
	if b.matrix, err = connect(ctx, s.homeserver, s.accessToken); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.healthAddr)
	if err != nil {
		return fmt.Errorf("check MATRIXBOT_HEALTH_ADDR: %w", err)
	}
	health := &http.Server{Handler: http.HandlerFunc(b.serveHealth), ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = health.Serve(listener) }()
	defer func() { _ = health.Close() }()
	if err := b.loadRooms(ctx); err != nil {
		return err
	}

	slog.Info("started", "user", b.matrix.UserID, "health", "http://"+listener.Addr().String()+"/healthz")
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return b.notes.Run(ctx) })
	group.Go(func() error { return b.listen(ctx, filepath.Join(s.stateDir, "position")) })
	return group.Wait()
}

// lockStateDir keeps a second process from answering every command again.
func lockStateDir(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		return nil, fmt.Errorf("another bot is running on %s", dir)
	}
	return lock, err
}

// serveHealth is the adapter's health check, which also fails while the bot hears no events.
func (b *bot) serveHealth(w http.ResponseWriter, r *http.Request) {
	if b.deaf.Load() {
		http.Error(w, "not receiving events from the homeserver", http.StatusServiceUnavailable)
		return
	}
	b.notes.HealthHandler().ServeHTTP(w, r)
}

// finish runs one piece of work, unless ctx has ended. If ctx ends meanwhile, the work
// gets drainTimeout more.
func finish(ctx context.Context, work func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	draining, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	stopWatching := context.AfterFunc(ctx, func() { time.AfterFunc(drainTimeout, cancel) })
	defer stopWatching()
	return work(draining)
}
