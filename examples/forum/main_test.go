package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const theStory = `the bot starts on a dry run, and alice flags erin's post
bob writes a note
  reported, and not done: step_announce
  post 456: hidden=false, comments=[]
the bot starts again, live, and does what is due
  post 456: hidden=false, comments=["Please rate: Ripe ones are safe raw."]
bob tries to rate his own note
  refused: You cannot rate your own note.
erin tries to vote it down
  refused: You cannot rate a note on your own post.
dave, of another forum, pastes its id to rate it
  refused: That could not be found here.
four members rate it helpful
  the note has 4 of 5 ratings
  bob asks why it is not shown: It needs more ratings.
a fifth does
  the note has 5 of 5 ratings
  post 456: hidden=false, comments=["Readers added: Ripe ones are safe raw."]
bob tries to swap its text for an advert
  refused: A note cannot be edited once it has been rated or ruled on.
carol, a moderator, dismisses it
  post 456: hidden=false, comments=[]
alice tries to read it
  refused: That could not be found here.
two more rate it helpful, and the server forgets the ruling
  the note has 7 ratings
  the server says CURRENTLY_RATED_HELPFUL, but the adapter knows that it was dismissed by a moderator, user 8
  post 456: hidden=false, comments=[]
carol takes her ruling back
  post 456: hidden=false, comments=["Readers added: Ripe ones are safe raw."]
erin edits the post
  post 456: hidden=false, comments=["Readers added: Ripe ones are safe raw. (The post has been edited since.)"]
carol hides the post
  post 456: hidden=true, comments=[]
carol undoes that
  post 456: hidden=false, comments=["Readers added: Ripe ones are safe raw. (The post has been edited since.)"]
the trail has her acts
  dismiss by carol, on post 456
  reopen by carol, on post 456
  hide by carol, on post 456
  unhide by carol, on post 456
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
