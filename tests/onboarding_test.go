package tests

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestAForumRegistersAndRenamesItself(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		assert.ErrorContains(t, w.Communities.Rename(ctx, gardener, "Early"), "Communities.Register")
		first, err := w.Communities.Register(ctx, gardener, opennotes.RegisterCommunityParams{Name: "Gardening", Description: "Soil.", Private: true})
		require.NoError(t, err)
		assert.Equal(t, []any{"Gardening", "Soil.", false}, []any{first.Name, first.Description, first.Public})
		assert.Equal(t, first.ID, w.submit(gardener, "p").CommunityID)

		require.NoError(t, w.Communities.Rename(ctx, gardener, "Allotments"))
		again, err := w.Communities.Register(ctx, gardener, opennotes.RegisterCommunityParams{Name: "Gardening"})
		require.NoError(t, err)
		assert.Equal(t, []any{first.ID, "Allotments"}, []any{again.ID, again.Name})

		assert.ErrorIs(t, errOf(w.Communities.Register(ctx, gardener, opennotes.RegisterCommunityParams{})), opennotes.ErrInvalidArgument)
		thresholds, err := w.Ratings.Thresholds(ctx, gardener)
		require.NoError(t, err)
		assert.Equal(t, 5, thresholds.MinRatings)
	})
}

func TestAnActionTakesDefaultsAndARequestOneOfEachTier(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		req := w.submit(alice, "p")
		params := opennotes.CreateActionParams{RequestID: req.ID, Type: opennotes.ActionTypeHide}
		a, err := w.Actions.Create(t.Context(), alice, params)
		require.NoError(t, err)
		assert.Equal(t, []any{req.CommunityID, opennotes.TierConsensus, opennotes.ReviewCommunity, opennotes.ActionProposed},
			[]any{a.CommunityID, a.Tier, a.ReviewGroup, a.State})

		err = errOf(w.Actions.Create(t.Context(), alice, params))
		assert.ErrorIs(t, err, opennotes.ErrConflict)
		assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
		assert.ErrorContains(t, err, string(a.ID))

		params.Tier = opennotes.TierImmediate
		require.NoError(t, errOf(w.Actions.Create(t.Context(), alice, params)))
		params.RequestID = noID
		err = errOf(w.Actions.Create(t.Context(), alice, params))
		assert.ErrorContains(t, err, "may not exist")
		assert.NotErrorIs(t, err, opennotes.ErrConflict)
	})
}

func TestScopedProfilesLetAnyPlatformsUsersWriteAndRate(t *testing.T) {
	sam := opennotes.Identity{Platform: "Slack", Scope: "T1", UserID: "U1"}
	w := newWorld(t, serverstub.Deployed)
	req := w.submit(sam, "p")
	assert.ErrorContains(t, errOf(w.Notes.Create(t.Context(), sam, noteOn(req.ID))), "WithScopedProfiles")

	w.Client = w.stub.Client(opennotes.WithScopedProfiles())
	w.stub.ClearCalls()
	note := w.write(sam, req.ID)
	assert.Equal(t, "platform=email&platform_user_id=U1&provider_scope=slack%3AT1", w.stub.CallsTo("GET /user-profiles/lookup")[0].Query)
	require.NoError(t, errOf(w.Ratings.Rate(t.Context(), sam, note.ID, opennotes.Helpful)))
	for _, namesake := range []opennotes.Identity{{Platform: "slack", Scope: "T2", UserID: "U1"}, {Platform: "matrix", Scope: "T1", UserID: "U1"}} {
		assert.NotEqual(t, note.AuthorID, w.profileID(namesake))
	}
	assert.Equal(t, world{w.stub.Client(), t, w.stub}.profileID(dana), w.profileID(dana), "a platform that has profiles keeps them")
	assert.Empty(t, w.stub.Findings())
}

func TestAUserIDIsRefusedExactlyWhereTheServerWouldFail(t *testing.T) {
	w := newWorld(t, serverstub.Deployed, opennotes.WithScopedProfiles())
	for platform, limit := range map[opennotes.Platform]int{"discord": 100, "discourse": 220, "github": 223, "email": 224, "slack": 224} {
		params := opennotes.LookupProfileParams{Platform: platform, UserID: strings.Repeat("é", limit)}
		require.NoError(t, errOf(w.Profiles.Lookup(t.Context(), alice, params)), platform)
		params.UserID += "é"
		err := errOf(w.Profiles.Lookup(t.Context(), alice, params))
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.ErrorContains(t, err, fmt.Sprint("limit of ", limit))
	}
}

func TestEnsureFindsAnOldPostByItsTime(t *testing.T) {
	stub, err := serverstub.New()
	require.NoError(t, err)
	defer stub.Close()
	w := world{stub.Client(), t, stub}
	w.submitMany(50, epoch.Add(-time.Hour), time.Second)
	ids := w.submitMany(2201, epoch, time.Second)
	for _, i := range []int{0, 1, 99} {
		w.Client = stub.Client() // so that the community's look-up counts
		stub.ClearCalls()
		params := post(fmt.Sprint(epoch.UnixMicro(), "-", i))
		params.PlatformTimestamp = epoch
		req, created, err := w.Requests.Ensure(t.Context(), alice, params)
		require.NoError(t, err)
		assert.Equal(t, []any{ids[i], false}, []any{req.ID, created})
		assert.LessOrEqual(t, stub.CallCount(""), 6)
	}
	assert.Empty(t, stub.Findings())
}

func TestRegisteringAsPrivateLeavesAnExistingCommunityPublic(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		w.submit(dana, "p") // a guild's first call creates it
		params := opennotes.RegisterCommunityParams{Name: "Staff", Private: true}
		community, err := w.Communities.Register(t.Context(), dana, params)
		require.NoError(t, err)
		assert.True(t, community.Public, "the result tells the caller")
	})
}
