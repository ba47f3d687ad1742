package tests

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func hideOf(id opennotes.RequestID) opennotes.CreateActionParams {
	return opennotes.CreateActionParams{RequestID: id, Type: opennotes.ActionTypeHide}
}

func TestCallsByIDCrossCommunities(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		id := w.write(alice, w.submit(alice, "p").ID).ID

		note, err := w.Notes.Get(ctx, olga, id)
		require.NoError(t, err)
		assert.NoError(t, w.Communities.Check(ctx, alice, note.CommunityID))
		assert.ErrorIs(t, w.Communities.Check(ctx, olga, note.CommunityID), opennotes.ErrNotFound)

		assert.NoError(t, errOf(w.Ratings.Rate(ctx, olga, id, opennotes.Helpful)))
		assert.NoError(t, errOf(w.Notes.Update(ctx, olga, id, opennotes.UpdateNoteParams{Summary: "SPAM"})))
		assert.NoError(t, errOf(w.Notes.Dismiss(ctx, olga, id)))
		assert.NoError(t, w.Notes.Delete(ctx, olga, id))
	})
}

func TestAnotherCommunitysActionOnTheRequestIsNamedAsTheCause(t *testing.T) {
	for name, tc := range map[string]struct{ first, second opennotes.Identity }{
		"the request's own community comes second": {olga, alice},
		"the other community comes second":         {alice, olga},
	} {
		t.Run(name, func(t *testing.T) {
			inBothModes(t, func(t *testing.T, w world) {
				ctx := t.Context()
				params := hideOf(w.submit(alice, "p").ID)
				foreign, err := w.Actions.Create(ctx, tc.first, params)
				require.NoError(t, err)
				require.NoError(t, errOf(w.Communities.ID(ctx, tc.second)))

				calls := w.callsDuring(func() { err = errOf(w.Actions.Create(ctx, tc.second, params)) })
				assert.ErrorContains(t, err, "another community has recorded an action of this tier")
				assert.NotContains(t, err.Error(), "may not exist")
				assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
				assert.NotContains(t, err.Error(), string(foreign.ID))
				assert.NotContains(t, err.Error(), string(foreign.CommunityID))
				assert.Len(t, calls, 3, "the create, the community's own actions, and the request")
				assert.Empty(t, w.stub.Findings(), "no list of every community")

				params.Tier = opennotes.TierImmediate
				assert.NoError(t, errOf(w.Actions.Create(ctx, tc.second, params)), "the remedy in the hint works")
			})
		})
	}
}

func TestAnotherCommunitysActionIsNeverTakenForOurOwn(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	params := hideOf(w.submit(alice, "p").ID)
	require.NoError(t, errOf(w.Actions.Create(t.Context(), olga, params)))

	w.Client = w.stub.Client() // one that has not claimed the action
	w.inject(serverstub.Fault{Route: "POST /moderation-actions", Times: 1, Status: http.StatusGatewayTimeout})
	action, err := w.Actions.Create(t.Context(), alice, params)
	assert.Nil(t, action)
	assert.ErrorContains(t, err, "another community has recorded")
}

func TestTheHintOfAFailedActionClaimsOnlyWhatIsKnown(t *testing.T) {
	for name, tc := range map[string]struct {
		fault serverstub.Fault
		want  string
	}{
		"with the request unreadable, it names both causes": {
			serverstub.Fault{Route: "GET /requests/{id}", Status: http.StatusServiceUnavailable},
			"may not exist, or another community's action may hold this tier",
		},
		"a proxy's 500 is not blamed on another community alone": {
			serverstub.Fault{Route: "POST /moderation-actions", Status: http.StatusInternalServerError, Body: "Oops."},
			"may not exist, or another community's action may hold this tier",
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, serverstub.Deployed)
			params := hideOf(w.submit(alice, "p").ID)
			require.NoError(t, errOf(w.Actions.Create(t.Context(), olga, params)))
			w.inject(tc.fault)
			assert.ErrorContains(t, errOf(w.Actions.Create(t.Context(), alice, params)), tc.want)
		})
	}
}

func TestAnActionWithAnUnknownNoteIsToldToCheckIt(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	params := hideOf(w.submit(alice, "p").ID)
	params.NoteID = noID
	err := errOf(w.Actions.Create(t.Context(), alice, params))
	assert.ErrorContains(t, err, "NoteID")
	assert.NotErrorIs(t, err, opennotes.ErrConflict)
}
