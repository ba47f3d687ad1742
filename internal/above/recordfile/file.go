// Package recordfile keeps records in one file that survives crashes and other writers.
//
// The file is a header line, then a line of JSON for each record saved. The header
// holds the length and checksum of the lines, and is rewritten only once a new line
// is on disk. So a crash leaves at most an uncounted tail, which is ignored, and
// any other change to the file shows as damage.
package recordfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/above/recordjson"
)

// File is safe for concurrent use. It is open only during a call or a lease.
type File[R any] struct {
	Lease lease.Func

	path, owner string
	key         func(R) string

	term         atomic.Pointer[term] // not nil until the lease is released, even if it is lost
	missingSince time.Time            // when Lease first found no file; lease.Share guards it
}

// Open checks the file at path, or starts one if it is missing or empty. Of records
// with one key the last counts, and the key "" marks a record as invalid.
func Open[R any](path, owner string, key func(R) string) (*File[R], error) {
	if path == "" {
		return nil, fmt.Errorf("%w: the path of the record file is empty", opennotes.ErrInvalidArgument)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	f := &File[R]{path: path, owner: owner, key: key}
	f.Lease = lease.Share(f.acquire)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, f.wrap(errors.New("it is a directory or a device; name a plain file, and create it before mounting it"))
	}
	if err := f.use(os.O_CREATE, f.prepare); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File[R]) format() string { return "opennotes-" + f.owner }

// prepare writes the header of a new file, or checks an old one.
func (f *File[R]) prepare(file *os.File) error {
	data, err := io.ReadAll(io.LimitReader(file, headerBytes))
	if err != nil {
		return err
	}
	if len(data) == headerBytes || len(bytes.TrimSpace(data)) > 0 {
		return f.compact(file)
	}
	if err := writeAndSync(file, header{Format: f.format(), Version: version}.encode(), 0); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(f.path)); err == nil {
		_ = dir.Sync() // not possible on every system
		_ = dir.Close()
	}
	return nil
}

// Append saves a record, and syncs it to disk. While this File has the lease, it saves
// only into the file that was leased: if that has been replaced, the term ends.
func (f *File[R]) Append(r R) error {
	t := f.term.Load()
	if t == nil {
		return f.AppendUnfenced(r)
	}
	if err := t.check(); err != nil {
		return err
	}
	err := f.append(r, t.checkOpened)
	// A line that went into a file just as it was replaced has not been saved.
	return cmp.Or(t.check(), err)
}

// AppendUnfenced is Append for a record that a standby may save too, such as a ruling.
func (f *File[R]) AppendUnfenced(r R) error {
	return f.append(r, func(*os.File) error { return nil })
}

func (f *File[R]) append(r R, fence func(*os.File) error) error {
	line, err := recordjson.Marshal(r)
	if err != nil {
		return err
	}
	if f.key(r) == "" {
		return fmt.Errorf("%w: a record needs its ids, and a known phase or verdict", opennotes.ErrInvalidArgument)
	}
	line = append(line, '\n')
	return f.use(0, func(file *os.File) error {
		if err := fence(file); err != nil {
			return err
		}
		h, err := readHeader(file, f.format())
		if err != nil {
			return err
		}
		end := h.Start + h.Length
		h.Length += int64(len(line))
		h.CRC = crc32.Update(h.CRC, crc32.IEEETable, line)
		return commit(file, line, end, h)
	})
}

// use opens and locks the file for one read or write.
func (f *File[R]) use(flag int, work func(*os.File) error) error {
	file, done, err := f.open(flag, using)
	if err != nil {
		return err
	}
	defer done()
	return f.wrap(work(file))
}

// open always asks to write, so that a file which cannot be written fails early.
func (f *File[R]) open(flag int, kind lockKind) (file *os.File, done func(), err error) {
	file, err = os.OpenFile(f.path, os.O_RDWR|flag, 0o600)
	if err != nil {
		return nil, nil, f.wrap(fmt.Errorf("%w; it must be a file that this user can read and write", err))
	}
	unlock, err := lock(file, kind)
	if err != nil {
		return nil, nil, f.wrap(errors.Join(err, file.Close()))
	}
	return file, func() {
		unlock()
		_ = file.Close() // every write has been synced
	}, nil
}

func (f *File[R]) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: record file %s: %w", f.owner, f.path, err)
}
