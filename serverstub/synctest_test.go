//go:build go1.25

package serverstub_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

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
