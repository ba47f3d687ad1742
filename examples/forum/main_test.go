package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const theStory = `the forum registers itself as "Gardeners"
alice flags the post
bob writes a note
bob tries to rate his own note
  refused: You cannot rate your own note.
dave, of another forum, pastes its id to rate it
  refused: That could not be found here.
four members rate it helpful
  the note has 4 of 5 ratings
  post 456: hidden=false, replies=[]
a fifth does
  the note has 5 of 5 ratings
  post 456: hidden=false, replies=["Ripe ones are safe raw."]
bob tries to swap its text for an advert
  refused: A note cannot be edited once it has been rated or ruled on.
carol, a moderator, dismisses it
  post 456: hidden=false, replies=[]
two more rate it helpful, and the server forgets her ruling
  the note has 7 ratings
  the server says CURRENTLY_RATED_HELPFUL, but the adapter knows that it was dismissed by a moderator
  post 456: hidden=false, replies=[]
carol hides the post
  post 456: hidden=true, replies=[]
`

func TestTheStoryOnTheServerThatTheEnvironmentNames(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoring(), serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings())
	t.Setenv("OPENNOTES_BASE_URL", stub.URL())
	t.Setenv("OPENNOTES_API_KEY", serverstub.KeyAdapter)
	var out strings.Builder
	require.NoError(t, connectAndRun(t.Context(), &out))
	assert.Equal(t, theStory, out.String())
	assert.Equal(t, 7, stub.CallCount("POST /ratings"))
}
