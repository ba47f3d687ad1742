package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheStory(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out))
	assert.Equal(t, `alice flags post 456: "The moon landing was filmed on location."
bob writes a note: "This suggests that it was staged."
alice rates it HELPFUL
carol rates it HELPFUL
the server proposes to hide the post
  the adapter sets post 456 to hidden=true
carol overturns that: "It is a joke."
  the adapter sets post 456 to hidden=false
the action ends as scan_exempt
`, out.String())
}
