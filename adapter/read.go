package adapter

import (
	"context"
	"errors"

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
	req, err := m.request(ctx, id)
	if err != nil {
		return nil, err
	}
	if err := a.allow(ctx, Attempt{Who: m.who, Op: OpRead, Post: PostOf(req)}); err != nil {
		return nil, err
	}
	return req, nil
}

// Note returns a note that the member may see, with its request and its true state.
func (a *Adapter) Note(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (NoteState, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return NoteState{}, err
	}
	note, err := m.note(ctx, id)
	if err != nil {
		return NoteState{}, err
	}
	if err := a.allow(ctx, m.attemptOn(note, OpRead)); err != nil {
		return NoteState{}, err
	}
	req, err := m.communityRequest(ctx, note.RequestID)
	if err != nil && !errors.Is(err, errNotFound) {
		return NoteState{}, err
	}
	states := []NoteState{{Note: note.Note, Request: req}}
	if err := m.fillStates(ctx, states); err != nil {
		return NoteState{}, err
	}
	return states[0], nil
}

// NotesOn returns the notes on every revision of a post, newest first, dismissed ones
// included. It reads only the post's ID and ChannelID. [Edited] tells which notes are
// about another text than the present one.
func (a *Adapter) NotesOn(ctx context.Context, who opennotes.Identity, post Post) ([]NoteState, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	post = post.trimmed()
	if err := m.mustSeePost(ctx, post); err != nil {
		return nil, err
	}
	if err := a.allow(ctx, Attempt{Who: m.who, Op: OpRead, Post: post}); err != nil {
		return nil, err
	}
	states, err := m.notesOn(ctx, post)
	if err != nil || len(states) == 0 {
		return nil, err
	}
	if err := m.fillStates(ctx, states); err != nil {
		return nil, err
	}
	return states, nil
}

// notesOn returns the visible notes on a trimmed post, with only Note and Request set.
// Some platforms number posts within each channel, so two channels that are both known
// must match.
func (m *member) notesOn(ctx context.Context, post Post) ([]NoteState, error) {
	var states []NoteState
	requests := map[opennotes.RequestID]*opennotes.Request{} // nil where the member may not see it
	filter := opennotes.NoteFilter{PlatformMessageID: shorten(post.ID)}
	for note, err := range m.adapter.client.Notes.All(ctx, m.who, filter) {
		if err != nil {
			return nil, err
		}
		bothKnown := post.ChannelID != "" && note.PlatformChannelID != ""
		if bothKnown && note.PlatformChannelID != shorten(post.ChannelID) {
			continue
		}
		req, read := requests[note.RequestID]
		if !read {
			req, err = m.request(ctx, note.RequestID)
			if err != nil && !errors.Is(err, errNotFound) {
				return nil, err
			}
			requests[note.RequestID] = req
		}
		if req != nil {
			states = append(states, NoteState{Note: note, Request: req})
		}
	}
	return states, nil
}

// fillStates completes states of which only Note and Request are set.
func (m *member) fillStates(ctx context.Context, states []NoteState) error {
	needed, _ := m.adapter.ratingsNeeded(ctx, m.who) // 0 after a failure
	notes := make([]*opennotes.Note, len(states))
	for i, state := range states {
		notes[i] = state.Note
	}
	published, err := m.adapter.config.Publisher.States(ctx, m.who, notes)
	if err != nil {
		return err
	}
	for i, note := range notes {
		states[i].Outcome = published[i].Outcome
		states[i].Shown = published[i].Shown
		states[i].Progress = Progress{Ratings: note.RatingsCount, Needed: needed}
		states[i].Own, err = m.wrote(ctx, note)
		if err != nil {
			return err
		}
	}
	return nil
}
