package main

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

var (
	alice = member{id: "42", name: "alice"}
	bob   = member{id: "7", name: "bob"}
	carol = member{id: "8", name: "carol", moderator: true}
	dave  = member{id: "9", name: "dave", moderator: true} // of the other forum
	erin  = member{id: "13", name: "erin"}

	thePost = adapter.Post{ID: "456", AuthorID: erin.id, Text: "Tomatoes are poisonous until cooked."}
)

func (s *story) dryRun() []scene {
	return []scene{
		{"the bot starts on a dry run, and alice flags erin's post", s.flag},
		{"bob writes a note", s.write},
	}
}

func (s *story) live() []scene {
	return []scene{
		{"the bot starts again, live, and does what is due", s.awaitAnnouncement},
		{"bob tries to rate his own note", s.refusedRating(s.gardeners.identity(bob), adapter.ErrNotAllowed)},
		{"erin tries to vote it down", s.refusedRating(s.gardeners.identity(erin), adapter.ErrNotAllowed)},
		{"dave, of another forum, pastes its id to rate it", s.refusedRating(s.cooks.identity(dave), opennotes.ErrNotFound)},
		{"four members rate it helpful", s.rateFourTimes},
		{"a fifth does", s.rateAFifthTime},
		{"bob tries to swap its text for an advert", s.editLate},
		{"carol, a moderator, dismisses it", s.dismiss},
		{"alice tries to read it", s.readDismissed},
		{"two more rate it helpful, and the server forgets the ruling", s.rateAfterTheRuling},
		{"carol takes her ruling back", s.reopen},
		{"erin edits the post", s.editPost},
		{"carol hides the post", s.hide},
		{"carol undoes that", s.unhide},
		{"the trail has her acts", s.printTrail},
	}
}

func (s *story) flag(ctx context.Context) (err error) {
	s.request, _, err = s.notes.Flag(ctx, s.gardeners.identity(alice), thePost)
	return err
}

func (s *story) write(ctx context.Context) (err error) {
	const text = "Ripe ones are safe raw."
	s.note, err = s.notes.Write(ctx, s.gardeners.identity(bob), s.request.ID, opennotes.ClassificationMisleading, text)
	if err != nil {
		return err
	}
	return s.awaitDryStep(ctx)
}

func (s *story) awaitAnnouncement(ctx context.Context) error {
	return s.awaitPage(ctx, saying("Please rate"))
}

func (s *story) refusedRating(who opennotes.Identity, want error) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := s.notes.Rate(ctx, who, s.note.ID, opennotes.NotHelpful)
		return s.refused(err, want)
	}
}

func (s *story) rateFourTimes(ctx context.Context) error {
	if err := s.rate(ctx, "101", "102", "103", "104"); err != nil {
		return err
	}
	state, err := s.notes.Note(ctx, s.gardeners.identity(bob), s.note.ID)
	if err != nil {
		return err
	}
	s.say("bob asks why it is not shown: %s", state.Reason.Sentence())
	return nil
}

func (s *story) rateAFifthTime(ctx context.Context) error {
	if err := s.rate(ctx, "105"); err != nil {
		return err
	}
	return s.awaitPage(ctx, saying("Readers added"))
}

func (s *story) editLate(ctx context.Context) error {
	_, err := s.notes.Edit(ctx, s.gardeners.identity(bob), s.note.ID, "Buy my seeds!")
	return s.refused(err, adapter.ErrNotAllowed)
}

func (s *story) dismiss(ctx context.Context) error {
	if err := s.notes.Dismiss(ctx, s.gardeners.identity(carol), s.note.ID); err != nil {
		return err
	}
	return s.awaitPage(ctx, func(p page) bool { return len(p.comments) == 0 })
}

func (s *story) readDismissed(ctx context.Context) error {
	_, err := s.notes.Note(ctx, s.gardeners.identity(alice), s.note.ID)
	return s.refused(err, opennotes.ErrNotFound)
}

func (s *story) rateAfterTheRuling(ctx context.Context) error {
	if err := s.rate(ctx, "106", "107"); err != nil {
		return err
	}
	var state adapter.NoteState
	err := await(ctx, func() (scored bool, err error) {
		state, err = s.notes.Note(ctx, s.gardeners.identity(carol), s.note.ID)
		return err == nil && state.Note.Status == opennotes.NoteRatedHelpful, err
	})
	if err != nil {
		return err
	}
	s.say("the server says %s, but the adapter knows that it %s, user %s", state.Note.Status, state, state.RuledBy)
	return s.printPage()
}

func (s *story) reopen(ctx context.Context) error {
	if err := s.notes.Reopen(ctx, s.gardeners.identity(carol), s.note.ID); err != nil {
		return err
	}
	return s.awaitPage(ctx, saying("Readers added"))
}

// editPost calls Refresh, as a bot must whenever its platform reports an edit or a deletion.
func (s *story) editPost(ctx context.Context) error {
	if err := s.gardeners.editPost(thePost.ID, "Tomatoes are poisonous, even cooked."); err != nil {
		return err
	}
	if err := s.notes.Refresh(ctx, s.gardeners.identity(system), thePost.ID); err != nil {
		return err
	}
	return s.awaitPage(ctx, saying("edited since"))
}

func (s *story) hide(ctx context.Context) error {
	if err := s.notes.HidePost(ctx, s.gardeners.identity(carol), thePost); err != nil {
		return err
	}
	return s.awaitPage(ctx, func(p page) bool { return p.hidden && len(p.comments) == 0 })
}

func (s *story) unhide(ctx context.Context) error {
	if err := s.notes.UnhidePost(ctx, s.gardeners.identity(carol), thePost); err != nil {
		return err
	}
	return s.awaitPage(ctx, func(p page) bool { return !p.hidden && len(p.comments) > 0 })
}

func (s *story) printTrail(context.Context) error {
	for _, e := range s.trail.all() {
		if e.Who.Moderator {
			s.say("%s by %s, on post %s", e.Op, e.Who.Username, e.PostID)
		}
	}
	return nil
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
	s.say("the note has %s", progress)
	return nil
}
