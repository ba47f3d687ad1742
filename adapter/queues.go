package adapter

import (
	"context"
	"errors"
	"iter"

	"github.com/opennotes-ai/opennotes-go"
)

// NeedsNote yields the community's requests that have no note, newest first. That
// includes one whose only note was deleted. It leaves out the posts that are hidden, and
// those that CanSee keeps from the member. Under [Open] it also leaves out deleted posts, and
// has each post once, however many of its revisions were flagged.
//
// Stop ranging when you have enough: the first ten rows cost a few calls, however long
// the history, and one more for each 100 rows ahead of them that the server cannot filter
// out. An error is the last thing yielded. Each range starts afresh.
func (a *Adapter) NeedsNote(ctx context.Context, who opennotes.Identity) iter.Seq2[*opennotes.Request, error] {
	return queue(ctx, a, who, (*member).requestsWithoutNote, addressOfRequest, (*member).queuesRequest)
}

// NeedsRating yields the notes that await the member's rating, newest first, on the terms
// of [Adapter.NeedsNote]. It leaves out the notes that they cannot rate or have rated, and
// those that have a verdict or a moderator's ruling. It also leaves out a note whose request
// was cleared, since there is no post to judge it by.
func (a *Adapter) NeedsRating(ctx context.Context, who opennotes.Identity) iter.Seq2[*opennotes.Note, error] {
	return queue(ctx, a, who, (*member).notesToRate, addressOfNote, (*member).queuesNote)
}

func (m *member) queuesRequest(ctx context.Context, req *opennotes.Request) (bool, error) {
	if isOnlyForAHide(req) {
		return false, nil
	}
	at, err := m.seeInQueue(ctx, PostOf(req))
	if err != nil {
		return false, err
	}
	return m.offersForANote(ctx, req, at)
}

func (m *member) queuesNote(ctx context.Context, note *opennotes.Note) (bool, error) {
	post, err := m.postOfNote(ctx, note)
	if err != nil {
		return false, err
	}
	at, err := m.seeInQueue(ctx, post)
	return m.offersForRating(at), err
}

func (m *member) seeInQueue(ctx context.Context, post Post) (sighting, error) {
	at, err := m.lookForQueue(ctx, post)
	if err != nil {
		return sighting{}, err
	}
	return at, m.mustSee(ctx, at.post.ChannelID)
}

// queue makes the checks that both queues share, and yields the rows that remain. A row is
// left out if belongs says so, or returns errNotFound.
func queue[Row any](
	ctx context.Context, a *Adapter, who opennotes.Identity,
	rows func(*member, context.Context) iter.Seq2[*Row, error],
	addressOfRow func(*Row) address,
	belongs func(*member, context.Context, *Row) (bool, error),
) iter.Seq2[*Row, error] {
	return endingInError(func(yield func(*Row) bool) error {
		m, err := a.member(ctx, who)
		if err != nil {
			return err
		}
		if err := m.allow(ctx, Attempt{Who: m.who, Op: OpRead}); err != nil {
			return err
		}
		hidden, err := m.hiddenByActions(ctx)
		if err != nil {
			return err
		}
		for row, err := range rows(m, ctx) {
			if err != nil {
				return err
			}
			if hidden.has(addressOfRow(row)) {
				continue
			}
			wanted, err := belongs(m, ctx, row)
			switch {
			case errors.Is(err, errNotFound):
			case err != nil:
				return err
			case wanted && !yield(row):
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
