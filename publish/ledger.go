package publish

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
)

// ledger is what a store holds of one community: each note's record and newest ruling.
type ledger struct {
	records map[opennotes.NoteID]Record
	rulings map[opennotes.NoteID]Ruling
}

func newLedger() *ledger {
	return &ledger{records: map[opennotes.NoteID]Record{}, rulings: map[opennotes.NoteID]Ruling{}}
}

func loadLedger(ctx context.Context, store Store, c Community) (*ledger, error) {
	records, rulings, err := store.Load(ctx, c)
	if err != nil {
		return nil, err
	}
	l := newLedger()
	for _, r := range records {
		l.records[r.NoteID] = r
	}
	for _, r := range rulings {
		l.addRuling(r)
	}
	return l, nil
}

func (l *ledger) addRuling(r Ruling) {
	if r.supersedes(l.rulings[r.NoteID]) {
		l.rulings[r.NoteID] = r
	}
}

func (r Ruling) supersedes(old Ruling) bool {
	if r.At.Equal(old.At) && old.Verdict != "" {
		// It is the same ruling. A sync may have stored it as unreadable just before its maker
		// stored its direction.
		return r.Verdict != VerdictUnreadable
	}
	return old.Verdict == "" || r.At.After(old.At)
}
