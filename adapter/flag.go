package adapter

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// Flag asks for a note on a post. A community has one request for each post and text, so
// flagging the same again returns that request, with created false. An edited post gets
// a request of its own.
//
// A request that has a note is found by its post's ID and its text, whatever its
// ExternalID. So posts that a bot flagged before it used this package keep their notes.
func (a *Adapter) Flag(ctx context.Context, who opennotes.Identity, post Post) (req *opennotes.Request, created bool, err error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, false, err
	}
	post = post.trimmed()
	if err := m.mustSeePost(ctx, post); err != nil {
		return nil, false, err
	}
	if post.Text == "" {
		return nil, false, invalid("That post has no text to write a note about.")
	}
	if err := a.allow(ctx, Attempt{Who: m.who, Op: OpFlag, Post: post}); err != nil {
		return nil, false, err
	}

	noted, err := m.notesOn(ctx, post)
	if err != nil {
		return nil, false, err
	}
	for _, state := range noted {
		flagged := PostOf(state.Request)
		if flagged.Text == post.Text && flagged.ChannelID == post.ChannelID {
			return state.Request, false, nil
		}
	}

	params := post.requestParams(m.who)
	req, created, err = a.client.Requests.Ensure(ctx, m.who, params)
	if errors.Is(err, opennotes.ErrConflict) {
		req, err = m.findOldRequest(ctx, params.ExternalID, err)
	}
	if err == nil && saysItHasANote(req) {
		// It had no note above, so another program has deleted that. Reopen it for NeedsNote.
		req, err = a.client.Requests.Update(ctx, m.who, req.ID, opennotes.UpdateRequestParams{Status: opennotes.RequestPending})
	}
	if err != nil {
		return nil, false, err
	}
	return req, created, nil
}

func saysItHasANote(req *opennotes.Request) bool {
	return req.Status == opennotes.RequestInProgress || req.Status == opennotes.RequestCompleted
}

// mustSeePost checks a trimmed post that the bot names by the platform's ids.
func (m *member) mustSeePost(ctx context.Context, post Post) error {
	if err := post.checkIDs(); err != nil {
		return err
	}
	return m.mustSee(ctx, post.ChannelID)
}

// findOldRequest finds a request that lies beyond Ensure's search limit. It has no note,
// so it is nearly always among the pending ones, which are few.
func (m *member) findOldRequest(ctx context.Context, externalID string, conflict error) (*opennotes.Request, error) {
	for _, filter := range []opennotes.RequestFilter{{Status: opennotes.RequestPending}, {}} {
		for req, err := range m.adapter.client.Requests.All(ctx, m.who, filter) {
			if err != nil {
				return nil, fmt.Errorf("adapter: the post was flagged before, and finding its request failed: %w", err)
			}
			if req.ExternalID == externalID {
				return req, nil
			}
		}
	}
	return nil, conflict
}

// Refresh has the publisher call Show again for each reply under a post. Call it when
// the platform reports that the post was edited, and use [Edited] in Show. It takes the
// post's ID, and any identity of its community.
//
// It is the bot's own call and not a member's, so Config.Allow is not asked.
func (a *Adapter) Refresh(ctx context.Context, who opennotes.Identity, postID string) error {
	if err := who.Validate(); err != nil {
		return err
	}
	post := Post{ID: postID}.trimmed()
	if err := post.checkIDs(); err != nil {
		return err
	}
	return a.config.Publisher.Refresh(ctx, normalized(who), shorten(post.ID))
}
