package tests

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
)

func (w world) profileID(who opennotes.Identity) opennotes.ProfileID {
	profile, err := w.Profiles.Lookup(w.t.Context(), who, opennotes.LookupProfileParams{})
	require.NoError(w.t, err)
	return profile.ID
}

func TestTheLifeOfANote(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		w.stub.SetTime(epoch)
		req, err := w.Requests.Create(ctx, alice, opennotes.CreateRequestParams{ExternalID: "p", Content: "x", PlatformMessageID: "m", PlatformChannelID: "c"})
		require.NoError(t, err)
		params := noteOn(req.ID)
		params.ChannelID = "c9"
		note, err := w.Notes.Create(ctx, bob, params)
		require.NoError(t, err)
		want := opennotes.Note{
			ID: note.ID, RequestID: req.ID, CommunityID: req.CommunityID, AuthorID: w.profileID(bob), Summary: params.Summary,
			Classification: opennotes.ClassificationMisleading, Status: opennotes.NoteNeedsMoreRatings,
			ChannelID: "c9", PlatformMessageID: "m", PlatformChannelID: "c", CreatedAt: epoch, UpdatedAt: epoch,
		}
		expect := func(got *opennotes.Note, err error) {
			t.Helper()
			require.NoError(t, err)
			assert.Equal(t, &want, got)
		}
		expect(w.Notes.Get(ctx, alice, note.ID))
		assert.ErrorIs(t, errOf(w.Notes.Create(ctx, bob, params)), opennotes.ErrConflict)

		later := epoch.Add(time.Hour)
		w.stub.SetTime(later)
		want.Summary, want.UpdatedAt = "Reworded.", later
		expect(w.Notes.Update(ctx, bob, note.ID, opennotes.UpdateNoteParams{Summary: "Reworded."}))
		want.Classification = opennotes.ClassificationNotMisleading
		expect(w.Notes.Update(ctx, bob, note.ID, opennotes.UpdateNoteParams{Classification: want.Classification}))
		ruledAt := func(at time.Time, status opennotes.NoteStatus) {
			w.stub.SetTime(at)
			want.Status, want.ForcePublished, want.UpdatedAt, want.ForcePublishedAt = status, true, at, at.Add(20*time.Millisecond)
		}
		ruledAt(later, opennotes.NoteRatedHelpful)
		expect(w.Notes.ForcePublish(ctx, alice, note.ID))
		ruledAt(later.Add(time.Hour), opennotes.NoteRatedNotHelpful)
		expect(w.Notes.Dismiss(ctx, alice, note.ID))

		require.NoError(t, w.Notes.Delete(ctx, bob, note.ID))
		assert.ErrorIs(t, w.Notes.Delete(ctx, bob, note.ID), opennotes.ErrNotFound)
	})
}

func TestNoteFilters(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		req, err := w.Requests.Create(ctx, alice, opennotes.CreateRequestParams{ExternalID: "p", Content: "x", PlatformMessageID: "m"})
		require.NoError(t, err)
		w.stub.SetTime(epoch)
		first := w.write(alice, req.ID).ID
		w.stub.SetTime(epoch.Add(time.Microsecond))
		second, elsewhere := w.write(bob, "").ID, w.write(olga, "").ID
		require.NoError(t, w.stub.SetNoteStatus(first, opennotes.NoteRatedHelpful))
		require.NoError(t, errOf(w.Ratings.Rate(ctx, bob, first, opennotes.Helpful)))
		require.NoError(t, errOf(w.Notes.Update(ctx, bob, second, opennotes.UpdateNoteParams{Classification: opennotes.ClassificationNotMisleading})))

		type filter = opennotes.NoteFilter
		for want, filters := range map[opennotes.NoteID][]filter{
			first: {{Status: opennotes.NoteRatedHelpful}, {RequestID: req.ID}, {PlatformMessageID: "m"}, {RatedBy: w.profileID(bob)}, {Until: epoch}},
			second: {
				{NotStatus: opennotes.NoteRatedHelpful}, {Classification: opennotes.ClassificationNotMisleading}, {AuthorID: w.profileID(bob)},
				{NotRatedBy: []opennotes.ProfileID{w.profileID(bob), w.profileID(alice)}}, {Since: epoch.Add(1)},
			},
			elsewhere: {{AllCommunities: true, AuthorID: w.profileID(olga)}},
		} {
			for _, f := range filters {
				notes := collect(t, w.Notes.All(ctx, alice, f))
				require.Len(t, notes, 1, "%+v", f)
				assert.Equal(t, want, notes[0].ID, "%+v", f)
			}
		}
	})
}

func TestRatings(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx, note := t.Context(), w.write(alice, "").ID
		w.stub.SetTime(epoch)
		first, err := w.Ratings.Rate(ctx, bob, note, opennotes.Helpful)
		require.NoError(t, err)
		w.stub.SetTime(epoch.Add(time.Second))
		replaced, err := w.Ratings.Rate(ctx, bob, note, opennotes.NotHelpful)
		require.NoError(t, err)
		assert.Equal(t, &opennotes.Rating{
			ID: first.ID, NoteID: note, RaterID: w.profileID(bob), Helpfulness: opennotes.NotHelpful, CreatedAt: epoch, UpdatedAt: epoch.Add(time.Second),
		}, replaced)

		other, err := w.Ratings.Create(ctx, bob, opennotes.CreateRatingParams{NoteID: note, RaterID: w.profileID(alice), Helpfulness: opennotes.Helpful})
		require.NoError(t, err)
		other, err = w.Ratings.Update(ctx, alice, other.ID, opennotes.SomewhatHelpful)
		require.NoError(t, err)

		list, err := w.Ratings.List(ctx, alice, note)
		require.NoError(t, err)
		assert.Equal(t, []*opennotes.Rating{other, replaced}, list)
		stats, err := w.Ratings.Stats(ctx, alice, note)
		require.NoError(t, err)
		assert.Equal(t, &opennotes.RatingStats{NoteID: note, Total: 2, SomewhatHelpful: 1, NotHelpful: 1, AverageScore: 1.5}, stats)
	})
}

func TestAINotesAreRateLimitedOnTheStubsClock(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		req := w.submit(alice, "p")
		generate := func() (*opennotes.Note, error) { return w.Requests.GenerateNote(t.Context(), alice, req.ID) }
		for minute := range 4 {
			w.stub.SetTime(epoch.Add(time.Duration(minute) * time.Minute))
			for range 5 {
				note, err := generate()
				require.NoError(t, err)
				assert.True(t, note.AIGenerated)
				assert.Contains(t, note.Summary, "[stub]")
			}
			require.ErrorIs(t, errOf(generate()), opennotes.ErrRateLimited)
		}
		w.stub.SetTime(epoch.Add(59 * time.Minute))
		assert.ErrorContains(t, errOf(generate()), "20 an hour")
		w.stub.SetTime(epoch.Add(time.Hour))
		assert.NoError(t, errOf(generate()))
	})
}
