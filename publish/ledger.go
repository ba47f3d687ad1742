package publish

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ledger is what a store holds of one community: each note's record and newest ruling.
type ledger struct {
	records map[opennotes.NoteID]Record
	rulings map[opennotes.NoteID]Ruling
}

func newLedger() *ledger {
	return &ledger{records: map[opennotes.NoteID]Record{}, rulings: map[opennotes.NoteID]Ruling{}}
}

func ledgerOf(records []Record, rulings []Ruling) *ledger {
	l := newLedger()
	for _, r := range records {
		l.records[r.NoteID] = r
	}
	for _, r := range rulings {
		l.addRuling(r)
	}
	return l
}

// loadNotes returns a ledger that holds at least these notes.
func (p *Publisher) loadNotes(ctx context.Context, who opennotes.Identity, notes []*opennotes.Note) (*ledger, error) {
	if len(notes) == 0 {
		return newLedger(), nil
	}
	load := p.config.Store.Load
	if finder, ok := p.config.Store.(Finder); ok {
		ids := make([]opennotes.NoteID, len(notes))
		for i, note := range notes {
			ids[i] = note.ID
		}
		load = func(ctx context.Context, c Community) ([]Record, []Ruling, error) {
			return finder.LoadNotes(ctx, c, ids)
		}
	}
	records, rulings, err := load(ctx, Community(loop.KeyOf(who)))
	if err != nil {
		return nil, fmt.Errorf("publish: loading the records: %w", err)
	}
	return ledgerOf(records, rulings), nil
}

func (l *ledger) factsOf(note *opennotes.Note) facts {
	return facts{note: note, record: l.records[note.ID], ruling: l.rulings[note.ID]}
}

func (l *ledger) addRuling(r Ruling) {
	if r.supersedes(l.rulings[r.NoteID]) {
		l.rulings[r.NoteID] = r
	}
}

func (r Ruling) supersedes(old Ruling) bool {
	switch {
	case old.Verdict == "":
		return true
	case r.At.Equal(old.At):
		return r.authority() >= old.authority()
	}
	return r.At.After(old.At)
}

// authority ranks several accounts of one ruling, which may be stored in any order. A sync
// can only infer the direction, and gets it wrong if the ruling landed as a run committed.
func (r Ruling) authority() int {
	switch {
	case r.Reopened:
		return 3
	case r.By != "":
		return 2
	case r.Verdict != VerdictUnreadable:
		return 1
	}
	return 0
}
