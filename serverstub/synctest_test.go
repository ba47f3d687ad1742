//go:build go1.25

package serverstub_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheTimesShowWhetherARulingStandsOnAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New(serverstub.WithScoring())
		require.NoError(t, err)
		defer stub.Close()
		checkRulingTimes(t, stub)
	})
}

func TestAnAnswerThatOutlastsItsCallerIsLostOnAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New()
		require.NoError(t, err)
		defer stub.Close()
		require.NoError(t, stub.Inject(serverstub.Fault{Route: "POST /notes", Times: 1, LoseAnswer: true, Delay: time.Hour}))
		params := opennotes.CreateNoteParams{Summary: "x", Classification: opennotes.ClassificationMisleading}
		require.Error(t, second(stub.Client().Notes.Create(t.Context(), alice, params)))
		require.NoError(t, second(stub.Client().Notes.Create(t.Context(), alice, params)))
		require.Equal(t, "unsafe_repeat", kinds(stub))
	})
}

func TestASlowRunOnAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New(serverstub.WithScoringDuration(runLength))
		require.NoError(t, err)
		defer stub.Close()
		checkSlowRun(t, stub, time.Sleep)

		client := stub.Client()
		id := rate(t, client, write(t, client, alice, "").ID, "+++++").ID
		time.Sleep(runLength)
		require.NoError(t, client.Communities.Score(t.Context(), alice))
		time.Sleep(runLength)
		require.NoError(t, stub.SetNoteStatus(id, opennotes.NoteRatedNotHelpful))
		require.Equal(t, "86 CURRENTLY_RATED_NOT_HELPFUL", verdictOf(get(t, client, id)), "the run ended before the status was set")

		require.NoError(t, client.Communities.Score(t.Context(), alice)) // a run under way leaves nothing behind in the bubble
	})
}
