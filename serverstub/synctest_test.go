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
