package adapter_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// NeedsNote changes its method past 100 newer notes.
func TestNeedsNoteHoldsThePostsWithoutANote(t *testing.T) {
	for _, newerNotes := range []int{0, 90, 110, 250} {
		t.Run(fmt.Sprint(newerNotes, " newer notes"), func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			ctx := t.Context()
			r.flag(stranger, adapter.Post{})
			untouched := r.flag(alice, adapter.Post{})

			deleted := r.note(alice)
			require.NoError(t, r.Delete(ctx, alice, deleted.ID))
			deletedAfterRuling := r.note(alice)
			require.NoError(t, r.Publish(ctx, carol, deletedAfterRuling.ID))
			require.NoError(t, r.Delete(ctx, carol, deletedAfterRuling.ID))
			deletedElsewhere := r.note(alice)
			require.NoError(t, r.client.Notes.Delete(ctx, alice, deletedElsewhere.ID))
			newest := r.flag(alice, adapter.Post{})

			oneOfTwo := r.flag(alice, adapter.Post{})
			r.write(bob, oneOfTwo)
			require.NoError(t, r.Delete(ctx, alice, r.write(alice, oneOfTwo).ID))
			_, err := r.client.Requests.GenerateNote(ctx, bot, r.flag(alice, adapter.Post{}).ID)
			require.NoError(t, err)
			require.NoError(t, r.Dismiss(ctx, carol, r.note(alice).ID))
			pendingAgain, err := r.client.Notes.Dismiss(ctx, carol, r.note(alice).ID)
			require.NoError(t, err)
			r.scoringRun()
			req, err := r.Request(ctx, bob, pendingAgain.RequestID)
			require.NoError(t, err)
			require.Equal(t, opennotes.RequestPending, req.Status)

			for range newerNotes {
				r.note(alice)
			}
			want := []opennotes.RequestID{newest.ID, deletedElsewhere.RequestID, deletedAfterRuling.RequestID, deleted.RequestID, untouched.ID}
			if newerNotes > 100 {
				want = slices.Delete(want, 1, 2) // the documented limit
			}
			r.stub.ClearCalls()
			for n := 1; n <= len(want); n++ {
				assert.Equal(t, want[:n], r.needsNote(bob, n))
			}
			assert.Equal(t, want, r.needsNote(bob, all))
			assert.Empty(t, r.writes())
		})
	}
}

func TestNeedsNoteKnowsOfNotesBehindOnePopularPost(t *testing.T) {
	r := newRig(t, setup{noSocket: true})
	want := r.flag(alice, adapter.Post{})
	for range 2 {
		r.note(alice)
		require.NoError(t, second(r.client.Requests.GenerateNote(t.Context(), bot, r.flag(alice, adapter.Post{}).ID)))
	}
	popular := r.flag(alice, adapter.Post{})
	for i := range 101 {
		r.write(guildMember("guild", fmt.Sprint(i)), popular)
	}
	assert.Equal(t, []opennotes.RequestID{want.ID}, r.needsNote(bob, all))
}

func TestDeletingOneOfTwoNotesLeavesTheRequestAlone(t *testing.T) {
	r := newRig(t, setup{})
	note := r.note(alice)
	require.NoError(t, second(r.Write(t.Context(), bob, note.RequestID, misleading, "Another source.")))
	require.NoError(t, r.Delete(t.Context(), alice, note.ID))
	assert.Empty(t, r.stub.CallsTo("PATCH /requests/{id}"))
}

func TestAFailedDeleteLosesNoPost(t *testing.T) {
	for _, route := range []string{"GET /notes", "PATCH /requests/{id}", "DELETE /notes/{id}"} {
		r := newRig(t, setup{})
		note := r.note(alice)
		r.inject(serverstub.Fault{Route: route, Status: http.StatusServiceUnavailable})
		require.Error(t, r.Delete(t.Context(), alice, note.ID), route)
		r.stub.ClearFaults()
		assert.Empty(t, r.needsNote(bob, all), route)

		require.NoError(t, r.Delete(t.Context(), alice, note.ID), route)
		req, err := r.Request(t.Context(), bob, note.RequestID)
		require.NoError(t, err)
		assert.Equal(t, opennotes.RequestPending, req.Status, route)
	}
}

func TestNeedsRatingHoldsWhatTheMemberCanStillRate(t *testing.T) {
	r := newRig(t, setup{})
	ctx := t.Context()
	r.note(alice)
	r.clearRequests()
	r.note(stranger)
	r.note(bob)
	older := r.note(alice)
	r.rate(older, 4)
	r.rate(r.note(alice), 5)
	_, err := r.Rate(ctx, bob, r.note(alice).ID, opennotes.NotHelpful)
	require.NoError(t, err)
	require.NoError(t, r.Dismiss(ctx, carol, r.note(alice).ID))
	require.NoError(t, r.Publish(ctx, carol, r.note(alice).ID))
	r.scoringRun()
	newer := r.note(alice)
	assert.Equal(t, []opennotes.NoteID{newer.ID, older.ID}, r.needsRating(bob, all))
}

