//go:build go1.25

package loop_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// connect reaches whichever stub the rig uses at the time of the call. Every stub gives a
// community the same id, so with ownIDs the guild has another on all but the present one.
func (r *rig) connect(ownIDs bool) opennotes.Option {
	first := r.stub
	id := string(first.AddCommunity(bot.Platform, bot.Scope, ""))
	const otherID = "01900000-0000-7000-8000-00000000000b"
	swap := strings.NewReplacer(id, otherID, otherID, id)
	return through(func(req *http.Request) (*http.Response, error) {
		stub, answer := r.serving.Load(), httptest.NewRecorder()
		if stub == first || !ownIDs {
			stub.ServeHTTP(answer, req)
			return answer.Result(), nil
		}
		req = req.Clone(req.Context())
		req.URL.RawQuery = swap.Replace(req.URL.RawQuery)
		stub.ServeHTTP(answer, req)
		answer.Body = bytes.NewBufferString(swap.Replace(answer.Body.String()))
		return answer.Result(), nil
	})
}

// onTwoServers runs a test where they give the guild different ids, and where they do not.
func onTwoServers(t *testing.T, test func(t *testing.T, r *rig, connection opennotes.Option)) {
	for name, ownIDs := range map[string]bool{"with another id": true, "with the same id": false} {
		t.Run(name, func(t *testing.T) {
			forBoth(t, func(t *testing.T, r *rig) { test(t, r, r.connect(ownIDs)) })
		})
	}
}

func TestAStartOnAnotherServerChangesNothing(t *testing.T) {
	onTwoServers(t, func(t *testing.T, r *rig, connection opennotes.Option) {
		r.backlog(30)
		require.NoError(t, r.build(connection).Poll(t.Context()))
		before, err := os.ReadFile(r.path)
		require.NoError(t, err)
		right := r.stub

		r.newServer()
		r.work(bot, "theirs")
		require.ErrorIs(t, r.build(connection).Poll(t.Context()), publish.ErrOtherServer)
		err = r.build(connection).Run(t.Context())
		assert.ErrorIs(t, err, publish.ErrOtherServer)
		assert.ErrorContains(t, err, "ServerReplaced")
		after, err := os.ReadFile(r.path)
		require.NoError(t, err)
		assert.Equal(t, before, after)

		r.use(right)
		require.NoError(t, r.build(connection).Poll(t.Context()))
		done, undone := r.counts()
		assert.Equal(t, 30, done)
		assert.Zero(t, undone)
		assert.Len(t, r.timesDone("0"), 1)
	})
}

func TestAServerThatChangesUnderRunChangesNothing(t *testing.T) {
	for _, size := range sizes {
		forBoth(t, func(t *testing.T, r *rig) {
			r.communities = func() []opennotes.Identity { return []opennotes.Identity{bot} }
			r.backlog(size)
			right := r.stub
			r.run(r.build(r.connect(true)))

			r.newServer()
			r.work(bot, "theirs")
			wait(time.Hour)
			done, undone := r.counts()
			assert.Equal(t, size, done)
			assert.Zero(t, undone)
			assert.ErrorIs(t, r.reported()[len(r.reported())-1], publish.ErrOtherServer)

			r.use(right)
			r.work(bot, "ours")
			wait(time.Minute)
			assert.Len(t, r.timesDone("ours"), 1)
		})
	}
}

func TestAServerThatWasReplacedIsAcceptedOnceTheOperatorSaysSo(t *testing.T) {
	onTwoServers(t, func(t *testing.T, r *rig, connection opennotes.Option) {
		r.backlog(3)
		require.NoError(t, r.build(connection).Poll(t.Context()))
		r.newServer()
		r.work(bot, "new")
		r.work(bot, "newer")
		r.serverReplaced = true
		require.NoError(t, r.build(connection).Poll(t.Context()))
		assert.Len(t, r.timesDone("new"), 1)
		if r.publishes {
			assert.Len(t, r.undone, 3)
		}

		r.serverReplaced = false
		require.NoError(t, r.build(connection).Poll(t.Context()))
		assert.Len(t, r.timesDone("new"), 1)
	})
}

func TestARequestOfAnotherCommunityIsNeverActedOn(t *testing.T) {
	forBoth(t, func(t *testing.T, r *rig) {
		ctx := t.Context()
		theirs, err := r.client.Requests.Create(ctx, guild("other"), opennotes.CreateRequestParams{ExternalID: "theirs", Content: "other"})
		require.NoError(t, err)
		var opts []opennotes.Option
		if r.publishes {
			r.work(bot, "ours")
			ours, err := r.client.Notes.Get(ctx, bot, opennotes.NoteID(r.ids["ours"]))
			require.NoError(t, err)
			// The server refuses such a note today. Here its answers name the other's request.
			opts = append(opts, through(func(req *http.Request) (*http.Response, error) {
				answer := httptest.NewRecorder()
				r.stub.ServeHTTP(answer, req)
				answer.Body = bytes.NewBufferString(strings.ReplaceAll(answer.Body.String(), string(ours.RequestID), string(theirs.ID)))
				return answer.Result(), nil
			}))
		} else {
			_, err = r.client.Actions.Create(ctx, bot, opennotes.CreateActionParams{RequestID: theirs.ID, Type: opennotes.ActionTypeHide})
			require.NoError(t, err)
			r.stub.ClearFindings()
		}
		assert.ErrorContains(t, r.build(opts...).Poll(ctx), "another community")
		assert.Empty(t, r.done)
	})
}
