package adapter_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func (r *rig) hide(req *opennotes.Request) *opennotes.Action {
	r.t.Helper()
	action, err := r.Hide(r.t.Context(), carol, req.ID)
	require.NoError(r.t, err)
	return action
}

func (r *rig) move(action *opennotes.Action, states ...opennotes.ActionState) {
	r.t.Helper()
	for _, state := range states {
		_, err := r.client.Actions.Move(r.t.Context(), carol, action.ID, opennotes.MoveActionParams{State: state})
		require.NoError(r.t, err)
	}
}

func TestWhatNothingWouldCarryOutIsAnError(t *testing.T) {
	r := newRig(t, setup{})
	note := r.note(unserved)
	r.stub.ClearCalls()
	assert.ErrorContains(t, r.Publish(t.Context(), unserved, note.ID), "publish.Config")
	assert.ErrorContains(t, r.Dismiss(t.Context(), unserved, note.ID), "publish.Config")
	assert.ErrorContains(t, second(r.Hide(t.Context(), unserved, note.RequestID)), "moderation.Config")
	assert.Empty(t, r.writes())

	r = newRig(t, setup{noWorker: true})
	req := r.flag(alice, adapter.Post{})
	r.stub.ClearCalls()
	_, err := r.Hide(t.Context(), carol, req.ID)
	assert.ErrorContains(t, err, "Config.Worker")
	assert.Equal(t, "Posts cannot be hidden here.", adapter.Explain(err))
	assert.Empty(t, r.writes())
}

func TestHidingTwiceIsHidingOnce(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{ID: "456"})
	r.inject(serverstub.Fault{Route: "POST /moderation-actions", Times: 1, LoseAnswer: true})
	action := r.hide(req)
	assert.True(t, adapter.ByModerator(action))
	r.stub.ClearCalls()
	assert.Equal(t, action.ID, r.hide(req).ID)
	assert.Empty(t, r.writes())
	r.poll()
	assert.Equal(t, action.ID, r.hide(req).ID)
	assert.Equal(t, []string{"456"}, r.hiddenPosts())
}

func TestHideAfterAnOverturnHidesAgain(t *testing.T) {
	for name, workerSawIt := range map[string]bool{"once the post is back": true, "before the worker has seen it": false} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{})
			req := r.flag(alice, adapter.Post{ID: "456"})
			action := r.hide(req)
			for range 2 {
				r.poll()
				assert.Equal(t, []string{"456"}, r.hiddenPosts())
				assert.Empty(t, r.needsNote(bob, all))

				r.move(action, opennotes.ActionOverturned)
				if workerSawIt {
					r.poll()
					assert.Empty(t, r.hiddenPosts())
				}
				assert.Len(t, r.needsNote(bob, all), 1)
				assert.Equal(t, action.ID, r.hide(req).ID)
			}
		})
	}
}

func TestHideReadsTheActionAgainWhenAMoveIsRefused(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{ID: "456"})
	action := r.hide(req)
	r.poll()
	r.move(action, opennotes.ActionOverturned)
	r.inject(serverstub.Fault{Route: "PATCH /moderation-actions/{id}", Times: 1, Status: http.StatusUnprocessableEntity})
	assert.Equal(t, opennotes.ActionProposed, r.hide(req).State)
}

func TestHideGetsPastEarlierActions(t *testing.T) {
	create := func(r *rig, who opennotes.Identity, params opennotes.CreateActionParams) {
		_, err := r.client.Actions.Create(context.Background(), who, params)
		require.NoError(r.t, err)
	}
	for name, prepare := range map[string]func(*rig, *opennotes.Request){
		"a hide that was dismissed": func(r *rig, req *opennotes.Request) { r.move(r.hide(req), opennotes.ActionDismissed) },
		"a hide under review":       func(r *rig, req *opennotes.Request) { r.move(r.hide(req), opennotes.ActionUnderReview) },
		"a warning": func(r *rig, req *opennotes.Request) {
			create(r, carol, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeWarn, Tier: opennotes.TierImmediate})
		},
		"a suspicion that the worker holds": func(r *rig, req *opennotes.Request) {
			create(r, carol, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide})
		},
		"another community's action": func(r *rig, req *opennotes.Request) {
			create(r, stranger, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide, Tier: opennotes.TierImmediate})
			r.stub.ClearFindings()
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{})
			req := r.flag(alice, adapter.Post{ID: "456"})
			prepare(r, req)
			r.poll()
			assert.Empty(t, r.hiddenPosts())
			assert.Len(t, r.needsNote(bob, all), 1)

			action := r.hide(req)
			r.poll()
			assert.Equal(t, []string{"456"}, r.hiddenPosts())
			assert.Equal(t, action.ID, r.hide(req).ID)
		})
	}
}

func TestHideUsesAnotherProgramsHideWhenNoTierIsFree(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{})
	r.move(r.hide(req), opennotes.ActionDismissed)
	theirs, err := r.client.Actions.Create(t.Context(), carol, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide})
	require.NoError(t, err)
	assert.Equal(t, theirs.ID, r.hide(req).ID)
	r.poll()
	assert.Len(t, r.hiddenPosts(), 1, "Hold does not keep it waiting")
}

func TestHidingAgainTriesAHideThatFailedForGood(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{ID: "456"})
	r.refusal = moderation.ErrPermanent
	r.hide(req)
	require.ErrorIs(t, r.worker.Poll(t.Context()), moderation.ErrPermanent)
	r.refusal = nil
	r.hide(req)
	r.poll()
	assert.Equal(t, []string{"456"}, r.hiddenPosts())
}

func TestHideTriesNoOtherTierAfterAnUnknownOutcome(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{})
	r.expectOneTierAfterAnUnknownOutcome(func() error { return second(r.Hide(t.Context(), carol, req.ID)) })
}

// expectOneTierAfterAnUnknownOutcome has a gateway give up on a hide, which the server may yet
// store. Its repeats meet the 500 that also stands for a tier that is taken.
func (r *rig) expectOneTierAfterAnUnknownOutcome(hide func() error) {
	r.inject(serverstub.Fault{Route: "POST /moderation-actions", Times: 1, Status: http.StatusGatewayTimeout})
	r.inject(serverstub.Fault{Route: "POST /moderation-actions", Status: http.StatusInternalServerError})
	assert.ErrorIs(r.t, hide(), opennotes.ErrOutcomeUnknown)
	for _, call := range r.stub.CallsTo("POST /moderation-actions") {
		assert.Contains(r.t, call.Body, opennotes.TierImmediate)
	}
}

func TestHideSaysWhenNoActionIsLeft(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{})
	r.move(r.hide(req), opennotes.ActionDismissed)
	r.move(r.hide(req), opennotes.ActionDismissed)
	_, err := r.Hide(t.Context(), carol, req.ID)
	assert.ErrorIs(t, err, opennotes.ErrConflict)
	assert.Contains(t, adapter.Explain(err), "by hand")
}
