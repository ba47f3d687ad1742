package serverstub_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const runLength = 10 * time.Second

var newYear = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// stoppedClock stops a stub's clock, and returns a function that moves it.
func stoppedClock(stub *serverstub.Server) (advance func(time.Duration)) {
	now := newYear
	stub.SetTime(now)
	return func(d time.Duration) {
		now = now.Add(d)
		stub.SetTime(now)
	}
}

func get(t testing.TB, client *opennotes.Client, id opennotes.NoteID) *opennotes.Note {
	t.Helper()
	note, err := client.Notes.Get(t.Context(), alice, id)
	require.NoError(t, err)
	return note
}

func verdictOf(note *opennotes.Note) string {
	return fmt.Sprint(note.HelpfulnessScore, " ", note.Status)
}

func TestASlowRunOnAStoppedClock(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoringDuration(runLength))
	checkSlowRun(t, stub, stoppedClock(stub))
}

// checkSlowRun follows what the real server was seen to do in a community of 250 notes.
func checkSlowRun(t *testing.T, stub *serverstub.Server, advance func(time.Duration)) {
	ctx, client := t.Context(), stub.Client()
	ruled := rate(t, client, write(t, client, alice, "").ID, "+++++").ID
	bystander := rate(t, client, write(t, client, alice, "").ID, "-----").ID
	late := rate(t, client, write(t, client, alice, "").ID, "++++")
	unread := write(t, client, alice, "").ID
	advance(runLength)
	assert.Equal(t, "0 NEEDS_MORE_RATINGS", verdictOf(get(t, client, ruled)), "the run read only the first rating")

	require.NoError(t, client.Communities.Score(ctx, alice))
	start := late.CreatedAt.Add(runLength)
	rate(t, client, late.ID, "+++++")
	rate(t, client, bystander, "+++++")
	dismissal, err := client.Notes.Dismiss(ctx, alice, ruled)
	require.NoError(t, err)
	assert.True(t, dismissal.UpdatedAt.After(start), "a ruling's time is not the run's")
	_, err = client.Notes.ForcePublish(ctx, alice, unread)
	require.NoError(t, err)

	advance(runLength - time.Microsecond)
	require.ErrorIs(t, client.Communities.Score(ctx, alice), opennotes.ErrConflict)
	require.NoError(t, client.Communities.Score(ctx, outsider), "another community has its own runs")
	assert.Equal(t, dismissal, get(t, client, ruled), "nothing is written before the end")

	advance(time.Microsecond)
	overwritten := get(t, client, ruled)
	assert.Equal(t, "86 CURRENTLY_RATED_HELPFUL", verdictOf(overwritten))
	assert.Equal(t, start, overwritten.UpdatedAt)
	assert.True(t, overwritten.UpdatedAt.Before(overwritten.ForcePublishedAt))
	assert.Equal(t, start, get(t, client, bystander).UpdatedAt)
	assert.Equal(t, "14 CURRENTLY_RATED_NOT_HELPFUL", verdictOf(get(t, client, bystander)), "changed votes came too late")
	assert.Equal(t, opennotes.NoteRatedHelpful, get(t, client, unread).Status, "the run had not read this note")

	advance(time.Hour)
	assert.Equal(t, "0 NEEDS_MORE_RATINGS", verdictOf(get(t, client, late.ID)), "no run was queued")
	require.NoError(t, client.Communities.Score(ctx, alice))
	advance(runLength)
	assert.Equal(t, "86 CURRENTLY_RATED_HELPFUL", verdictOf(get(t, client, late.ID)))
}

// runUnderWay returns a note that the run, which has just started, will find helpful.
func runUnderWay(t *testing.T) (*serverstub.Server, opennotes.NoteID, func(time.Duration)) {
	stub := serverstub.Start(t, serverstub.WithScoringDuration(runLength))
	client, advance := stub.Client(), stoppedClock(stub)
	id := rate(t, client, write(t, client, alice, "").ID, "+++++").ID
	advance(runLength)
	require.NoError(t, client.Communities.Score(t.Context(), alice))
	return stub, id, advance
}

