package tests

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var applied = opennotes.MoveActionParams{State: opennotes.ActionApplied, PlatformActionID: "hide-1"}

func TestARetryResolvesItsOwnEarlierSuccess(t *testing.T) {
	for name, fault := range map[string]serverstub.Fault{
		"a lost answer": {LoseAnswer: true}, "a gateway's 504": {LoseAnswer: true, Status: 504}, "a cut body": {Truncate: true},
	} {
		t.Run(name, func(t *testing.T) {
			inBothModes(t, func(t *testing.T, w world) {
				ctx := t.Context()
				lose := func(route string) {
					fault.Route, fault.Times = route, 1
					w.inject(fault)
				}
				lose("POST /requests")
				req, err := w.Requests.Create(ctx, alice, opennotes.CreateRequestParams{ExternalID: "p ", Content: "\x1c padded\n"})
				require.NoError(t, err)
				assert.Equal(t, []*opennotes.Request{req}, collect(t, w.Requests.All(ctx, alice, opennotes.RequestFilter{})))

				lose("POST /requests")
				_, created, err := w.Requests.Ensure(ctx, alice, post("q"))
				require.NoError(t, err)
				assert.True(t, created)

				lose("POST /notes")
				note := w.write(bob, req.ID)
				assert.Equal(t, []*opennotes.Note{note}, collect(t, w.Notes.All(ctx, alice, opennotes.NoteFilter{})))

				author := string(w.profileID(alice))
				for _, spelling := range []string{strings.ToUpper(strings.ReplaceAll(author, "-", "")), "{" + author + "}", "urn:uuid:" + author} {
					respelt := noteOn(w.submit(alice, spelling).ID)
					respelt.AuthorID = opennotes.ProfileID(spelling)
					lose("POST /notes")
					require.NoError(t, errOf(w.Notes.Create(ctx, alice, respelt)), spelling)
				}

				lose("POST /moderation-actions")
				hide, err := w.Actions.Create(ctx, alice, opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide})
				require.NoError(t, err)
				assert.Equal(t, []*opennotes.Action{hide}, collect(t, w.Actions.All(ctx, alice, opennotes.ActionFilter{})))

				lose("POST /community-servers")
				community, err := w.Communities.Register(ctx, gardener, opennotes.RegisterCommunityParams{Name: "Gardening"})
				require.NoError(t, err)
				assert.Equal(t, gardener.Scope, community.Scope)

				lose("DELETE /notes/{id}")
				require.NoError(t, w.Notes.Delete(ctx, bob, note.ID))
				assert.Equal(t, 404, w.lastCall().Status)

				lose("PATCH /moderation-actions/{id}")
				action, err := w.Actions.Move(ctx, alice, w.propose(alice, "r"), applied)
				require.NoError(t, err)
				assert.Equal(t, "hide-1", action.PlatformActionID)
			})
		})
	}
}

func TestARefusalThatIsNotOurOwnDoingStaysAnError(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		req := w.submit(alice, "p")
		w.write(bob, req.ID)
		dismissed, done := w.propose(alice, "q"), w.propose(alice, "r")
		require.NoError(t, errOf(w.Actions.Move(ctx, alice, dismissed, opennotes.MoveActionParams{State: opennotes.ActionDismissed})))
		require.NoError(t, errOf(w.Actions.Move(ctx, alice, done, applied)))
		reworded := noteOn(req.ID)
		reworded.Summary = "Other words."

		for name, tc := range map[string]struct {
			first, want int
			call        func() error
		}{
			"another text": {503, 409, func() error {
				return errOf(w.Requests.Create(ctx, alice, opennotes.CreateRequestParams{ExternalID: "p", Content: "x"}))
			}},
			"another requester": {503, 409, func() error { return errOf(w.Requests.Create(ctx, bob, post("p"))) }},
			"another community": {503, 409, func() error { return errOf(w.Requests.Create(ctx, olga, post("p"))) }},
			"another note":      {503, 409, func() error { return errOf(w.Notes.Create(ctx, bob, reworded)) }},
			"another state":     {503, 422, func() error { return errOf(w.Actions.Move(ctx, alice, dismissed, applied)) }},

			"the same post, after an attempt that was not processed": {429, 409, func() error { return errOf(w.Requests.Create(ctx, alice, post("p"))) }},
			"the same note, likewise":                                {429, 409, func() error { return errOf(w.Notes.Create(ctx, bob, noteOn(req.ID))) }},
			"the same move, likewise":                                {429, 422, func() error { return errOf(w.Actions.Move(ctx, alice, done, applied)) }},
			"a delete, likewise":                                     {429, 404, func() error { return w.Notes.Delete(ctx, bob, noID) }},
		} {
			w.inject(serverstub.Fault{Times: 1, Status: tc.first})
			err := tc.call()
			assert.Equal(t, tc.want, as[*opennotes.APIError](t, err).StatusCode, name)
			assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown, name)
		}
	})
}

func TestTheOutcomeStaysUnknownWhenNothingSettlesIt(t *testing.T) {
	for name, then := range map[string]serverstub.Fault{
		"the retry is refused for another reason": {Route: "POST /requests", Status: 401},
		"the search fails":                        {Route: "GET /requests", Status: 503},
	} {
		w := newWorld(t, serverstub.Deployed)
		w.inject(serverstub.Fault{Times: 1, LoseAnswer: true})
		w.inject(then)
		assert.ErrorIs(t, errOf(w.Requests.Create(t.Context(), alice, post("p"))), opennotes.ErrOutcomeUnknown, name)
	}
}

func TestAMoveThatOthersOvertakeBeforeTheRetry(t *testing.T) {
	for platformID, ours := range map[string]bool{"hide-1": true, "": false} {
		w := newWorld(t, serverstub.Deployed)
		id := w.propose(alice, "p")
		w.inject(serverstub.Fault{Times: 1, LoseAnswer: true, Status: http.StatusBadGateway})
		client := w.stub.Client(afterAttempt(func() {
			_, _ = w.Actions.Move(t.Context(), bob, id, opennotes.MoveActionParams{State: opennotes.ActionRetroReview}) // only the first succeeds
		}))
		action, err := client.Actions.Move(t.Context(), alice, id, opennotes.MoveActionParams{State: opennotes.ActionApplied, PlatformActionID: platformID})
		if ours {
			require.NoError(t, err)
			assert.Equal(t, opennotes.ActionRetroReview, action.State)
		} else {
			assert.ErrorIs(t, err, opennotes.ErrOutcomeUnknown)
		}
	}
}
