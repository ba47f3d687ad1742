package moderation_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

var errDown = errors.New("the forum is down")

func TestAFailingActionHoldsUpOnlyThoseThatConflictWithIt(t *testing.T) {
	s := newScene(t)
	failing := s.propose("p", tier2, hide)
	waiting := s.propose("p", tier1, opennotes.ActionTypeUnhide)
	s.propose("q", tier2, hide)
	s.during = func(step string, _ *opennotes.Action) error { return map[string]error{apply: errDown}[step] }

	err := s.tryPoll(apply, "apply hide q")
	require.ErrorIs(t, err, errDown)
	assert.Regexp(t, string(waiting)+".*waits for.*"+string(failing), err.Error())
	assert.Equal(t, 2, s.worker.Status().Failing)
	var failure *moderation.ActionError
	require.ErrorAs(t, s.tryPoll(apply), &failure)
	assert.Equal(t, failing, failure.ActionID)
	assert.Equal(t, 2, failure.Failures)
	assert.Equal(t, proposed, s.get(failing).State, "nothing is acknowledged before it is done")

	s.during = nil
	s.poll(apply, "apply unhide p")
}

func TestAChangeOfStateEndsABackoff(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) { c.Interval = 0 })
	id := s.propose("p", tier2, hide)
	s.during = func(string, *opennotes.Action) error { return errDown }
	require.ErrorIs(t, s.tryPoll(apply), errDown)
	require.ErrorIs(t, s.tryPoll(), errDown)
	s.during = nil
	s.move(id, dismissed)
	s.poll(undo)
}

func TestAFailedAcknowledgementRepeatsOnlyTheAcknowledgement(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier2, hide)
	for step, want := range []opennotes.ActionState{applied, scanExempt} {
		require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "PATCH /moderation-actions/{id}", Status: 503}))
		require.Error(t, s.tryPoll([]string{apply, undo}[step]))
		s.stub.ClearFaults()
		s.restart()
		s.poll()
		require.Equal(t, want, s.get(id).State)
		if want == applied {
			assert.Equal(t, "did-p", s.get(id).PlatformActionID)
			s.move(id, overturned)
		}
	}
}

func TestAnotherCommunitysPostIsNeverTouched(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) { c.Interval = time.Hour })
	foreign := s.submit(other, "theirs")
	_, err := s.stub.ProposeAction(serverstub.Proposal{RequestID: foreign.ID})
	require.NoError(t, err)
	s.poll()

	require.NoError(t, s.client.Do(t.Context(), bot, opennotes.RawCall{Method: http.MethodPost, Path: "/api/v2/moderation-actions", Body: map[string]any{
		"request_id": foreign.ID, "community_server_id": s.submit(bot, "ours").CommunityID, "action_type": hide, "action_tier": tier1,
		"review_group": "staff", "classifier_evidence": map[string]int{"labels": 0, "scores": 0},
	}}, nil))
	assert.ErrorContains(t, s.tryPoll(), "another community")
}

type brokenStore struct{ memoryStore }

func (brokenStore) Save(context.Context, moderation.Record) error { return errDown }

func TestWhatStopsTheWorker(t *testing.T) {
	s := newScene(t)
	s.propose("p", tier2, hide)
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "PATCH /moderation-actions/{id}", Status: 403}))
	assert.ErrorAs(t, s.worker.Run(t.Context()), new(*opennotes.PermissionError))

	s.log = nil
	s.restart(func(c *moderation.Config) { c.Store = brokenStore{} })
	assert.ErrorIs(t, s.worker.Run(t.Context()), errDown)
	assert.Empty(t, s.log, "what cannot be recorded is not started")

	s.restart(func(c *moderation.Config) { c.Identity.Platform = opennotes.PlatformDiscourse })
	assert.ErrorIs(t, s.worker.Run(t.Context()), opennotes.ErrNotFound)

	require.NoError(t, s.stub.RevokeKey(serverstub.KeyAdapter))
	assert.ErrorAs(t, s.worker.Run(t.Context()), new(*opennotes.AuthError))
}

func TestRunReportsAnOutageCarriesOnAndStopsCleanly(t *testing.T) {
	var reported []error
	s := newScene(t, func(c *moderation.Config) { c.OnError = func(err error) { reported = append(reported, err) } })
	s.propose("p", tier2, hide)
	s.propose("q", tier2, hide)
	require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /moderation-actions", Times: 4, Status: 503}))
	ctx, cancel := context.WithCancel(t.Context())
	s.during = func(string, *opennotes.Action) error { cancel(); return nil }
	require.NoError(t, s.worker.Run(ctx))
	assert.Equal(t, []string{apply}, s.log)
	require.Len(t, reported, 1)
	assert.ErrorContains(t, reported[0], "503")

	s.restart()
	s.poll("apply hide q") // p was recorded although the worker was stopping
}

func TestAWebhookWakesTheWorker(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) { c.Interval = time.Hour })
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	s.propose("p", tier2, hide)
	verifier, err := webhook.NewVerifier("secret")
	require.NoError(t, err)
	receiver := httptest.NewServer(verifier.Handler(s.worker.HandleEvent))
	defer receiver.Close()
	_, err = s.client.Webhooks.Register(ctx, bot, opennotes.RegisterWebhookParams{URL: receiver.URL, Secret: opennotes.NewSecret("secret")})
	require.NoError(t, err)

	s.during = func(step string, _ *opennotes.Action) error {
		if step == apply {
			s.propose("q", tier2, hide) // too late for the first poll
		} else {
			cancel()
		}
		return nil
	}
	require.NoError(t, s.worker.Run(ctx))
	assert.Equal(t, []string{apply, "apply hide q"}, s.log)
}

func TestAnActionThatAppearsWithAnOldTimeIsFound(t *testing.T) {
	s := newScene(t)
	s.move(s.propose("newer", tier2, hide), dismissed)
	s.poll()
	s.stub.SetTime(time.Now().Add(-time.Hour)) // as from a transaction that committed late
	s.propose("p", tier1, hide)
	s.poll(apply)
}

func TestAConfigThatCouldNotWorkIsRefused(t *testing.T) {
	for _, change := range []func(*moderation.Config){
		func(c *moderation.Config) { c.Store = nil }, func(c *moderation.Config) { c.Undo = nil },
		func(c *moderation.Config) { c.Identity.Scope = "" }, func(c *moderation.Config) { c.Interval = -1 },
		func(c *moderation.Config) { c.StopGrace = -1 },
	} {
		config := newScene(t).config
		change(&config)
		_, err := moderation.NewWorker(config)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
}

func TestRecordsOfAnEarlierReleaseGainTheServersID(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier1, hide)
	store := s.config.Store.(memoryStore)
	store[id] = moderation.Record{ActionID: id, Phase: moderation.PhaseApplied}
	s.poll()
	assert.Equal(t, s.get(id).CommunityID, store[id].CommunityID)
	assert.Equal(t, bot.Scope, store[id].Scope)
}
