package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

var (
	thePost = adapter.Post{ID: "456", AuthorID: "13", Text: "Tomatoes are poisonous until cooked."}

	alice = member{id: "42", name: "alice"}
	bob   = member{id: "7", name: "bob"}
	carol = member{id: "8", name: "carol", moderator: true}
	dave  = member{id: "9", name: "dave", moderator: true} // of the other forum
)

// story holds what has come of the post so far.
type story struct {
	out       io.Writer
	notes     *adapter.Adapter
	gardeners *forum
	cooks     *forum

	request *opennotes.Request
	note    *opennotes.Note
}

func (s *story) tell(ctx context.Context) error {
	fmt.Fprintf(s.out, "the forum registers itself as %q\n", s.gardeners.name)
	for _, step := range []struct {
		title string
		do    func(context.Context) error
	}{
		{"alice flags the post", s.flag},
		{"bob writes a note", s.write},
		{"bob tries to rate his own note", s.rateOwnNote},
		{"dave, of another forum, pastes its id to rate it", s.rateFromAnotherForum},
		{"four members rate it helpful", s.rateFourTimes},
		{"a fifth does", s.rateAFifthTime},
		{"bob tries to swap its text for an advert", s.editLate},
		{"carol, a moderator, dismisses it", s.dismiss},
		{"two more rate it helpful, and the server forgets her ruling", s.rateAfterTheRuling},
		{"carol hides the post", s.hide},
	} {
		fmt.Fprintln(s.out, step.title)
		if err := step.do(ctx); err != nil {
			return fmt.Errorf("%s: %w", step.title, err)
		}
	}
	return nil
}

func (s *story) flag(ctx context.Context) (err error) {
	s.request, _, err = s.notes.Flag(ctx, s.gardeners.identity(alice), thePost)
	return err
}

func (s *story) write(ctx context.Context) (err error) {
	const text = "Ripe ones are safe raw."
	s.note, err = s.notes.Write(ctx, s.gardeners.identity(bob), s.request.ID, opennotes.ClassificationMisleading, text)
	return err
}

func (s *story) rateOwnNote(ctx context.Context) error {
	_, err := s.notes.Rate(ctx, s.gardeners.identity(bob), s.note.ID, opennotes.Helpful)
	return s.refused(err, adapter.ErrNotAllowed)
}

func (s *story) rateFromAnotherForum(ctx context.Context) error {
	_, err := s.notes.Rate(ctx, s.cooks.identity(dave), s.note.ID, opennotes.Helpful)
	return s.refused(err, opennotes.ErrNotFound)
}

func (s *story) rateFourTimes(ctx context.Context) error {
	if err := s.rate(ctx, "101", "102", "103", "104"); err != nil {
		return err
	}
	s.printPost()
	return nil
}

func (s *story) rateAFifthTime(ctx context.Context) error {
	if err := s.rate(ctx, "105"); err != nil {
		return err
	}
	return s.awaitPost(ctx, func() bool { return s.gardeners.hasReply(thePost.ID) })
}

func (s *story) editLate(ctx context.Context) error {
	_, err := s.notes.Edit(ctx, s.gardeners.identity(bob), s.note.ID, "Buy my seeds!")
	return s.refused(err, adapter.ErrNotAllowed)
}

func (s *story) dismiss(ctx context.Context) error {
	if err := s.notes.Dismiss(ctx, s.gardeners.identity(carol), s.note.ID); err != nil {
		return err
	}
	return s.awaitPost(ctx, func() bool { return !s.gardeners.hasReply(thePost.ID) })
}

func (s *story) rateAfterTheRuling(ctx context.Context) error {
	if err := s.rate(ctx, "106", "107"); err != nil {
		return err
	}
	var state adapter.NoteState
	err := await(ctx, func() (scored bool, err error) {
		state, err = s.notes.Note(ctx, s.gardeners.identity(alice), s.note.ID)
		return err == nil && state.Note.Status == opennotes.NoteRatedHelpful, err
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(s.out, "  the server says %s, but the adapter knows that it %s\n", state.Note.Status, state)
	s.printPost()
	return nil
}

func (s *story) hide(ctx context.Context) error {
	if _, err := s.notes.Hide(ctx, s.gardeners.identity(carol), s.request.ID); err != nil {
		return err
	}
	return s.awaitPost(ctx, func() bool { return s.gardeners.isHidden(thePost.ID) })
}

// rate has members rate the note helpful, and prints what the last one is told.
func (s *story) rate(ctx context.Context, memberIDs ...string) (err error) {
	var progress adapter.Progress
	for _, id := range memberIDs {
		progress, err = s.notes.Rate(ctx, s.gardeners.identity(member{id: id}), s.note.ID, opennotes.Helpful)
		if err != nil {
			return err
		}
	}
	fmt.Fprintf(s.out, "  the note has %s\n", progress)
	return nil
}

// refused prints what the member is told, if the call failed in the way that it should.
func (s *story) refused(err, want error) error {
	if err == nil {
		return errors.New("the adapter allowed it")
	}
	if !errors.Is(err, want) {
		return err
	}
	fmt.Fprintln(s.out, "  refused:", adapter.Explain(err))
	return nil
}

func (s *story) printPost() { fmt.Fprintln(s.out, " ", s.gardeners.describe(thePost.ID)) }

// awaitPost prints the post once it has changed.
func (s *story) awaitPost(ctx context.Context, changed func() bool) error {
	if err := await(ctx, func() (bool, error) { return changed(), nil }); err != nil {
		return err
	}
	s.printPost()
	return nil
}

// await waits for a condition. A scoring run can take half a minute, and a rating that
// arrives during one needs a second. Only the story waits: a bot has no need to.
func await(ctx context.Context, done func() (bool, error)) error {
	timedOut := errors.New("nothing happened for 5 minutes: is the server's scoring on?")
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Minute, timedOut)
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
