package publish

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go/internal/above/recordfile"
)

// FileStore is a [Store] in one file, which survives a crash at any point. Publishers
// in one process may share one FileStore, and one of them acts in each community. Of
// several FileStores on one file, in one process or many, all can save, and one at a time
// has publishers that act.
type FileStore struct {
	file *recordfile.File[line]

	mu    sync.Mutex
	read  recordfile.Mark // how much of the file the index holds
	index map[Community]*ledger
}

// line is one line of the file, and holds one of the two.
type line struct {
	Record Record `json:"record,omitzero"`
	Ruling Ruling `json:"ruling,omitzero"`
}

// key is "" for a line that is not valid.
func (l line) key() string {
	switch {
	case l.Ruling == Ruling{} && l.Record.isValid():
		return fmt.Sprintf("%q %q", l.Record.Community, l.Record.NoteID)
	case l.Record == Record{} && l.Ruling.isValid():
		return fmt.Sprintf("%q %q %d %s", l.Ruling.Community, l.Ruling.NoteID, l.Ruling.At.UnixMicro(), l.Ruling.Verdict)
	}
	return ""
}

func (r Record) isValid() bool {
	knownPhase := r.onPlatform() || r.Phase == PhaseHidden
	return knownPhase && r.NoteID != ""
}

func (r Ruling) isValid() bool {
	knownVerdict := r.Verdict == VerdictPublished || r.Verdict == VerdictDismissed || r.Verdict == VerdictUnreadable
	return knownVerdict && r.NoteID != ""
}

// OpenFileStore opens the file at path, or starts one if it is missing or empty. A
// file that is damaged, read-only or from a later version is an error, and is left
// as it is. There is nothing to close.
func OpenFileStore(path string) (*FileStore, error) {
	file, err := recordfile.Open(path, "publish", line.key)
	if err != nil {
		return nil, err
	}
	return &FileStore{file: file, index: map[Community]*ledger{}}, nil
}

// catchUp reads what any process has saved since the last call.
func (s *FileStore) catchUp() error {
	lines, next, err := s.file.Read(s.read)
	if err != nil {
		return err
	}
	if next.Whole { // as after a restore, which may lack records that the index holds
		clear(s.index)
	}
	of := func(c Community) *ledger {
		if s.index[c] == nil {
			s.index[c] = newLedger()
		}
		return s.index[c]
	}
	for _, l := range lines {
		if l.Record.NoteID != "" {
			of(l.Record.Community).records[l.Record.NoteID] = l.Record
		} else {
			of(l.Ruling.Community).addRuling(l.Ruling)
		}
	}
	s.read = next
	return nil
}

// Load returns a community's records, and the newest ruling on each of its notes.
func (s *FileStore) Load(_ context.Context, c Community) ([]Record, []Ruling, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil || s.index[c] == nil {
		return nil, nil, err
	}
	return slices.Collect(maps.Values(s.index[c].records)), slices.Collect(maps.Values(s.index[c].rulings)), nil
}

// Communities returns those of which the file holds anything, for copying it.
func (s *FileStore) Communities(context.Context) ([]Community, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	return slices.Collect(maps.Keys(s.index)), nil
}

// Save appends a record and syncs it to disk.
func (s *FileStore) Save(_ context.Context, r Record) error { return s.file.Append(line{Record: r}) }

// AddRuling appends a ruling and syncs it to disk.
func (s *FileStore) AddRuling(_ context.Context, r Ruling) error {
	return s.file.AppendUnfenced(line{Ruling: r})
}

// Lease is called by a [Publisher]; see [Leaser].
func (s *FileStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.file.Lease(ctx)
}
