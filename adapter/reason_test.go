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
)

// score gives a note the score that matrix factorisation might, and has the bot look.
func (s *site) score(note *opennotes.Note, score int) {
	s.t.Helper()
	require.NoError(s.t, s.stub.SetNoteScore(note.ID, score))
	s.vote(note, 1, opennotes.Helpful)
	wait(toAct)
}

// Each case starts from a new note that the bot has not seen yet.
func TestReasonSaysWhyANoteIsNotShown(t *testing.T) {
	helpful := func(s *site, note *opennotes.Note) {
		s.restart()
		s.vote(note, 5, opennotes.Helpful)
		wait(toAct)
	}
	for name, c := range map[string]struct {
		want    adapter.Reason
		prepare func(*site, *opennotes.Note)
	}{
		"it is shown":     {"", helpful},
		"too few ratings": {adapter.ReasonNeedsRatings, func(s *site, _ *opennotes.Note) { s.restart() }},
		"voted down": {adapter.ReasonVotedDown, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			s.vote(note, 5, opennotes.NotHelpful)
		}},
		"below MinScore": {adapter.ReasonScoreTooLow, func(s *site, note *opennotes.Note) {
			s.options.MinScore = 90
			helpful(s, note)
		}},
		"too close to call": {adapter.ReasonScoreTooLow, func(s *site, note *opennotes.Note) {
			require.NoError(s.t, s.stub.SetNoteScore(note.ID, 54))
			helpful(s, note)
		}},
		"waiting after flips": {adapter.ReasonFlipping, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			for range 3 {
				s.score(note, 20)
				s.score(note, 80)
			}
		}},
		"dismissed": {adapter.ReasonDismissed, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			s.dismiss(note)
		}},
		"ruled on elsewhere, and overwritten": {adapter.ReasonUnreadableRuling, func(s *site, note *opennotes.Note) {
			require.NoError(s.t, second(s.client.Notes.Dismiss(s.t.Context(), carol, note.ID)))
			s.voteElsewhere(note, 5, opennotes.Helpful)
			s.restart()
		}},
		"skipped": {adapter.ReasonSkipped, func(s *site, note *opennotes.Note) {
			s.options.Skip = func(context.Context, *opennotes.Note) bool { return true }
			helpful(s, note)
		}},
		"older than Since": {adapter.ReasonTooOld, func(s *site, note *opennotes.Note) {
			s.options.Since = time.Now().Add(time.Second)
			helpful(s, note)
		}},
		"post gone, of which nobody has told the bot": {adapter.ReasonPostGone, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			s.platform.DeletePost(adapter.Post{ID: "p"})
			s.state(note)
		}},
		"post hidden": {adapter.ReasonPostHidden, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			s.hidePost(adapter.Post{ID: "p", ChannelID: "general"})
		}},
		"refused by the platform": {adapter.ReasonRefused, func(s *site, note *opennotes.Note) {
			s.platform.refuse("Put", errLocked)
			helpful(s, note)
		}},
		"refused by the platform, after its announcement": {adapter.ReasonRefused, func(s *site, note *opennotes.Note) {
			s.restart()
			s.platform.refuse("Put", errLocked)
			helpful(s, note)
		}},
		"not posted yet": {adapter.ReasonNotPostedYet, func(s *site, note *opennotes.Note) {
			s.platform.refuse("Put", errDown)
			helpful(s, note)
		}},
		"not posted yet, in a dry run": {adapter.ReasonNotPostedYet, func(s *site, note *opennotes.Note) {
			s.options.DryRun = true
			helpful(s, note)
		}},
		"deleted by someone, and refused since": {adapter.ReasonRefused, func(s *site, note *opennotes.Note) {
			helpful(s, note)
			s.platform.refuse("Put", errLocked)
			s.platform.DeleteMessage("message-1")
			s.refresh("message-1")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				note := s.oldNote("p")
				c.prepare(s, note)
				wait(toAct)
				for _, reader := range []*adapter.Adapter{s.Adapter, s.open()} { // the second is a standby
					state, err := reader.Note(t.Context(), carol, note.ID)
					require.NoError(t, err)
					assert.Equal(t, c.want, state.Reason)
					assert.Equal(t, c.want == "", state.Reason.Sentence() == "")
					assert.Equal(t, c.want == "", state.Shown)
				}
				assert.Equal(t, c.want == "", assert.ObjectsAreEqual([]string{replyOnP}, s.messages()))
			})
		})
	}
}
