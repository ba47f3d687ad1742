package tests

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMovingAnAction(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		w.stub.SetTime(epoch)
		req := w.submit(alice, "p")
		note := w.write(alice, req.ID)
		id, err := w.stub.ProposeAction(serverstub.Proposal{RequestID: req.ID, NoteID: note.ID, Type: opennotes.ActionTypeWarn})
		require.NoError(t, err)
		hour := func(n int) time.Time { return epoch.Add(time.Duration(n) * time.Hour) }
		for i, move := range []opennotes.MoveActionParams{
			{State: opennotes.ActionApplied, PlatformActionID: "warn-1"},
			{State: opennotes.ActionOverturned, OverturnedReason: "Satire."},
			{State: opennotes.ActionScanExempt, ScanExemptContentHash: "abc"},
		} {
			w.stub.SetTime(hour(i + 1))
			require.NoError(t, errOf(w.Actions.Move(t.Context(), alice, id, move)))
			assert.Empty(t, as[*opennotes.ValidationError](t, errOf(w.Actions.Move(t.Context(), alice, id, move))).Fields, "a repeat is refused")
		}
		got, err := w.Actions.Get(t.Context(), alice, id)
		require.NoError(t, err)
		assert.Equal(t, &opennotes.Action{
			ID: id, RequestID: req.ID, NoteID: note.ID, CommunityID: req.CommunityID,
			Type: opennotes.ActionTypeWarn, Tier: opennotes.TierConsensus, State: opennotes.ActionScanExempt, ReviewGroup: opennotes.ReviewCommunity,
			Evidence:         opennotes.JSONObject{"labels": map[string]any{}, "scores": map[string]any{}},
			PlatformActionID: "warn-1", OverturnedReason: "Satire.", ScanExemptContentHash: "abc",
			CreatedAt: epoch, AppliedAt: hour(1), OverturnedAt: hour(2), UpdatedAt: hour(3),
		}, got)
	})
}

func TestAllActionsComeOnceWhileTheLoopMovesThem(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		var want, got []opennotes.ActionID
		for i := range 120 {
			want = append(want, w.propose(alice, fmt.Sprint(i)))
		}
		foreign := w.propose(olga, "elsewhere")
		proposed := w.Actions.All(ctx, alice, opennotes.ActionFilter{State: opennotes.ActionProposed})
		for action, err := range proposed {
			require.NoError(t, err)
			got = append(got, action.ID)
			require.NoError(t, errOf(w.Actions.Move(ctx, alice, action.ID, opennotes.MoveActionParams{State: opennotes.ActionApplied})))
		}
		assert.ElementsMatch(t, want, got)
		assert.Empty(t, collect(t, proposed), "a second range starts afresh")
		assert.Empty(t, collect(t, w.Actions.All(ctx, alice, opennotes.ActionFilter{Tier: opennotes.TierImmediate})))

		part, err := w.Actions.List(ctx, alice, opennotes.ActionFilter{AllCommunities: true}, opennotes.OffsetParams{Limit: 1})
		require.NoError(t, err)
		require.Len(t, part, 1)
		assert.Equal(t, foreign, part[0].ID)
	})
}
