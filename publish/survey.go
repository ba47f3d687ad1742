package publish

import (
	"context"
	"maps"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

// wokenReadsAll is the most notes that are all read after a wake-up: ten calls.
const wokenReadsAll = 1000

var (
	helpful    = opennotes.NoteFilter{Status: opennotes.NoteRatedHelpful}
	notHelpful = opennotes.NoteFilter{NotStatus: opennotes.NoteRatedHelpful}
)

// survey fills seen and doubts. The server cannot list what has changed, so an idle
// look at a large community reads the newest helpful notes, compares their total with
// what it knows, and runs one errand of a round that covers the rest.
func (p *pass) survey(ctx context.Context) error {
	if p.look.Polled || p.tenure != p.look.Tenure || p.total < paging.MaxSize || p.look.Woken && p.total < wokenReadsAll {
		return p.readAll(ctx)
	}
	for id, ruling := range p.rulings {
		if old := p.heeded[id]; old.Verdict != ruling.Verdict || !old.At.Equal(ruling.At) {
			p.doubts = append(p.doubts, id)
		}
	}
	if len(p.round) == 0 {
		p.plan()
	}
	p.looks++
	onePage := len(p.helpful) <= paging.MaxSize
	if onePage && len(p.round) > 0 && p.looks%4 == 0 && !p.look.Woken {
		return p.runErrand(ctx) // in place of the page, to keep to one call
	}
	total, err := p.readPage(ctx, helpful, 1)
	if err != nil {
		return err
	}
	expected := len(p.helpful)
	for id := range p.seen {
		if !p.helpful[id] {
			expected++
		}
	}
	switch {
	case total <= len(p.seen):
	case total != expected:
		if err := p.readList(ctx, helpful); err != nil {
			return err
		}
		p.look.Busy = true
	case onePage || len(p.round) == 0:
		return nil
	default:
		return p.runErrand(ctx)
	}
	// Every helpful note was seen, so any other has left.
	p.doubts = slices.AppendSeq(p.doubts, maps.Keys(p.helpful))
	p.helpful = nil
	return nil
}

func (p *pass) readAll(ctx context.Context) error {
	if err := p.readList(ctx, opennotes.NoteFilter{}); err != nil {
		return err
	}
	p.total, p.helpful, p.round = len(p.seen), nil, nil
	p.look.Busy = p.total >= paging.MaxSize
	for id, r := range p.records {
		if r.onPlatform() {
			p.doubts = append(p.doubts, id)
		}
	}
	return nil
}

// remember keeps what the next survey compares with.
func (p *pass) remember() {
	if p.total < paging.MaxSize {
		return
	}
	if p.helpful == nil {
		p.helpful = map[opennotes.NoteID]bool{}
	}
	for id, s := range p.seen {
		if delete(p.helpful, id); s.Status == opennotes.NoteRatedHelpful {
			p.helpful[id] = true
		}
	}
	p.round = slices.DeleteFunc(p.round, func(e errand) bool { return p.seen[e.note].Note != nil })
}

// errand is one call: a page of a list, or else one note.
type errand struct {
	filter *opennotes.NoteFilter
	page   int
	note   opennotes.NoteID
}

// plan makes a round of the older helpful notes, and of those that only a ruling keeps
// on the platform. Where pages hold the latter in fewer calls, they come first.
func (p *pass) plan() {
	var pinned []errand
	for id, r := range p.records {
		if r.onPlatform() && !p.helpful[id] {
			pinned = append(pinned, errand{note: id})
		}
	}
	pages := func(notes int) int { return (notes + paging.MaxSize - 1) / paging.MaxSize }
	for page := 2; page <= pages(len(p.helpful)); page++ {
		p.round = append(p.round, errand{filter: &helpful, page: page})
	}
	for page, last := 1, pages(p.total-len(p.helpful)); page <= last && last < len(pinned); page++ {
		p.round = append(p.round, errand{filter: &notHelpful, page: page})
	}
	p.round = append(p.round, pinned...)
}

func (p *pass) runErrand(ctx context.Context) error {
	e := p.round[0]
	if p.round = p.round[1:]; e.filter == nil {
		return p.read(ctx, e.note)
	}
	_, err := p.readPage(ctx, *e.filter, e.page)
	return err
}

func (p *pass) readPage(ctx context.Context, filter opennotes.NoteFilter, number int) (total int, err error) {
	filter.CommunityID = p.look.ID
	page, err := p.config.Client.Notes.List(ctx, p.look.Who, filter, opennotes.PageParams{Number: number, Size: paging.MaxSize})
	if err != nil {
		return 0, err
	}
	for _, note := range page.Items {
		p.see(note)
	}
	return page.Total, nil
}

func (p *pass) readList(ctx context.Context, filter opennotes.NoteFilter) error {
	filter.CommunityID = p.look.ID
	for note, err := range p.config.Client.Notes.All(ctx, p.look.Who, filter) {
		if err != nil {
			return err
		}
		p.see(note)
	}
	return nil
}

// read is the only way to learn of a deletion: a note that a list lacks may still exist.
func (p *pass) read(ctx context.Context, id opennotes.NoteID) error {
	note, err := p.config.Client.Notes.Get(ctx, p.look.Who, id)
	if loop.IsGone(err, "Note", id) {
		r := p.records[id]
		p.seen[id] = sighting{deleted: true, Note: &opennotes.Note{
			ID: id, RequestID: r.RequestID, CommunityID: p.look.ID, PlatformMessageID: r.PlatformMessageID, PlatformChannelID: r.PlatformChannelID,
		}}
		return nil
	}
	if err == nil {
		p.see(note)
	}
	return err
}

func (p *pass) see(note *opennotes.Note) {
	if note.CommunityID == p.look.ID && note.Status != "" { // the server ignores a filter that it does not know
		p.seen[note.ID] = sighting{Note: note}
		p.look.Confirm()
	}
}
