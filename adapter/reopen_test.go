//go:build go1.25

package adapter_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func (s *site) publish(note *opennotes.Note) {
	s.t.Helper()
	require.NoError(s.t, s.Publish(s.t.Context(), carol, note.ID))
}

func (s *site) dismiss(note *opennotes.Note) {
	s.t.Helper()
	require.NoError(s.t, s.Dismiss(s.t.Context(), carol, note.ID))
}

func (s *site) reopen(note *opennotes.Note) {
	s.t.Helper()
	require.NoError(s.t, s.Reopen(s.t.Context(), carol, note.ID))
}

func TestADismissalHolds(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		ctx := t.Context()
		post := s.addPost("p")
		note := s.writeOn(alice, post)
		s.dismiss(note)
		for range 2 {
			assert.Equal(t, adapter.CodeDeletingDismissed, adapter.CodeOf(s.Delete(ctx, alice, note.ID)))
			assert.Equal(t, adapter.CodeAlreadyWritten, adapter.CodeOf(second(s.WriteOn(ctx, alice, post, misleading, "A source."))))
			assert.Equal(t, adapter.CodeNotFound, adapter.CodeOf(second(s.Note(ctx, bob, note.ID))))
			for who, readable := range map[opennotes.Identity]int{alice: 1, carol: 1, bob: 0} {
				states, err := s.NotesOn(ctx, who, post)
				require.NoError(t, err)
				assert.Len(t, states, readable, who.UserID)
			}
			assert.Empty(t, s.needsRating(bob, all))
			s.voteElsewhere(note, 5, opennotes.Helpful) // the server now calls it helpful
			s.restart()
			s.expect()
		}
		assert.NoError(t, s.Delete(ctx, carol, note.ID))
	})
}

func TestReopenGivesANoteBackToItsRaters(t *testing.T) {
	rulings := map[string]func(*site, *opennotes.Note){
		"published": (*site).publish,
		"dismissed": (*site).dismiss,
		"dismissed, and overwritten by a run": func(s *site, note *opennotes.Note) {
			s.dismiss(note)
			s.scoringRun()
		},
		"dismissed by another program": func(s *site, note *opennotes.Note) {
			require.NoError(s.t, second(s.client.Notes.Dismiss(s.t.Context(), carol, note.ID)))
		},
	}
	ratings := map[string]struct {
		raters      int
		helpfulness opennotes.Helpfulness
		outcome     publish.Outcome
		messages    []string
	}{
		"too few ratings": {2, opennotes.Helpful, publish.OutcomeNeedsRatings, []string{announcementOnP}},
		"helpful":         {5, opennotes.Helpful, publish.OutcomeHelpful, []string{replyOnP}},
		"not helpful":     {5, opennotes.NotHelpful, publish.OutcomeNotHelpful, nil},
	}
	for rulingName, rule := range rulings {
		for ratingsName, c := range ratings {
			t.Run(rulingName+", "+ratingsName, func(t *testing.T) {
				onRunningSite(t, func(t *testing.T, s *site) {
					note := s.writeOn(alice, s.addPost("p"))
					s.vote(note, c.raters, c.helpfulness)
					wait(2 * time.Minute)
					for range 2 {
						rule(s, note)
						wait(time.Minute)
						s.reopen(note)
						s.expect(c.messages...)
						wait(50 * time.Second)
						for range 2 {
							state := s.state(note)
							assert.Equal(t, c.outcome, state.Outcome)
							assert.Empty(t, state.RuledBy)
							assert.Equal(t, c.raters < 5, len(s.needsRating(bob, all)) == 1)
							s.restart()
							s.expect(c.messages...)
						}
					}
				}, serverstub.WithScoringDuration(13*time.Second))
			})
		}
	}
}

func TestAReopeningOutlastsAStopStraightAfterIt(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		note := s.writeOn(alice, s.addPost("p"))
		s.dismiss(note)
		s.stop()
		s.reopen(note)
		s.restart()
		wait(50 * time.Second)
		s.expect(announcementOnP)
		assert.Len(t, s.needsRating(bob, all), 1)
	})
}

func TestAReopenedNotesMissedRatingIsScored(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		note := s.writeOn(alice, s.addPost("p"))
		s.dismiss(note)
		s.reopen(note)
		wait(2 * time.Minute)
		s.vote(note, 5, opennotes.Helpful) // the first starts a run, which misses the others
		wait(time.Minute)
		s.expect(replyOnP)
		assert.NoError(t, s.Delete(t.Context(), alice, note.ID), "it is its author's again")
	}, serverstub.WithScoringDuration(13*time.Second))
}

func TestReopenFailsWhereItCannotAct(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		note := s.writeOn(alice, s.addPost("p"))
		code := func(who opennotes.Identity) adapter.Code { return adapter.CodeOf(s.Reopen(t.Context(), who, note.ID)) }
		assert.Equal(t, adapter.CodeNoRuling, code(carol))
		s.dismiss(note)
		assert.Equal(t, adapter.CodeOnlyModeratorReopens, code(alice))
		assert.Equal(t, adapter.CodeNotFound, code(stranger))
		s.reopen(note)
		assert.Equal(t, adapter.CodeNoRuling, code(carol))
	})
}

// oldStore keeps only those fields of a ruling that earlier releases had.
type oldStore struct{ publish.Store }

func (s oldStore) AddRuling(ctx context.Context, r publish.Ruling) error {
	return s.Store.AddRuling(ctx, publish.Ruling{Community: r.Community, NoteID: r.NoteID, At: r.At, Verdict: r.Verdict})
}

func TestReopenFailsOnAStoreThatDropsIt(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Stores = fileStores(t, s.options.Dir)
		s.options.Stores.Publish = oldStore{s.options.Stores.Publish}
		s.options.Dir = ""
		s.restart()
		_, note := s.shownNote("p")
		s.dismiss(note)
		assert.ErrorContains(t, s.Reopen(t.Context(), carol, note.ID), "must keep every field")
		s.expect()
	})
}
