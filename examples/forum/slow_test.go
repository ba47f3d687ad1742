//go:build go1.25

package main

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheStoryTwiceInARowWithSlowScoring(t *testing.T) {
	for _, seconds := range []int{1, 2, 8, 13, 34, 60} {
		scoring := time.Duration(seconds) * time.Second
		for _, latency := range []time.Duration{0, 300 * time.Millisecond} {
			t.Run(fmt.Sprintf("a run takes %v and a call %v", scoring, latency), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { tellTwice(t, scoring, latency) })
			})
		}
	}
}

func tellTwice(t *testing.T, scoring, latency time.Duration) {
	stub, err := serverstub.New(
		serverstub.WithMode(serverstub.Deployed),
		serverstub.WithScoringDuration(scoring),
		serverstub.WithPermissionFindings(),
	)
	require.NoError(t, err)
	defer stub.Close()
	if latency > 0 {
		require.NoError(t, stub.Inject(serverstub.Fault{Delay: latency}))
	}
	for range 2 {
		var out strings.Builder
		require.NoError(t, run(t.Context(), stub.Client(), &out))
		assert.Equal(t, theStory, out.String())
	}
	assert.Empty(t, stub.Findings())
}
