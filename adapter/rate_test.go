package adapter_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestRateCountsAMemberOnce(t *testing.T) {
	for name, ratedBefore := range map[string]bool{"the first Rate is a new vote": false, "the first Rate is a changed vote": true} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{})
			note := r.note(alice)
			_, err := r.client.Ratings.Rate(t.Context(), carol, note.ID, opennotes.Helpful)
			require.NoError(t, err)
			_, err = r.client.Profiles.ID(t.Context(), bob)
			require.NoError(t, err)
			if ratedBefore {
				_, err = r.client.Ratings.Rate(t.Context(), bob, note.ID, opennotes.SomewhatHelpful)
				require.NoError(t, err)
			}
			for _, vote := range []opennotes.Helpfulness{opennotes.Helpful, opennotes.NotHelpful, opennotes.NotHelpful} {
				progress, err := r.Rate(t.Context(), bob, note.ID, vote)
				require.NoError(t, err)
				assert.Equal(t, adapter.Progress{Ratings: 2, Needed: 5}, progress)
			}
		})
	}
}

func TestAStoredRatingIsASuccessWithoutItsProgress(t *testing.T) {
	r := newRig(t, setup{})
	note := r.note(alice)
	r.inject(serverstub.Fault{Route: "GET /config/rating-thresholds", Status: http.StatusBadGateway})
	progress, err := r.Rate(t.Context(), bob, note.ID, opennotes.Helpful)
	require.NoError(t, err)
	assert.Equal(t, adapter.Progress{Ratings: 1}, progress)

	r.stub.ClearFaults()
	r.rate(note, 1)
	r.inject(serverstub.Fault{Route: "GET /notes/{id}/ratings/stats", Status: http.StatusBadGateway})
	progress, err = r.Rate(t.Context(), carol, note.ID, opennotes.Helpful)
	require.NoError(t, err)
	assert.Equal(t, adapter.Progress{Ratings: 3, Needed: 5}, progress)
}

func TestALostAnswerCountsOneRating(t *testing.T) {
	r := newRig(t, setup{})
	note := r.note(alice)
	for i, who := range []opennotes.Identity{bob, carol} {
		r.inject(serverstub.Fault{Route: "POST /ratings", Times: 1, LoseAnswer: true})
		progress, err := r.Rate(t.Context(), who, note.ID, opennotes.Helpful)
		require.NoError(t, err)
		assert.Equal(t, i+1, progress.Ratings)
	}
}

func TestProgressInWords(t *testing.T) {
	for progress, want := range map[adapter.Progress]string{
		{Ratings: 0, Needed: 5}: "0 of 5 ratings",
		{Ratings: 5, Needed: 5}: "5 of 5 ratings",
		{Ratings: 7, Needed: 5}: "7 ratings",
		{Ratings: 1}:            "1 rating",
	} {
		assert.Equal(t, want, progress.String())
	}
}
