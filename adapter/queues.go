package adapter

import (
	"context"
	"errors"
	"iter"

	"github.com/opennotes-ai/opennotes-go"
)

// NeedsNote yields the community's requests that have no note, newest first. That
// includes one whose only note was deleted. It leaves out the posts that a moderator has
// hidden, and those that [Config.CanSee] keeps from the member.
//
// Stop ranging when you have enough: the first ten rows cost a few calls, however long
// the history, and one more for each 100 rows ahead of them that the server cannot filter
// out; docs/adapter.md lists those. An error is the last thing yielded. Each range starts afresh.
func (a *Adapter) NeedsNote(ctx context.Context, who opennotes.Identity) iter.Seq2[*opennotes.Request, error] {
	return queue(ctx, a, who, (*member).requestsWithoutNote, (*member).placeOfRequest)
}

// NeedsRating yields the notes that await the member's rating, newest first, on the terms
// of [Adapter.NeedsNote]. It leaves out the member's own notes, those that they have
// rated, and those that have a verdict or a moderator's ruling. It also leaves out a note
// whose request was cleared, since there is no post to judge it by.
func (a *Adapter) NeedsRating(ctx context.Context, who opennotes.Identity) iter.Seq2[*opennotes.Note, error] {
	return queue(ctx, a, who, (*member).notesToRate, (*member).placeOfNote)
}

// place is where a queue's row belongs, which decides who may see it.
type place struct {
	request   opennotes.RequestID
	post      postKey
	channelID string
}

func (*member) placeOfRequest(_ context.Context, req *opennotes.Request) (place, error) {
	return place{req.ID, postKeyOf(req.PlatformChannelID, req.PlatformMessageID), PostOf(req).ChannelID}, nil
}

func (m *member) placeOfNote(ctx context.Context, note *opennotes.Note) (place, error) {
	channelID, err := m.channelOf(ctx, note)
	return place{note.RequestID, postKeyOf(note.PlatformChannelID, note.PlatformMessageID), channelID}, err
}

// queue makes the checks that both queues share, and yields the rows that remain.
func queue[Row any](
	ctx context.Context, a *Adapter, who opennotes.Identity,
	rows func(*member, context.Context) iter.Seq2[*Row, error],
	placeOf func(*member, context.Context, *Row) (place, error),
) iter.Seq2[*Row, error] {
	return endingInError(func(yield func(*Row) bool) error {
		m, err := a.member(ctx, who)
		if err != nil {
			return err
		}
		if err := a.allow(ctx, Attempt{Who: m.who, Op: OpRead}); err != nil {
			return err
		}
		hidden, err := m.hiddenPosts(ctx)
		if err != nil {
			return err
		}
		for row, err := range rows(m, ctx) {
			if err != nil {
				return err
			}
			at, err := placeOf(m, ctx, row)
			if err == nil {
				err = m.mustSee(ctx, at.channelID)
			}
			switch {
			case errors.Is(err, errNotFound) || hidden.has(at):
				continue
			case err != nil:
				return err
			case !yield(row):
				return nil
			}
		}
		return nil
	})
}

// endingInError makes an iterator of a function that yields rows and may fail. The
// function must return nil once yield has returned false.
func endingInError[Row any](walk func(yield func(*Row) bool) error) iter.Seq2[*Row, error] {
	return func(yield func(*Row, error) bool) {
		if err := walk(func(row *Row) bool { return yield(row, nil) }); err != nil {
			yield(nil, err)
		}
	}
}
