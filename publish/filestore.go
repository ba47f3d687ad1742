package publish

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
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
	// notesOf has the notes whose records have ever named a post or a message.
	notesOf map[messageKey][]opennotes.NoteID
}

type messageKey struct {
	community Community
	id        string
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
		return fmt.Sprintf("%q ruling %q", l.Ruling.Community, l.Ruling.Key())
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
	return &FileStore{file: file, index: map[Community]*ledger{}, notesOf: map[messageKey][]opennotes.NoteID{}}, nil
}

// catchUp reads what any process has saved since the last call.
func (s *FileStore) catchUp() error {
	lines, next, err := s.file.Read(s.read)
	if err != nil {
		return err
	}
	if next.Whole { // as after a restore, which may lack records that the index holds
		clear(s.index)
		clear(s.notesOf)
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
			s.indexMessages(l.Record)
		} else {
			of(l.Ruling.Community).addRuling(l.Ruling)
		}
	}
	s.read = next
	return nil
}

func (s *FileStore) indexMessages(r Record) {
	for _, id := range []string{r.PlatformMessageID, r.PlatformID} {
		key := messageKey{r.Community, id}
		if id != "" && !slices.Contains(s.notesOf[key], r.NoteID) {
			s.notesOf[key] = append(s.notesOf[key], r.NoteID)
		}
	}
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

// LoadNotes is [FileStore.Load] for some notes; see [Finder].
func (s *FileStore) LoadNotes(_ context.Context, c Community, ids []opennotes.NoteID) (records []Record, rulings []Ruling, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil || s.index[c] == nil {
		return nil, nil, err
	}
	for _, id := range ids {
		if record, found := s.index[c].records[id]; found {
			records = append(records, record)
		}
		if ruling, found := s.index[c].rulings[id]; found {
			rulings = append(rulings, ruling)
		}
	}
	return records, rulings, nil
}

// LoadMessage returns the records that name a post or a message; see [Finder].
func (s *FileStore) LoadMessage(_ context.Context, c Community, id string) (records []Record, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	for _, noteID := range s.notesOf[messageKey{c, id}] {
		if record := s.index[c].records[noteID]; record.names(id) {
			records = append(records, record)
		}
	}
	return records, nil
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
