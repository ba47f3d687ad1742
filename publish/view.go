package publish

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// view is the publisher's copy of one community's notes. It may be behind the server, so a
// note is read again before a step.
type view struct {
	entries map[opennotes.NoteID]*entry
	reads   int64 // counts the rows read, which dates them even on a clock that stands still
}

// entry is one note in a view.
type entry struct {
	note          *opennotes.Note // never nil; if it was not read or is deleted, only the ids
	deleted       bool            // the server has said so
	dirty         bool            // it has probably changed, and is to be read by its id
	recheckFailed bool            // reading it or its ratings fails, so that waits for its backoff too
	readAt        time.Time
	readNo        int64 // view.reads, when it was read

	skipped    loop.Answer
	skipFailed bool // Skip panicked or hung, and is asked again only when the note's backoff ends
	hidden     loop.Answer
	count      ratingsCount
	onlyCheck  bool // Refresh named its message and not its post; see [Reply.Unchanged]

	ratedAt      time.Time // of its newest rating that we know of, by the server's clock
	ratingHeard  bool      // a wake-up has given that time since the note was last read
	ratedUnheard bool      // it has gained a rating whose time we do not know
	// unscoredSince is when the note was first seen to await a scoring run, or else zero.
	unscoredSince time.Time
}

func (e *entry) isStale() bool { return time.Since(e.readAt) > loop.MaxAge }

func (e *entry) isHelpful() bool { return e.note.Status == opennotes.NoteRatedHelpful }

func (e *entry) isScored() bool { return isVerdict(e.note.Status) }

// put stores a row that the server has just given, and returns the row before it. That
// has no Status if the note is new to the view.
func (v *view) put(note *opennotes.Note) (e *entry, before *opennotes.Note) {
	e = v.entry(note.ID)
	before = e.note
	v.reads++
	e.note = opennotes.Ptr(*note) // a copy, which does not keep its whole page in memory
	e.deleted = false
	e.dirty = false
	e.readAt = time.Now()
	e.readNo = v.reads
	e.skipped = loop.NotAsked
	return e, before
}

// entry returns a note's entry. One that it has to add is dirty.
func (v *view) entry(id opennotes.NoteID) *entry {
	if v.entries[id] == nil {
		v.entries[id] = &entry{note: &opennotes.Note{ID: id}, dirty: true}
	}
	return v.entries[id]
}

// markMissing makes dirty the notes that a list should have held, and that have not been
// read since it began. Only a read by id can tell what has become of them.
func (v *view) markMissing(readsBefore int64, belongs func(*entry) bool) {
	for _, e := range v.entries {
		if e.readNo <= readsBefore && !e.deleted && belongs(e) {
			e.dirty = true
		}
	}
}

// tally counts the notes that are known to be helpful, and those that may or may not be.
func (v *view) tally() (helpful, dirty int) {
	for _, e := range v.entries {
		if e.dirty {
			dirty++
		} else if e.isHelpful() {
			helpful++
		}
	}
	return helpful, dirty
}

// count returns the number of notes of some kind.
func (v *view) count(belongs func(*entry) bool) (n int) {
	for _, e := range v.entries {
		if belongs(e) {
			n++
		}
	}
	return n
}

// notes returns the rows that the view holds.
func (v *view) notes() (notes []*opennotes.Note) {
	for _, e := range v.entries {
		notes = append(notes, e.note)
	}
	return notes
}

// holds reports whether the server has shown a note.
func (v *view) holds(id opennotes.NoteID) bool {
	e := v.entries[id]
	return e != nil && !e.dirty && !e.deleted
}
