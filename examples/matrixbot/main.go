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
	"go.mau.fi/util/exsync"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

type bot struct {
	matrix   homeserver
	notes    *adapter.Adapter
	inviters []string // empty for every user of the bot's own homeserver
	dryRun   bool

	// rooms are those that the bot serves: it has joined them, and found them unencrypted.
	// Any other room is left alone, and nothing in it is retracted.
	rooms *exsync.Set[id.RoomID]

	lanes   lanes
	limit   limiter
	running *semaphore.Weighted // the commands that are under way

	// hearingSince is nil until /sync has answered, and whenever its last call has failed.
	hearingSince atomic.Pointer[time.Time]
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

	group, ctx := errgroup.WithContext(ctx)
	b := &bot{
		inviters: s.inviters,
		dryRun:   s.dryRun,
		rooms:    exsync.NewSet[id.RoomID](),
		limit:    limiter{perMinute: s.commandsPerMinute, windows: map[id.UserID]window{}},
		running:  semaphore.NewWeighted(maxRunning),
	}
	if b.matrix, err = connect(ctx, s.homeserver, s.accessToken); err != nil {
		return err
	}
	if b.notes, err = b.openNotes(ctx, s); err != nil {
		return fmt.Errorf("opening Open Notes with OPENNOTES_API_KEY, OPENNOTES_BASE_URL and MATRIXBOT_STATE: %w", err)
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
	group.Go(func() error { return b.notes.Run(ctx) })
	group.Go(func() error { return b.listen(ctx, filepath.Join(s.stateDir, "position")) })
	defer b.lanes.running.Wait() // for the work in flight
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
	if b.hearingSince.Load() == nil {
		http.Error(w, "not receiving events from the homeserver", http.StatusServiceUnavailable)
		return
	}
	b.notes.HealthHandler().ServeHTTP(w, r)
}