func TestWhatHappensToARunUnderWay(t *testing.T) {
	t.Run("Reset forgets it", func(t *testing.T) {
		stub, _, _ := runUnderWay(t)
		stub.Reset()
		assert.NoError(t, stub.Client().Communities.Score(t.Context(), alice))
	})
	t.Run("a clock set back does not make it longer", func(t *testing.T) {
		stub, id, advance := runUnderWay(t)
		advance(runLength / 2)
		advance(-time.Hour)
		assert.Equal(t, opennotes.NoteNeedsMoreRatings, get(t, stub.Client(), id).Status)
		advance(runLength / 2)
		assert.Equal(t, opennotes.NoteRatedHelpful, get(t, stub.Client(), id).Status)
	})
	t.Run("a clock set back does not undo its end", func(t *testing.T) {
		stub, id, advance := runUnderWay(t)
		advance(runLength)
		advance(-time.Hour)
		assert.Equal(t, opennotes.NoteRatedHelpful, get(t, stub.Client(), id).Status)
	})
	t.Run("a ruling is dated after its start, even if the clock is set back", func(t *testing.T) {
		stub, id, advance := runUnderWay(t)
		advance(-time.Second)
		require.NoError(t, second(stub.Client().Notes.Dismiss(t.Context(), alice, id)))
		advance(runLength)
		note := get(t, stub.Client(), id)
		assert.Equal(t, opennotes.NoteRatedHelpful, note.Status)
		assert.True(t, note.UpdatedAt.Before(note.ForcePublishedAt))
	})
	t.Run("it does not bring back a deleted note", func(t *testing.T) {
		stub, id, advance := runUnderWay(t)
		require.NoError(t, stub.Client().Notes.Delete(t.Context(), alice, id))
		advance(runLength)
		assert.ErrorIs(t, second(stub.Client().Notes.Get(t.Context(), alice, id)), opennotes.ErrNotFound)
	})
	t.Run("it keeps a score that was set meanwhile", func(t *testing.T) {
		stub, id, advance := runUnderWay(t)
		require.NoError(t, stub.SetNoteScore(id, 21))
		advance(runLength)
		assert.Equal(t, "21 CURRENTLY_RATED_NOT_HELPFUL", verdictOf(get(t, stub.Client(), id)))
	})
}

func TestARunCountsOnlyTheRatingsThatItRead(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoringDuration(runLength))
	client, advance := stub.Client(), stoppedClock(stub)
	id := write(t, client, alice, "").ID
	require.NoError(t, second(client.Notes.ForcePublish(t.Context(), alice, id)))
	rate(t, client, id, "+++++") // the first starts the run
	advance(runLength)
	assert.Equal(t, "67 NEEDS_MORE_RATINGS", verdictOf(get(t, client, id)))
}

func TestANegativeDurationIsRefused(t *testing.T) {
	_, err := serverstub.New(serverstub.WithScoringDuration(-time.Second))
	assert.ErrorContains(t, err, "-1s is negative")
}

func TestAskingForARunChangesNothingWithScoringOff(t *testing.T) {
	client := serverstub.Start(t).Client()
	id := rate(t, client, write(t, client, alice, "").ID, "+++++").ID
	before, err := client.Notes.Dismiss(t.Context(), alice, id)
	require.NoError(t, err)
	for range 2 {
		require.NoError(t, client.Communities.Score(t.Context(), alice))
	}
	assert.Equal(t, before, get(t, client, id))
}

// A client reads a ruling from the times alone. Random writes on a clock that mostly
// stands still must never make a standing ruling seem overwritten, or the reverse.
func TestTheTimesTellEveryStandingRuling(t *testing.T) {
	for seed := range uint64(10) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { checkRandomRulings(t, rand.New(rand.NewPCG(seed, 0))) })
	}
}

func checkRandomRulings(t *testing.T, dice *rand.Rand) {
	stub, err := serverstub.New(serverstub.WithScoring())
	require.NoError(t, err)
	defer stub.Close()
	ctx, client, advance := t.Context(), stub.Client(), stoppedClock(stub)
	ids := []opennotes.NoteID{rate(t, client, write(t, client, alice, "").ID, "+++++").ID}
	stands := map[opennotes.NoteID]bool{}
	for step := range 60 {
		id := ids[dice.IntN(len(ids))]
		switch dice.IntN(8) {
		case 0:
			ids = append(ids, write(t, client, alice, "").ID)
		case 1:
			advance([]time.Duration{time.Microsecond, 20 * time.Millisecond, -time.Microsecond}[dice.IntN(3)])
		case 2:
			require.NoError(t, client.Communities.Score(ctx, alice))
			checkSharedTime(t, client, ids[0], stands)
			clear(stands)
		case 3:
			require.NoError(t, second(client.Notes.Update(ctx, alice, id, opennotes.UpdateNoteParams{Summary: fmt.Sprint(step)})))
			delete(stands, id)
		case 4:
			require.NoError(t, stub.SetNoteScore(id, 70))
			delete(stands, id)
		default:
			require.NoError(t, second(client.Notes.Dismiss(ctx, alice, id)))
			stands[id] = true
		}
		page, err := client.Notes.List(ctx, alice, opennotes.NoteFilter{}, opennotes.PageParams{Size: 100})
		require.NoError(t, err)
		sharers := map[time.Time]int{}
		for _, note := range page.Items {
			sharers[note.UpdatedAt]++
		}
		for _, note := range page.Items {
			if stands[note.ID] {
				require.True(t, note.UpdatedAt.Before(note.ForcePublishedAt), "step %d", step)
				require.Equal(t, 1, sharers[note.UpdatedAt], "step %d", step)
			} else {
				require.True(t, note.UpdatedAt.After(note.ForcePublishedAt), "step %d", step)
			}
		}
	}
}

func checkSharedTime(t *testing.T, client *opennotes.Client, scored opennotes.NoteID, others map[opennotes.NoteID]bool) {
	for id := range others {
		require.Equal(t, get(t, client, scored).UpdatedAt, get(t, client, id).UpdatedAt)
	}
}
