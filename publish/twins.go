package publish

import (
	"context"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Each revision of a post has a request of its own, and the server lets an author write on
// each. Twins are one author's notes, with one text, on revisions of one post. With
// [Config.SamePost], one of them speaks for all.

// twinKey is what twins have in common. The channel is not part of it, since posts move.
type twinKey struct {
	author         opennotes.ProfileID
	post           string
	classification opennotes.Classification
	text           string
}

func twinKeyOf(note *opennotes.Note) twinKey {
	return twinKey{note.AuthorID, note.PlatformMessageID, note.Classification, note.Summary}
}

// twinsAmong returns the twins of each note that has any.
func twinsAmong(notes []*opennotes.Note, samePost func(a, b *opennotes.Note) bool) map[opennotes.NoteID][]*opennotes.Note {
	twins := map[opennotes.NoteID][]*opennotes.Note{}
	alike := map[twinKey][]*opennotes.Note{}
	for _, note := range notes {
		if note.PlatformMessageID == "" {
			continue
		}
		key := twinKeyOf(note)
		for _, other := range alike[key] {
			if note.PlatformChannelID == other.PlatformChannelID || samePost(note, other) {
				twins[note.ID] = append(twins[note.ID], other)
				twins[other.ID] = append(twins[other.ID], note)
			}
		}
		alike[key] = append(alike[key], note)
	}
	return twins
}

// yieldsTo reports whether a twin keeps this note off the post. A dismissal holds for the
// text, so it does. Of two that deserve a reply, the one that a moderator published last
// gets it, or else the one that has it, or else the older.
func (f facts) yieldsTo(twin facts, p policy) bool {
	published := f.verdict() == VerdictPublished
	twinPublished := twin.verdict() == VerdictPublished
	switch {
	case twin.deleted:
		return false
	case twin.verdict() == VerdictDismissed:
		return !published
	case !f.deservesReply(p) || !twin.deservesReply(p) || twin.isTooOld(p):
		return false
	case published != twinPublished:
		return twinPublished
	case published && !f.ruling.At.Equal(twin.ruling.At):
		return twin.ruling.At.After(f.ruling.At)
	case f.record.mayHaveReply() != twin.record.mayHaveReply():
		return twin.record.mayHaveReply()
	}
	return oldestFirst(twin.note, f.note) < 0
}

// findTwins looks for twins among the view's notes.
func (r *reconciler) findTwins(ctx context.Context, s *loop.Sync) {
	if r.config.SamePost == nil {
		return
	}
	r.twins = twinsAmong(r.view.notes(), func(a, b *opennotes.Note) bool {
		same, _ := loop.Step(ctx, s, "twins", func(ctx context.Context) (bool, error) {
			return r.config.SamePost(ctx, opennotes.Ptr(*a), opennotes.Ptr(*b)), nil
		})
		return same // false after a panic
	})
}

func (r *reconciler) isDuplicate(f facts) bool {
	return slices.ContainsFunc(r.twins[f.note.ID], func(twin *opennotes.Note) bool {
		e := r.view.entries[twin.ID]
		return e != nil && f.yieldsTo(r.ownFacts(e), r.policy)
	})
}

// isDuplicate is the same question for a caller who has no view. It takes one call.
func (p *Publisher) isDuplicate(ctx context.Context, who opennotes.Identity, f facts) (bool, error) {
	if p.config.SamePost == nil || f.note.PlatformMessageID == "" {
		return false, nil
	}
	filter := opennotes.NoteFilter{PlatformMessageID: f.note.PlatformMessageID, AuthorID: f.note.AuthorID}
	page, err := p.config.Client.Notes.List(ctx, who, filter, opennotes.PageParams{Size: pageSize})
	if err != nil {
		return false, err
	}
	samePost := func(a, b *opennotes.Note) bool { return p.config.SamePost(ctx, a, b) }
	twins := twinsAmong(page.Items, samePost)[f.note.ID]
	ledger, err := p.loadNotes(ctx, who, twins)
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(twins, func(twin *opennotes.Note) bool {
		return f.yieldsTo(ledger.factsOf(twin), p.policy())
	}), nil
}
