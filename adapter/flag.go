package adapter

import (
	"context"
	"errors"
	"fmt"
	"maps"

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
	defer m.report()
	post = post.trimmed()
	if _, err := m.postToFlag(ctx, post); err != nil {
		return nil, false, err
	}
	if err := m.allow(ctx, Attempt{Who: m.who, Op: OpFlag, Post: post}); err != nil {
		return nil, false, err
	}
	req, created, err = m.flag(ctx, post)
	if err == nil && !created {
		m.refund()
	}
	return req, created, m.refundIfUnsent(err)
}

// postToFlag checks a trimmed post.
func (m *member) postToFlag(ctx context.Context, post Post) (sighting, error) {
	at, err := m.post(ctx, post)
	if err != nil {
		return sighting{}, err
	}
	if post.Text == "" {
		return sighting{}, invalid(CodeNoPostText)
	}
	return at, m.mustBeOpen(at)
}

// flag finds or creates a trimmed post's request. Members who flag one post at once share
// the calls of the first, and only that one is told that it created the request.
func (m *member) flag(ctx context.Context, post Post) (req *opennotes.Request, created bool, err error) {
	params := post.requestParams(m.who)
	isOwnFault := func(err error) bool { return errors.Is(err, opennotes.ErrInvalidArgument) }
	req, err = m.adapter.flagging.Do(ctx, params.ExternalID, func() (req *opennotes.Request, err error) {
		req, err = m.notedRequest(ctx, post)
		if req == nil && err == nil {
			req, created, err = m.ensureRequest(ctx, params)
		}
		return req, err
	}, isOwnFault)
	if err != nil {
		return nil, false, err
	}
	if created {
		m.did(OpFlag, post, "")
	}
	own := *req // each caller is free to change theirs
	own.Metadata = maps.Clone(req.Metadata)
	return &own, created, nil
}

// notedRequest returns the request that has a trimmed post's text and a note, or nil.
func (m *member) notedRequest(ctx context.Context, post Post) (*opennotes.Request, error) {
	_, requests, err := m.notesOn(ctx, post)
	if err != nil {
		return nil, err
	}
	for _, req := range requests {
		flagged := PostOf(req)
		oneChannelUnknown := (flagged.ChannelID == "") != (post.ChannelID == "")
		if flagged.Text == post.Text && !oneChannelUnknown {
			return req, nil
		}
	}
	return nil, nil
}

// ensureRequest is for a post that has no note.
func (m *member) ensureRequest(ctx context.Context, params opennotes.CreateRequestParams) (req *opennotes.Request, created bool, err error) {
	requests := m.adapter.client.Requests
	req, created, err = requests.Ensure(ctx, m.who, params)
	if errors.Is(err, opennotes.ErrConflict) {
		req, err = m.findOldRequest(ctx, params.ExternalID, err)
	}
	if err == nil && saysItHasANote(req) {
		// Another program has deleted that note. Reopen the request for NeedsNote.
		req, err = requests.Update(ctx, m.who, req.ID, opennotes.UpdateRequestParams{Status: opennotes.RequestPending})
	}
	return req, created, err
}

func saysItHasANote(req *opennotes.Request) bool {
	return req.Status == opennotes.RequestInProgress || req.Status == opennotes.RequestCompleted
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
