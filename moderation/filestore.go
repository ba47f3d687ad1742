package moderation

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
)

// FileStore is a [Store] in one file. Workers in one process may share it; two
// processes may not.
//
// The file is a header line, then a line of JSON for each Save. The header holds
// the length and checksum of the lines, and is rewritten only once a new line is
// on disk. So a crash leaves at most an uncounted tail, which is ignored, and
// any other change to the file shows as damage.
type FileStore struct {
	path string

	mu     sync.Mutex
	header fileHeader // as last read or written
}

const (
	fileFormat  = "opennotes-moderation"
	fileVersion = 1
	headerBytes = 128 // with padding; small enough for one disk sector
)

type fileHeader struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Length  int64  `json:"length"`
	CRC     uint32 `json:"crc32"`
}

func (h fileHeader) encode() []byte {
	line, _ := json.Marshal(h) // cannot fail for these fields
	return fmt.Appendf(nil, "%-*s\n", headerBytes-1, line)
}

// OpenFileStore opens the file at path, or creates it if there is none. A damaged
// file, or one from a later version, is an error and is left as it is. The file
// is open only during a call, so there is nothing to close.
func OpenFileStore(path string) (*FileStore, error) {
	if path == "" {
		return nil, fmt.Errorf("%w: the path of the record file is empty", opennotes.ErrInvalidArgument)
	}
	s := &FileStore{path: path}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := s.create(); err != nil {
			return nil, s.wrap(err)
		}
	}
	if _, err := s.Load(context.Background()); err != nil {
		return nil, err
	}
	return s, nil
}

// create renames a finished file into place, so that a crash leaves no half of one.
func (s *FileStore) create() error {
	temp, err := os.CreateTemp(filepath.Dir(s.path), filepath.Base(s.path)+".*.tmp")
	if err != nil {
		return err
	}
	err = writeAndSync(temp, fileHeader{Format: fileFormat, Version: fileVersion}.encode(), 0)
	if err = errors.Join(err, temp.Close()); err == nil {
		err = os.Rename(temp.Name(), s.path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	if dir, err := os.Open(filepath.Dir(s.path)); err == nil {
		_ = dir.Sync() // not possible on every system
		_ = dir.Close()
	}
	return nil
}

// Load reads and checks the whole file.
func (s *FileStore) Load(context.Context) ([]Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	data, err := os.ReadFile(s.path)
	if err != nil {
		return nil, s.wrap(err)
	}
	header, records, err := decodeFile(data)
	if err != nil {
		return nil, s.wrap(err)
	}
	s.header = header
	return records, nil
}

func decodeFile(data []byte) (fileHeader, []Record, error) {
	var h fileHeader
	first, lines, _ := bytes.Cut(data, []byte("\n"))
	switch err := json.Unmarshal(first, &h); {
	case err != nil || h.Format != fileFormat:
		return h, nil, damaged("line 1 is not the header of a record file")
	case h.Version > fileVersion:
		return h, nil, fmt.Errorf("it has version %d, and this SDK reads up to %d; upgrade the SDK", h.Version, fileVersion)
	case h.Version < 1 || h.Length < 0 || !bytes.HasPrefix(data, h.encode()):
		return h, nil, damaged("the header or its line ending was changed")
	case int64(len(lines)) < h.Length:
		return h, nil, damaged("its end is missing")
	case crc32.ChecksumIEEE(lines[:h.Length]) != h.CRC:
		return h, nil, damaged("the checksum does not match")
	}
	var records []Record
	index, number := map[opennotes.ActionID]int{}, 1
	for line := range bytes.Lines(lines[:h.Length]) {
		number++
		var r Record
		if json.Unmarshal(line, &r) != nil || !r.isValid() {
			return h, nil, damaged(fmt.Sprintf("line %d is not a record", number))
		}
		if i, known := index[r.ActionID]; known {
			records[i] = r
		} else {
			index[r.ActionID], records = len(records), append(records, r)
		}
	}
	return h, records, nil
}

func damaged(cause string) error {
	return fmt.Errorf("it is damaged (%s) and was left as it is; restore a backup, "+
		"or move it away and start afresh with Config.HandledBefore set", cause)
}

// Save appends a record and syncs it to disk. It fails if it finds that another
// process has written the file.
func (s *FileStore) Save(_ context.Context, r Record) error {
	line, err := json.Marshal(r)
	if err != nil || !r.isValid() {
		return fmt.Errorf("%w: a record needs an ActionID, a known Phase and a valid Round", opennotes.ErrInvalidArgument)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	file, err := os.OpenFile(s.path, os.O_RDWR, 0)
	if err != nil {
		return s.wrap(err)
	}
	if err := errors.Join(s.append(file, append(line, '\n')), file.Close()); err != nil {
		return s.wrap(err)
	}
	return nil
}

func (s *FileStore) append(file *os.File, line []byte) error {
	onDisk := make([]byte, headerBytes)
	if _, err := file.ReadAt(onDisk, 0); err != nil {
		return err
	}
	if !bytes.Equal(onDisk, s.header.encode()) {
		return errors.New("something else has written it; run one process for each file")
	}
	next := s.header
	next.Length += int64(len(line))
	next.CRC = crc32.Update(next.CRC, crc32.IEEETable, line)
	if err := writeAndSync(file, line, headerBytes+s.header.Length); err != nil {
		return err
	}
	if err := writeAndSync(file, next.encode(), 0); err != nil {
		return err
	}
	s.header = next
	return nil
}

func writeAndSync(file *os.File, data []byte, offset int64) error {
	if _, err := file.WriteAt(data, offset); err != nil {
		return err
	}
	return file.Sync()
}

func (s *FileStore) wrap(err error) error {
	return fmt.Errorf("moderation: record file %s: %w", s.path, err)
}
