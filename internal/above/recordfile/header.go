package recordfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
)

const (
	version     = 1
	headerBytes = 128 // with padding; small enough for one disk sector
)

// header says which bytes count. Each change to a file takes effect by rewriting it.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Length  int64  `json:"length"`
	CRC     uint32 `json:"crc32"`
	Start   int64  `json:"start,omitempty"` // bytes to skip, in the middle of a compaction
}

func (h header) encode() []byte {
	line, _ := json.Marshal(h) // cannot fail for these fields
	return fmt.Appendf(nil, "%-*s\n", headerBytes-1, line)
}

func (h header) isPlausible() bool { return h.Version >= 1 && h.Length >= 0 && h.Start >= 0 }

func readHeader(file *os.File, format string) (h header, err error) {
	data := make([]byte, headerBytes)
	n, err := file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return h, err
	}
	info, err := file.Stat()
	if err != nil {
		return h, err
	}
	first, _, _ := bytes.Cut(data[:n], []byte("\n"))
	switch err := json.Unmarshal(first, &h); {
	case err != nil || h.Format == "":
		return h, damaged("line 1 is not the header of a record file")
	case h.Format != format:
		return h, fmt.Errorf("it is damaged, or of another format, %q; give the worker and the publisher a file each", h.Format)
	case h.Version > version:
		return h, fmt.Errorf("it has version %d, and this SDK reads up to %d; upgrade the SDK", h.Version, version)
	case !h.isPlausible() || !bytes.Equal(data[:n], h.encode()):
		return h, damaged("the header or its line ending was changed")
	case h.Start > info.Size() || h.Length > info.Size()-headerBytes-h.Start:
		return h, damaged("its end is missing")
	}
	return h, nil
}

// commit writes lines at an offset past the header and then, once they are on
// disk, the header that counts them.
func commit(file *os.File, lines []byte, offset int64, h header) error {
	if err := writeAndSync(file, lines, headerBytes+offset); err != nil {
		return err
	}
	return writeAndSync(file, h.encode(), 0)
}

func writeAndSync(file *os.File, data []byte, offset int64) error {
	if _, err := file.WriteAt(data, offset); err != nil {
		return err
	}
	return file.Sync()
}

func damaged(cause string) error {
	return fmt.Errorf("it is damaged (%s) and was left as it is; restore a backup, "+
		"or move it away and start afresh with HandledBefore set", cause)
}
