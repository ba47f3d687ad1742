package recordfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
)

// Mark is how far a file has been read. The zero Mark is its start.
type Mark struct {
	// Whole is true if the Read that gave this Mark began at the file's start. Its records
	// then replace all that were read before, some of which a restore may have removed.
	Whole bool

	file   os.FileInfo
	length int64
	crc    uint32
}

// Read returns the latest record of each key saved since a mark, and the next mark. If
// the file has been compacted or replaced, it returns them all; see [Mark.Whole].
func (f *File[R]) Read(since Mark) (records []R, next Mark, err error) {
	err = f.use(0, func(file *os.File) error {
		var lines []byte
		lines, next, err = f.readSince(file, since)
		if err != nil {
			return err
		}
		records, _, err = f.decode(lines)
		return err
	})
	// A leader must not go on with another file's records, and a missing file may come back.
	if t := f.term.Load(); t != nil {
		if lost := t.check(); lost != nil && err != nil {
			err = lost
		}
	}
	return records, next, err
}

func (f *File[R]) readSince(file *os.File, since Mark) (lines []byte, next Mark, err error) {
	h, err := readHeader(file, f.format())
	if err != nil {
		return nil, Mark{}, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, Mark{}, err
	}
	next = Mark{file: info, length: h.Length, crc: h.CRC}
	if os.SameFile(since.file, info) && since.length <= h.Length {
		lines, err = readFrom(file, h, since.length)
		if err == nil && crc32.Update(since.crc, crc32.IEEETable, lines) == h.CRC {
			return lines, next, nil
		}
	}
	next.Whole = true
	lines, err = readAll(file, h)
	return lines, next, err
}

// readAll returns the lines that the header counts.
func readAll(file *os.File, h header) ([]byte, error) {
	lines, err := readFrom(file, h, 0)
	if err == nil && crc32.ChecksumIEEE(lines) != h.CRC {
		return nil, damaged("the checksum does not match")
	}
	return lines, err
}

func readFrom(file *os.File, h header, offset int64) ([]byte, error) {
	lines := make([]byte, h.Length-offset)
	_, err := file.ReadAt(lines, headerBytes+h.Start+offset)
	return lines, err
}

// decode returns the last record of each key, and its line.
func (f *File[R]) decode(lines []byte) (records []R, kept [][]byte, err error) {
	index := map[string]int{}
	number := 1 // the header's
	for line := range bytes.Lines(lines) {
		number++
		var r R
		err := json.Unmarshal(line, &r)
		key := f.key(r)
		if err != nil || key == "" || !bytes.HasSuffix(line, []byte("\n")) {
			return nil, nil, damaged(fmt.Sprintf("line %d is not a record", number))
		}
		if i, known := index[key]; known {
			records[i] = r
			kept[i] = line
			continue
		}
		index[key] = len(records)
		records = append(records, r)
		kept = append(kept, line)
	}
	return records, kept, nil
}
