package publish_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// ruledScene has a popular note, which is shown, and one that nobody has rated.
func ruledScene(t *testing.T) (s *scene, popular, obscure opennotes.NoteID, score func()) {
	s = newScene(t)
	popular, obscure = s.write("popular", unrated), s.write("obscure", unrated)
	s.rate(popular, 5, opennotes.Helpful)
	s.poll("show popular")
	return s, popular, obscure, func() { s.rate(popular, 1, opennotes.Helpful) }
}

func TestARulingOutlastsScoringUntilANewerOne(t *testing.T) {
	for _, clock := range []time.Time{{}, time.Now().Add(time.Hour)} { // running, and stopped
		s, popular, obscure, score := ruledScene(t)
		s.stub.SetTime(clock)
		s.ok(s.publisher.Dismiss(t.Context(), bot, popular))
		s.ok(s.publisher.ForcePublish(t.Context(), bot, obscure))
		score()
		s.restart()
		s.poll("retract popular", "show obscure")
		s.edit(obscure, "Edited.")
		s.poll("edit obscure")

		s.ok(s.publisher.ForcePublish(t.Context(), bot, popular))
		s.ok(s.publisher.Dismiss(t.Context(), bot, popular))
		s.ok(s.publisher.ForcePublish(t.Context(), bot, popular))
		s.delete(obscure)
		score()
		s.poll("retract obscure", "show popular")
		assert.Empty(t, s.reported)
	}
}

func TestARulingMadeElsewhereCountsIfItIsSeenInTime(t *testing.T) {
	s, popular, obscure, score := ruledScene(t)
	s.ok(s.publisher.ForcePublish(t.Context(), bot, popular))
	s.ok(s.client.Notes.Dismiss(t.Context(), bot, popular))
	s.ok(s.client.Notes.ForcePublish(t.Context(), bot, obscure))
	s.poll("retract popular", "show obscure")
	score()
	s.restart()
	s.poll()
	assert.Empty(t, s.reported)
}

func TestARulingThatCannotBeReadLeavesThePostAndIsReportedOnce(t *testing.T) {
	s, popular, obscure, score := ruledScene(t)
	s.ok(s.client.Notes.Dismiss(t.Context(), bot, popular))
	s.ok(s.client.Notes.Dismiss(t.Context(), bot, obscure))
	s.rate(obscure, 5, opennotes.Helpful)
	s.poll()
	s.rate(popular, 5, opennotes.NotHelpful)
	s.restart()
	s.poll()
	require.Len(t, s.reported, 2)
	assert.ErrorIs(t, s.reported[0], publish.ErrUnreadableRuling)
	assert.ErrorContains(t, s.reported[0], string(popular))

	s.ok(s.publisher.Dismiss(t.Context(), bot, popular))
	score()
	s.poll("retract popular")
}

func TestALostAnswerLosesNoRulingAndARefusedOneIsNotKept(t *testing.T) {
	s, popular, obscure, score := ruledScene(t)
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "POST /notes/{id}/dismiss", Times: 1, LoseAnswer: true}))
	s.ok(s.publisher.Dismiss(t.Context(), bot, popular))
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "POST /notes/{id}/force-publish", Status: 403}))
	_, err := s.publisher.ForcePublish(t.Context(), bot, obscure)
	require.ErrorAs(t, err, new(*opennotes.PermissionError))
	score()
	s.poll("retract popular")
}

func TestAModeratorCannotRuleInAnotherCommunity(t *testing.T) {
	s, popular, _, _ := ruledScene(t)
	_, err := s.publisher.Dismiss(t.Context(), other, popular)
	assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	assert.Zero(t, s.stub.CallCount("POST /notes/{id}/dismiss"))
}

type fullStore struct{ publish.Store }

func (fullStore) AddRuling(context.Context, publish.Ruling) error { return errDown }

func TestARulingThatWasNotRecordedIsNotConfirmed(t *testing.T) {
	s, popular, _, _ := ruledScene(t)
	s.restart(func(c *publish.Config) { c.Store = fullStore{c.Store} })
	_, err := s.publisher.Dismiss(t.Context(), bot, popular)
	assert.ErrorIs(t, err, errDown)
	assert.ErrorContains(t, err, "repeat it")
}

func TestARulingReachesASyncThatIsUnderWay(t *testing.T) {
	s := newScene(t)
	s.write("p", helpful)
	later := s.write("q", helpful)
	s.during = func(string) error {
		_, err := s.publisher.Dismiss(t.Context(), bot, later)
		return err
	}
	s.poll("show p")
}

func TestARulingsShowGoesAheadOfOlderNotes(t *testing.T) {
	s := newScene(t)
	s.write("older", helpful)
	s.ok(s.publisher.ForcePublish(t.Context(), moderator, s.write("ruled", unrated)))
	s.poll("show ruled", "show older")
}

func TestStatesTellWhatTheServerHasForgotten(t *testing.T) {
	s, popular, obscure, score := ruledScene(t)
	lost, unscorable, fresh := s.write("lost", unrated), s.write("unscorable", unrated), s.write("fresh", unrated)
	s.ok(s.publisher.Dismiss(t.Context(), moderator, popular))
	s.ok(s.publisher.ForcePublish(t.Context(), moderator, obscure))
	s.ok(s.client.Notes.ForcePublish(t.Context(), moderator, lost))
	s.rate(unscorable, 5, opennotes.NotHelpful)
	require.NoError(t, s.stub.SetNoteScore(unscorable, 50))
	score()
	s.poll("retract popular", "show obscure")
	s.ok(s.client.Notes.Dismiss(t.Context(), moderator, fresh))
	s.write("waiting", unrated)

	page, err := s.client.Notes.List(t.Context(), bot, opennotes.NoteFilter{}, opennotes.PageParams{})
	require.NoError(t, err)
	states, err := s.publisher.States(t.Context(), bot, page.Items)
	require.NoError(t, err)
	outcomes := map[string]publish.Outcome{}
	for _, state := range states {
		outcomes[state.Note.PlatformMessageID] = state.Outcome
		assert.Equal(t, state.Note.ID == obscure, state.Shown)
	}
	assert.Equal(t, map[string]publish.Outcome{
		"popular": publish.OutcomeDismissed, "obscure": publish.OutcomePublished, "lost": publish.OutcomeUnreadable,
		"unscorable": publish.OutcomeNotHelpful, "fresh": publish.OutcomeDismissed, "waiting": publish.OutcomeNeedsRatings,
	}, outcomes)
}

func TestAnUnreadableRulingStopsAShowThatHasNotSucceeded(t *testing.T) {
	s := newScene(t)
	id := s.write("p", unrated)
	s.rate(id, 5, opennotes.Helpful)
	s.during = func(string) error { return errDown }
	require.Error(t, s.tryPoll("show p"))
	s.ok(s.client.Notes.Dismiss(t.Context(), moderator, id))
	s.rate(id, 6, opennotes.Helpful)
	s.poll()
}
