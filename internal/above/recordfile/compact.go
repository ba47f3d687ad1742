package recordfile

import (
	"bytes"
	"hash/crc32"
	"os"
)

// minSuperseded is the number of superseded lines below which a file is left as it is.
const minSuperseded = 1000

// compact checks the file, and drops the superseded lines if they are most of it.
// It works in place, since a mounted file cannot be replaced: the live lines are
// committed past the end, and then again at the start.
func (f *File[R]) compact(file *os.File) error {
	h, err := readHeader(file, f.format())
	if err != nil {
		return err
	}
	lines, err := readAll(file, h)
	if err != nil {
		return err
	}
	_, kept, err := f.decode(lines)
	if err != nil {
		return err
	}
	live := bytes.Join(kept, nil)
	superseded := bytes.Count(lines, []byte("\n")) - len(kept)
	worthwhile := superseded >= minSuperseded && len(live) <= len(lines)/2
	cutShort := h.Start != 0 // by a crash in an earlier compaction
	if worthwhile || cutShort {
		end := h.Start + h.Length
		h.Length = int64(len(live))
		h.CRC = crc32.ChecksumIEEE(live)
		for _, start := range []int64{end, 0} {
			h.Start = start
			if err := commit(file, live, start, h); err != nil {
				return err
			}
		}
	}
	return file.Truncate(headerBytes + h.Length) // also drops what a crash left uncounted
}
