package publish

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// keeper is what the publisher remembers of one community between looks. All of it
// only saves calls.
type keeper struct {
	*Publisher
	tenure  context.Context             // of the last look, if that saw its work through
	total   int                         // notes, when all were last read
	helpful map[opennotes.NoteID]bool   // as far as is known
	heeded  map[opennotes.NoteID]Ruling // those that a look has met
	round   []errand
	looks   int
}

// pass is one look at one community.
type pass struct {
	*keeper
	*ledger
	look      *loop.Look
	community Community
	loadedAt  int64 // Publisher.ruled, when the ledger was loaded

	seen   map[opennotes.NoteID]sighting
	doubts []opennotes.NoteID // may have changed, and so are to be read one by one
}

// sighting is the server's word on one note.
type sighting struct {
	*opennotes.Note
	deleted bool
}

// reading marks the key of a note that is being read, which fails apart from its steps.
const reading = "?"

// Look reads what it can afford, and does what is missing for each note that it saw.
func (k *keeper) Look(ctx context.Context, look *loop.Look) error {
	p := &pass{keeper: k, look: look, community: Community(loop.KeyOf(look.Who)), seen: map[opennotes.NoteID]sighting{}}
	if err := p.load(ctx); err != nil {
		return err
	}
	if err := p.survey(ctx); err != nil {
		return err
	}
	k.tenure, k.heeded = nil, maps.Clone(p.rulings)
	if err := p.clearDoubts(ctx); err != nil {
		return err
	}
	p.remember()
	for _, s := range slices.SortedFunc(maps.Values(p.seen), oldestFirst) {
		state := fmt.Sprint(s.Status, s.deleted, digest(s.Note), s.ForcePublishedAt.UnixMicro())
		if err := p.try(ctx, "", s.ID, state, func() error { return p.settle(ctx, s) }); err != nil {
			return err
		}
	}
	k.tenure = look.Tenure
	return nil
}

func oldestFirst(a, b sighting) int {
	return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID))
}

// load reads the store at each look, since a standby adds rulings to it.
func (p *pass) load(ctx context.Context) error {
	p.loadedAt = p.ruled.Load()
	return loop.UseStore(ctx, "loading the records", func(ctx context.Context) error {
		records, rulings, err := p.config.Store.Load(ctx, p.community)
		p.ledger = newLedger()
		for _, r := range records {
			p.records[r.NoteID] = r
		}
		for _, r := range rulings {
			p.addRuling(r)
		}
		return err
	})
}

// clearDoubts asks about each note that is in doubt or failing, and that no list held.
func (p *pass) clearDoubts(ctx context.Context) error {
	for _, key := range p.look.Due() {
		p.doubts = append(p.doubts, opennotes.NoteID(strings.TrimPrefix(key, reading)))
	}
	slices.Sort(p.doubts)
	for _, id := range slices.Compact(p.doubts) {
		if _, seen := p.seen[id]; seen {
			continue
		}
		if err := p.try(ctx, reading, id, "", func() error { return p.read(ctx, id) }); err != nil {
			return err
		}
	}
	return nil
}

func (p *pass) try(ctx context.Context, prefix string, id opennotes.NoteID, state string, work func() error) error {
	_, err := p.look.Try(ctx, loop.Item{Key: prefix + string(id), State: state, Name: func(failures int, err error) error {
		return &NoteError{Scope: p.community.Scope, NoteID: id, Failures: failures, Err: err}
	}}, work)
	return err
}
