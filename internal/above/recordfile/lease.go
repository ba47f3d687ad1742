package recordfile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

const (
	watchInterval = 500 * time.Millisecond // how often a leader checks that its file is in place
	restoreGrace  = 10 * time.Second       // how long Lease takes a missing file for an outage
)

type lockKind int

const (
	using  lockKind = iota // held for one read or write, and waited for
	acting                 // held for a lease, and not waited for
)

var (
	errTaken    = fmt.Errorf("%w: another process, or another open store, is acting on it", lease.ErrStandby)
	errReplaced = fmt.Errorf("%w: it was replaced or removed, so its lease is lost", lease.ErrStandby)
)

// term is one hold on the lease. The lock belongs to the file and not to its path, so
// once another file has that path, another process can lock that one. The term then ends.
type term struct {
	path   string
	leased os.FileInfo
	ctx    context.Context
	lose   func()
}

func (f *File[R]) acquire(context.Context) (context.Context, func(), error) {
	file, done, err := f.open(0, acting)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil, f.missing(err)
	}
	f.missingSince = time.Time{}
	if err != nil {
		return nil, nil, err
	}
	leased, err := file.Stat()
	if err != nil {
		done()
		return nil, nil, f.wrap(err)
	}
	ctx, end := context.WithCancelCause(context.Background())
	t := &term{path: f.path, leased: leased, ctx: ctx, lose: func() { end(f.wrap(errReplaced)) }}
	f.term.Store(t)
	go t.watch()
	return ctx, func() {
		f.term.Store(nil)
		end(nil)
		done()
	}, nil
}

// missing lets Run outlast a restore that moves the old file away before the new one
// arrives. An empty file is never started here: every step would be done again.
func (f *File[R]) missing(cause error) error {
	if f.missingSince.IsZero() {
		f.missingSince = time.Now()
	}
	if time.Since(f.missingSince) < restoreGrace {
		return fmt.Errorf("%w: %w", lease.ErrUnavailable, cause)
	}
	return cause
}

func (t *term) watch() {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-t.ctx.Done():
			return
		case <-ticker.C:
			_ = t.check()
		}
	}
}

// check ends the term if the path no longer leads to the leased file. It returns the
// cause if the term has been lost, now or earlier.
func (t *term) check() error {
	info, err := os.Stat(t.path)
	replaced := err == nil && !os.SameFile(info, t.leased)
	if replaced || errors.Is(err, os.ErrNotExist) {
		t.lose()
	}
	if cause := context.Cause(t.ctx); errors.Is(cause, errReplaced) {
		return cause
	}
	return nil
}

// checkOpened is check for a file that has been opened by the path.
func (t *term) checkOpened(file *os.File) error {
	info, err := file.Stat()
	if err == nil && !os.SameFile(info, t.leased) {
		t.lose()
		return errReplaced
	}
	return err
}
