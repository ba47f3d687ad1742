// Package recordfile keeps records in one file that survives crashes and other writers.
//
// The file is a header line, then a line of JSON for each record saved. The header
// holds the length and checksum of the lines, and is rewritten only once a new line
// is on disk. So a crash leaves at most an uncounted tail, which is ignored, and
// any other change to the file shows as damage.
package recordfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

type lockKind int

const (
	using  lockKind = iota // held for one read or write, and waited for
	acting                 // held for a lease, and not waited for
)

var errTaken = fmt.Errorf("%w: another process, or another open store, is acting on it", lease.ErrStandby)

// File is safe for concurrent use. It is open only during a call or a lease.
type File[R any] struct {
	Lease lease.Func

	path, owner string
	key         func(R) string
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

// compact checks the file, and drops the superseded lines if they are most of it.
// It works in place, since a mounted file cannot be replaced: the live lines are
// committed past the end, and then again at the start.
func (f *File[R]) compact(file *os.File) error {
	h, lines, err := f.readLines(file, Mark{})
	if err != nil {
		return err
	}
	_, kept, err := f.decode(lines)
	if err != nil {
		return err
	}
	live := bytes.Join(kept, nil)
	if h.Start == 0 && (bytes.Count(lines, []byte("\n"))-len(kept) < 1000 || len(live) > len(lines)/2) {
		return file.Truncate(headerBytes + h.Length) // what a crash left uncounted
	}
	end := h.Start + h.Length
	h.Length, h.CRC = int64(len(live)), crc32.ChecksumIEEE(live)
	for _, h.Start = range []int64{end, 0} {
		if err := commit(file, live, h.Start, h); err != nil {
			return err
		}
	}
	return file.Truncate(headerBytes + h.Length)
}

// Mark is how far a file has been read. The zero Mark is its start.
type Mark struct {
	length int64
	crc    uint32
}

// Read returns the latest record of each key saved since a mark, and the next mark.
// After a compaction it returns them all.
func (f *File[R]) Read(since Mark) (records []R, next Mark, err error) {
	err = f.use(0, func(file *os.File) error {
		h, lines, err := f.readLines(file, since)
		if err == nil {
			next = Mark{h.Length, h.CRC}
			records, _, err = f.decode(lines)
		}
		return err
	})
	return records, next, err
}

func (f *File[R]) readLines(file *os.File, since Mark) (header, []byte, error) {
	h, err := readHeader(file, f.format())
	if err != nil {
		return h, nil, err
	}
	for _, from := range []Mark{since, {}} {
		lines := make([]byte, max(h.Length-from.length, 0))
		if _, err := file.ReadAt(lines, headerBytes+h.Start+from.length); err != nil {
			return h, nil, err
		}
		if crc32.Update(from.crc, crc32.IEEETable, lines) == h.CRC {
			return h, lines, nil
		}
	}
	return h, nil, damaged("the checksum does not match")
}

// decode returns the last record of each key, and its line.
func (f *File[R]) decode(lines []byte) (records []R, kept [][]byte, err error) {
	index, number := map[string]int{}, 1
	for line := range bytes.Lines(lines) {
		number++
		var r R
		err := json.Unmarshal(line, &r)
		key := f.key(r)
		if err != nil || key == "" || !bytes.HasSuffix(line, []byte("\n")) {
			return nil, nil, damaged(fmt.Sprintf("line %d is not a record", number))
		}
		if i, known := index[key]; known {
			records[i], kept[i] = r, line
		} else {
			index[key], records, kept = len(records), append(records, r), append(kept, line)
		}
	}
	return records, kept, nil
}

// Append saves a record, and syncs it to disk.
func (f *File[R]) Append(r R) error {
	line, err := json.Marshal(r)
	if err != nil || f.key(r) == "" {
		return fmt.Errorf("%w: a record needs its ids, a known phase or verdict, and valid times", opennotes.ErrInvalidArgument)
	}
	line = append(line, '\n')
	return f.use(0, func(file *os.File) error {
		h, err := readHeader(file, f.format())
		if err != nil {
			return err
		}
		end := h.Start + h.Length
		h.Length, h.CRC = h.Length+int64(len(line)), crc32.Update(h.CRC, crc32.IEEETable, line)
		return commit(file, line, end, h)
	})
}

func (f *File[R]) use(flag int, work func(*os.File) error) error {
	file, done, err := f.open(flag, using)
	if err != nil {
		return err
	}
	defer done()
	return f.wrap(work(file))
}

func (f *File[R]) acquire(context.Context) (context.Context, func(), error) {
	_, done, err := f.open(0, acting)
	if err != nil {
		return nil, nil, err
	}
	tenure, end := context.WithCancel(context.Background())
	return tenure, func() { end(); done() }, nil
}

// open always asks to write, so that a file which cannot be written fails early.
func (f *File[R]) open(flag int, kind lockKind) (file *os.File, done func(), err error) {
	if file, err = os.OpenFile(f.path, os.O_RDWR|flag, 0o600); err != nil {
		return nil, nil, f.wrap(fmt.Errorf("%w; it must be a file that this user can read and write", err))
	}
	unlock, err := lock(file, kind)
	if err != nil {
		return nil, nil, f.wrap(errors.Join(err, file.Close()))
	}
	return file, func() { unlock(); _ = file.Close() }, nil // every write has been synced
}

func (f *File[R]) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: record file %s: %w", f.owner, f.path, err)
}
