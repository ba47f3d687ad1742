package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheStory(t *testing.T) {
	for _, mode := range []serverstub.Mode{serverstub.Documented, serverstub.Deployed} {
		stub := serverstub.Start(t, serverstub.WithMode(mode), serverstub.WithScoring(), serverstub.WithFailOnFindings())
		var out strings.Builder
		require.NoError(t, run(t.Context(), stub.Client(), &out))
		assert.Equal(t, `the forum registers itself as "Gardeners"
alice flags the post
  post 456: hidden=false, replies=[]
bob writes a note
  post 456: hidden=false, replies=[]
four members rate it helpful
  server: 4 ratings, 5 needed, NEEDS_MORE_RATINGS
  post 456: hidden=false, replies=[]
a fifth does
  server: 5 ratings, 5 needed, CURRENTLY_RATED_HELPFUL
  post 456: hidden=false, replies=["Ripe ones are safe raw."]
carol, a moderator, dismisses it
  post 456: hidden=false, replies=[]
two more rate it helpful, and the server forgets her ruling
  server: 7 ratings, 5 needed, CURRENTLY_RATED_HELPFUL
  post 456: hidden=false, replies=[]
carol has the adapter record a hide
  post 456: hidden=true, replies=[]
`, out.String())
	}
}
