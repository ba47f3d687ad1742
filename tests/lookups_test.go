package tests

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestCommunityLookups(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		w.stub.SetTime(epoch)
		guild, err := w.Communities.Lookup(t.Context(), alice, opennotes.LookupCommunityParams{Platform: "Discord", Scope: "1"})
		require.NoError(t, err)
		got, err := w.Communities.Get(t.Context(), alice, guild.ID)
		require.NoError(t, err)
		assert.Equal(t, &opennotes.Community{
			ID: guild.ID, Platform: opennotes.PlatformDiscord, Scope: "1", Name: "Discord Server 1",
			Active: true, Public: true, FlashpointDetection: true, CreatedAt: epoch, UpdatedAt: epoch,
		}, got)
		assert.NoError(t, errOf(w.Communities.Lookup(t.Context(), alice, opennotes.LookupCommunityParams{Platform: opennotes.PlatformOther, Scope: noID})),
			"a custom platform's ids may be UUIDs")
	})
}

func TestLookupFailuresSayWhatToDoAndAreNotCached(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		newcomer := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "new-forum", UserID: "1"}
		assert.ErrorContains(t, errOf(w.Requests.Create(t.Context(), newcomer, post("p"))), "Communities.Register")
		err := errOf(w.Notes.Create(t.Context(), newcomer, noteOn("")))
		assert.ErrorIs(t, err, opennotes.ErrNotFound)
		assert.ErrorContains(t, err, "Communities.Register")
		registered := w.stub.AddCommunity(opennotes.PlatformDiscourse, "new-forum", "New")
		assert.Equal(t, registered, w.write(newcomer, "").CommunityID)

		neo := opennotes.Identity{Platform: opennotes.PlatformMatrix, Scope: "room", UserID: "@neo:example.org"}
		assert.ErrorContains(t, errOf(w.Notes.Create(t.Context(), neo, noteOn(""))), "AuthorID")
		profile, err := w.Profiles.Lookup(t.Context(), neo, opennotes.LookupProfileParams{Platform: opennotes.PlatformEmail, UserID: "neo@example.org"})
		require.NoError(t, err)
		params := noteOn("")
		params.AuthorID = profile.ID
		assert.NoError(t, errOf(w.Notes.Create(t.Context(), neo, params)), "the remedy in the hint works")
	})
}

func TestCachedIDsNeverCrossUsersForumsOrPlatforms(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		onDiscord := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: serverstub.Forum, UserID: "42"}
		authors, communities := map[opennotes.ProfileID]bool{}, map[opennotes.CommunityID]bool{}
		for _, who := range []opennotes.Identity{alice, bob, olga, onDiscord} {
			note := w.write(who, "")
			authors[note.AuthorID], communities[note.CommunityID] = true, true
		}
		assert.Len(t, authors, 4)
		assert.Len(t, communities, 3)

		onDiscord.Scope = "another-guild"
		w.Client = w.stub.Client()
		assert.True(t, authors[w.write(onDiscord, "").AuthorID], "a Discord user has one profile in every guild")
	})
}

func TestAHundredUsersShareOneClient(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		note := w.write(alice, "").ID
		w.inject(serverstub.Fault{Chance: 0.3, Status: 503})
		raters := make([]opennotes.ProfileID, 100)
		user := func(i int) opennotes.Identity {
			return opennotes.Identity{Platform: "discourse", Scope: serverstub.Forum, UserID: fmt.Sprint("u", i), Username: fmt.Sprint("name", i), TrustLevel: i % 5, Admin: i%2 == 0}
		}
		calls := w.callsDuring(func() {
			concurrently(100, func(i int) {
				rating, err := w.Ratings.Rate(opennotes.ContextWithCallID(t.Context(), fmt.Sprint(i)), user(i), note, opennotes.Helpful)
				if assert.NoError(t, err) {
					raters[i] = rating.RaterID
				}
			})
		})
		assert.Greater(t, len(calls), 200, "some were retried")
		for _, call := range calls {
			var i int
			_, err := fmt.Sscan(call.Header.Get("X-Request-Id"), &i)
			require.NoError(t, err)
			assert.Equal(t, user(i), call.Identity)
		}
		for i, rater := range raters {
			assert.Equal(t, w.profileID(user(i)), rater)
		}
	}, opennotes.WithMaxRetries(30))
}

func concurrently(n int, f func(i int)) {
	var group sync.WaitGroup
	for i := range n {
		group.Add(1)
		go func() {
			defer group.Done()
			f(i)
		}()
	}
	group.Wait()
}

// waitSpy reports when a caller starts to wait on its context.
type waitSpy struct {
	context.Context
	waiting chan struct{}
	once    *sync.Once
}

func (c waitSpy) Done() <-chan struct{} {
	c.once.Do(func() { close(c.waiting) })
	return c.Context.Done()
}

func TestOneCallersEndDoesNotFailAnotherWhoWaitsOnItsLookup(t *testing.T) {
	for _, how := range []string{"cancelled", "out of time for a retry"} {
		t.Run(how, func(t *testing.T) {
			leaderCtx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			follower := waitSpy{t.Context(), make(chan struct{}), new(sync.Once)}
			leading := make(chan struct{})
			var lookups atomic.Int32
			w := newWorld(t, serverstub.Documented, opennotes.WithRetryWait(time.Hour, time.Hour),
				through(roundTripper(func(r *http.Request) (*http.Response, error) {
					if strings.Contains(r.URL.Path, "user-profiles") && lookups.Add(1) == 1 {
						close(leading)
						<-follower.waiting
						if how == "cancelled" {
							cancel()
						}
						return &http.Response{StatusCode: http.StatusServiceUnavailable}, nil
					}
					return http.DefaultTransport.RoundTrip(r)
				})))
			note := world{w.stub.Client(), t, w.stub}.write(alice, "").ID
			concurrently(2, func(i int) {
				if i == 0 {
					assert.Error(t, errOf(w.Ratings.Rate(leaderCtx, bob, note, opennotes.Helpful)))
					return
				}
				<-leading
				assert.NoError(t, errOf(w.Ratings.Rate(follower, bob, note, opennotes.Helpful)))
			})
		})
	}
}
