package adapter

import (
	"context"
	"errors"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// NoteState is a note with what a bot needs to show it to one member.
type NoteState struct {
	Note    *opennotes.Note
	Request *opennotes.Request // the revision that it is about; nil if that was cleared

	// Outcome is the note's true state. Unlike Note.Status, it holds a ruling that the
	// server has forgotten.
	Outcome  publish.Outcome
	Shown    bool // its reply is under its post
	Own      bool // the member wrote it
	Progress Progress

	Reason     Reason // why it is not shown; "" if its reply is there, and is to stay
	RuledBy    string // the user id of the moderator whose ruling is in force, if that is known
	PostEdited bool   // its post has changed since it was written; only under Open
}

// String describes the state to a member, in words such as "has 3 of 5 ratings" or "was
// dismissed by a moderator". They complete a sentence that begins with "This note".
func (s NoteState) String() string {
	switch s.Outcome {
	case publish.OutcomeHelpful:
		return "is rated helpful"
	case publish.OutcomeNotHelpful:
		return "is rated not helpful"
	case publish.OutcomePublished:
		return "was published by a moderator"
	case publish.OutcomeDismissed:
		return "was dismissed by a moderator"
	case publish.OutcomeUnreadable:
		return "was ruled on by a moderator"
	default:
		return "has " + s.Progress.String()
	}
}

// Request returns a request that the member may see. [PostOf] gives its post.
func (a *Adapter) Request(ctx context.Context, who opennotes.Identity, id opennotes.RequestID) (*opennotes.Request, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	req, at, err := m.request(ctx, id)
	if err != nil {
		return nil, err
	}
	attempt := Attempt{Who: m.who, Op: OpRead, Post: PostOf(req)}
	attempt.Post.ChannelID = at.post.ChannelID
	if err := m.allow(ctx, attempt); err != nil {
		return nil, err
	}
	return req, nil
}

// Note returns a note that the member may see, with its request and its true state. Under
// [Open], a dismissed note is found only by its author and by moderators.
func (a *Adapter) Note(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (NoteState, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return NoteState{}, err
	}
	note, err := m.note(ctx, id)
	if err != nil {
		return NoteState{}, err
	}
	if err := m.allow(ctx, m.attemptOn(note, OpRead)); err != nil {
		return NoteState{}, err
	}
	requests, err := m.requestsOf(ctx, []*opennotes.Note{note.Note})
	if err != nil {
		return NoteState{}, err
	}
	states, err := m.statesOf(ctx, []foundNote{note}, requests)
	switch {
	case err != nil:
		return NoteState{}, err
	case m.isKeptFrom(states[0]):
		return NoteState{}, errNotFound
	}
	return states[0], nil
}

// NotesOn returns the notes on every revision of a post, newest first, on the terms of
// [Adapter.Note]. It reads only the post's ID and ChannelID. [Edited] tells which notes are
// about another text than the present one.
func (a *Adapter) NotesOn(ctx context.Context, who opennotes.Identity, post Post) ([]NoteState, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	post = post.trimmed()
	if _, err := m.post(ctx, post); err != nil {
		return nil, err
	}
	if err := m.allow(ctx, Attempt{Who: m.who, Op: OpRead, Post: post}); err != nil {
		return nil, err
	}
	notes, requests, err := m.notesOn(ctx, post)
	if err != nil {
		return nil, err
	}
	var visible []foundNote
	for _, note := range notes {
		at, err := m.see(ctx, PostOf(requests.of(note)))
		if err == nil {
			visible = append(visible, foundNote{note, at})
		} else if !errors.Is(err, errNotFound) {
			return nil, err
		}
	}
	if len(visible) == 0 {
		return nil, nil
	}
	states, err := m.statesOf(ctx, visible, requests)
	return slices.DeleteFunc(states, m.isKeptFrom), err
}

// notesOn returns the notes on a trimmed post and their requests, newest first, whoever may
// see them.
func (m *member) notesOn(ctx context.Context, post Post) ([]*opennotes.Note, requestList, error) {
	var notes []*opennotes.Note
	filter := opennotes.NoteFilter{PlatformMessageID: shorten(post.ID)}
	for note, err := range m.adapter.client.Notes.All(ctx, m.who, filter) {
		if err != nil {
			return nil, nil, err
		}
		notes = append(notes, note)
	}
	asBot, b := m.asBot(ctx)
	notes, err := onPost(asBot, b, post, notes, addressOfNote)
	if err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(notes, func(a, b *opennotes.Note) int { return b.CreatedAt.Compare(a.CreatedAt) })
	requests, err := m.requestsOf(ctx, notes)
	if err != nil {
		return nil, nil, err
	}
	return slices.DeleteFunc(notes, func(note *opennotes.Note) bool { return requests.of(note) == nil }), requests, nil
}

type requestList []*opennotes.Request

// of returns a note's request, or nil.
func (list requestList) of(note *opennotes.Note) *opennotes.Request {
	for _, req := range list {
		if req.ID == note.RequestID {
			return req
		}
	}
	return nil
}

// requestsOf reads the notes' requests, each once. It leaves out those that were cleared.
func (m *member) requestsOf(ctx context.Context, notes []*opennotes.Note) (requests requestList, err error) {
	for _, note := range notes {
		if requests.of(note) != nil {
			continue
		}
		req, err := m.communityRequest(ctx, note.RequestID)
		if err == nil {
			requests = append(requests, req)
		} else if !errors.Is(err, errNotFound) {
			return nil, err
		}
	}
	return requests, nil
}

func (m *member) statesOf(ctx context.Context, found []foundNote, requests requestList) ([]NoteState, error) {
	needed, _ := m.adapter.ratingsNeeded(ctx, m.who) // 0 after a failure
	notes := make([]*opennotes.Note, len(found))
	for i, note := range found {
		notes[i] = note.Note
	}
	published, err := m.adapter.config.Publisher.States(ctx, m.who, notes)
	if err != nil {
		return nil, err
	}
	states := make([]NoteState, len(notes))
	for i, note := range notes {
		own, err := m.wrote(ctx, note)
		if err != nil {
			return nil, err
		}
		states[i] = NoteState{
			Note:     note,
			Request:  requests.of(note),
			Outcome:  published[i].Outcome,
			Shown:    published[i].Shown,
			Own:      own,
			Progress: Progress{Ratings: note.RatingsCount, Needed: needed},
			Reason:   Reason(published[i].Reason),
			RuledBy:  published[i].RuledBy,
		}
		m.completeState(ctx, &states[i], found[i].at)
	}
	return states, nil
}
