package adapter

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

const (
	maxNoteChannelID = 255       // characters that the server stores of a note's ChannelID
	maxNoteBytes     = 100 << 10 // that the server takes in a call about a note
)

// Write stores the member's note on a request. A member has one note on each request.
// Their second is an [opennotes.ErrConflict], and Write then also returns the first if it
// can, so that a bot can finish a command that a crash made it repeat.
func (a *Adapter) Write(
	ctx context.Context, who opennotes.Identity, id opennotes.RequestID, classification opennotes.Classification, text string,
) (*opennotes.Note, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	defer m.report()
	req, at, err := m.request(ctx, id)
	if err != nil {
		return nil, err
	}
	if isOnlyForAHide(req) {
		return nil, errNotFound
	}
	attempt := Attempt{Who: m.who, Op: OpWrite, Post: PostOf(req), Text: trim(text), Classification: classification}
	attempt.Post.ChannelID = at.post.ChannelID
	if err := m.checkNote(attempt, at); err != nil {
		return nil, err
	}
	if err := m.allow(ctx, attempt); err != nil {
		return nil, err
	}
	return m.write(ctx, req, attempt)
}

// WriteOn is [Adapter.Write] for a post, which it flags if nobody has. So Allow is asked about
// OpFlag and then OpWrite, and [LimitWrites] counts the two as one write.
func (a *Adapter) WriteOn(
	ctx context.Context, who opennotes.Identity, post Post, classification opennotes.Classification, text string,
) (*opennotes.Note, error) {
	m, err := a.member(ctx, who)
	if err != nil {
		return nil, err
	}
	defer m.report()
	post = post.trimmed()
	at, err := m.postToFlag(ctx, post)
	if err != nil {
		return nil, err
	}
	attempt := Attempt{Who: m.who, Op: OpWrite, Post: post, Text: trim(text), Classification: classification}
	if err := m.checkNote(attempt, at); err != nil {
		return nil, err
	}
	if err := m.allow(ctx, Attempt{Who: m.who, Op: OpFlag, Post: post}); err != nil {
		return nil, err
	}
	m.refund()
	if err := m.allow(ctx, attempt); err != nil {
		return nil, err
	}
	req, _, err := m.flag(ctx, post)
	if err != nil {
		return nil, m.refundIfUnsent(err)
	}
	return m.write(ctx, req, attempt)
}

func (m *member) checkNote(attempt Attempt, at sighting) error {
	if err := m.mayWriteOn(at); err != nil {
		return err
	}
	if err := checkNoteText(attempt.Text); err != nil {
		return err
	}
	if trim(string(attempt.Classification)) == "" {
		return invalid(CodeNoClassification)
	}
	return nil
}

// checkNoteText refuses what the client would, before a post is flagged for it.
func checkNoteText(text string) error {
	switch {
	case len(text) > maxNoteBytes:
		return fmt.Errorf("%w: the note is over the server's limit of 100 KiB; shorten it", opennotes.ErrInvalidArgument)
	case !strings.ContainsFunc(text, isVisible):
		return invalid(CodeBlankNote)
	case !isStorable(text):
		return fmt.Errorf("%w: a note must be UTF-8 without NUL", opennotes.ErrInvalidArgument)
	}
	return nil
}

// isVisible is false for whitespace, and for characters such as U+FEFF that show as nothing.
func isVisible(r rune) bool {
	const blankBraille = '\u2800'
	return r != blankBraille && !unicode.In(r, unicode.White_Space, unicode.Cc, unicode.Cf,
		unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

func (m *member) write(ctx context.Context, req *opennotes.Request, attempt Attempt) (*opennotes.Note, error) {
	params := opennotes.CreateNoteParams{RequestID: req.ID, Summary: attempt.Text, Classification: attempt.Classification}
	if channelID := PostOf(req).ChannelID; utf8.RuneCountInString(channelID) <= maxNoteChannelID {
		params.ChannelID = channelID // for channelOf
	}
	defer m.adapter.config.Publisher.WakeForNote(m.who, "") // a new note is among the newest, which any wake-up reads
	note, err := m.adapter.client.Notes.Create(ctx, m.who, params)
	if errors.Is(err, opennotes.ErrConflict) && !errors.Is(err, opennotes.ErrOutcomeUnknown) {
		return m.ownNoteOn(ctx, req.ID), coded(CodeAlreadyWritten, err)
	}
	if err != nil {
		return nil, m.refundIfUnsent(hideMissing(err))
	}
	m.did(OpWrite, attempt.Post, note.ID)
	return note, nil
}

// ownNoteOn returns the member's note on a request, or nil if it cannot be read.
func (m *member) ownNoteOn(ctx context.Context, id opennotes.RequestID) *opennotes.Note {
	profile, err := m.adapter.client.Profiles.ID(ctx, m.who)
	if err != nil {
		return nil
	}
	filter := opennotes.NoteFilter{RequestID: id, AuthorID: profile}
	page, err := m.adapter.client.Notes.List(ctx, m.who, filter, opennotes.PageParams{Size: 1})
	if err != nil || len(page.Items) == 0 {
		return nil
	}
	return page.Items[0]
}