func TestNeedsRatingFindsEachNoteAmongTheMembersOwn(t *testing.T) {
	for name, tick := range map[string]int{"each note has its own time": 1, "seven notes share each time": 7} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true, noScoring: true})
			written := 0
			write := func(who opennotes.Identity) opennotes.NoteID {
				r.stub.SetTime(time.Date(2030, 1, 1, 0, 0, written/tick, 0, time.UTC))
				written++
				return r.note(who).ID
			}
			var want []opennotes.NoteID
			for _, own := range []int{150, 99, 100, 0, 230} {
				want = append(want, write(alice))
				for range own {
					write(bob)
				}
				assert.ElementsMatch(t, want, r.needsRating(bob, all))
			}
			assert.Len(t, r.needsRating(alice, all), written-len(want))

			for len(want) > 0 {
				_, err := r.Rate(t.Context(), bob, want[0], opennotes.Helpful)
				require.NoError(t, err)
				want = want[1:]
				assert.ElementsMatch(t, want, r.needsRating(bob, all))
			}
		})
	}
}

func TestAPrivateChannelStaysOutOfEveryList(t *testing.T) {
	for _, length := range []int{64, 65, 255, 256} {
		t.Run(fmt.Sprint("channel ids of ", length), func(t *testing.T) {
			public := strings.Repeat("c", length-1) + "1"
			private := strings.Repeat("c", length-1) + "2"
			var asked []string
			var failure error
			r := newRig(t, setup{config: adapter.Config{
				CanSee: func(_ context.Context, who opennotes.Identity, channel string) (bool, error) {
					asked = append(asked, channel)
					return who != bob || channel != private, failure
				},
			}})
			var requests []opennotes.RequestID
			var notes []opennotes.NoteID
			for _, channel := range []string{public, private, "", private, public} {
				req := r.flag(alice, adapter.Post{ChannelID: channel})
				note := r.write(alice, r.flag(alice, adapter.Post{ChannelID: channel}))
				if channel != private {
					requests = append(requests, req.ID)
					notes = append(notes, note.ID)
				}
			}
			asked = nil
			assert.ElementsMatch(t, requests, r.needsNote(bob, all))
			assert.ElementsMatch(t, notes, r.needsRating(bob, all))
			assert.Equal(t, []string{public, private, public, private}, asked)
			assert.Len(t, r.needsRating(carol, all), 5)

			secret := adapter.Post{ID: "secret", ChannelID: private, Text: "A claim."}
			r.write(alice, r.flag(alice, secret))
			_, _, err := r.Flag(t.Context(), bob, secret)
			assert.ErrorIs(t, err, opennotes.ErrNotFound)
			assert.ErrorIs(t, second(r.NotesOn(t.Context(), bob, secret)), opennotes.ErrNotFound)
			for _, channel := range []string{"", public} {
				states, err := r.NotesOn(t.Context(), bob, adapter.Post{ID: "secret", ChannelID: channel})
				require.NoError(t, err)
				assert.Empty(t, states)
			}

			failure = errors.New("the platform is down")
			var errs []error
			for _, err := range r.NeedsNote(t.Context(), carol) {
				errs = append(errs, err)
			}
			require.Len(t, errs, 1)
			assert.ErrorIs(t, errs[0], failure)
		})
	}
}

func TestAFailedCallEndsAQueueWithItsError(t *testing.T) {
	for _, route := range []string{"GET /notes", "GET /requests", "GET /moderation-actions"} {
		r := newRig(t, setup{})
		r.flag(alice, adapter.Post{})
		r.inject(serverstub.Fault{Route: route, Status: http.StatusBadGateway})
		var errs []error
		for req, err := range r.NeedsNote(t.Context(), bob) {
			assert.Nil(t, req)
			errs = append(errs, err)
		}
		require.Len(t, errs, 1, route)
		assert.ErrorAs(t, errs[0], new(*opennotes.APIError))
	}
}

func TestNeedsNoteYieldsARequestOnceThoughItTurnsPendingMeanwhile(t *testing.T) {
	var note *opennotes.Note
	r := newHookedRig(t, func(r *rig, req *http.Request) {
		if req.URL.Query().Get("filter[status]") == string(opennotes.RequestPending) {
			pending := opennotes.UpdateRequestParams{Status: opennotes.RequestPending}
			require.NoError(t, second(r.stub.Client().Requests.Update(t.Context(), bot, note.RequestID, pending)))
		}
	})
	note = r.note(alice)
	require.NoError(t, r.client.Notes.Delete(t.Context(), alice, note.ID))

	assert.Equal(t, []opennotes.RequestID{note.RequestID}, r.needsNote(bob, all))
	assert.Len(t, r.stub.CallsTo("PATCH /requests/{id}"), 1)
}

// Whoever writes a note says which channel it is in, and may be wrong.
func TestANotesOwnChannelCountsOnlyIfItIsItsPosts(t *testing.T) {
	private := strings.Repeat("c", 65) // the request's row has only a digest of it
	r := newRig(t, setup{config: adapter.Config{
		CanSee: func(_ context.Context, who opennotes.Identity, channel string) (bool, error) {
			return who != bob || channel != private, nil
		},
	}})
	note, err := r.client.Notes.Create(t.Context(), alice, opennotes.CreateNoteParams{
		RequestID: r.flag(alice, adapter.Post{ChannelID: private}).ID, ChannelID: "public", Summary: "A source.", Classification: misleading,
	})
	require.NoError(t, err)
	assert.ErrorIs(t, second(r.Note(t.Context(), bob, note.ID)), opennotes.ErrNotFound)
	assert.Empty(t, r.needsRating(bob, all))
	assert.Len(t, r.needsRating(carol, all), 1)
}
