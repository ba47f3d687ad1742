//go:build go1.25

package adapter_test

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestOpenSaysWhatItsOptionsLack(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		stores := fileStores(t, t.TempDir())
		for _, c := range []struct {
			change func(*adapter.Options)
			want   string
		}{
			{func(o *adapter.Options) { o.Client = nil }, "a Client"},
			{func(o *adapter.Options) { o.Platform = nil }, "a Platform"},
			{func(o *adapter.Options) { o.Identity = opennotes.Identity{} }, "either Identity or Communities"},
			{func(o *adapter.Options) { o.Communities = func() []opennotes.Identity { return nil } }, "either Identity or Communities"},
			{func(o *adapter.Options) { o.Identity.Scope = "" }, "Scope"},
			{func(o *adapter.Options) { o.Dir = "" }, "either Dir or Stores"},
			{func(o *adapter.Options) { o.Stores = stores }, "either Dir or Stores"},
			{func(o *adapter.Options) { o.Dir, o.Stores.Publish = "", stores.Publish }, "Stores.Moderation"},
			{func(o *adapter.Options) { o.Dir, o.Stores.Moderation = "", stores.Moderation }, "Stores.Publish"},
			{func(o *adapter.Options) { o.MinScore = 101 }, "MinScore"},
		} {
			options := s.options
			c.change(&options)
			_, err := adapter.Open(t.Context(), options)
			assert.ErrorIs(t, err, opennotes.ErrInvalidArgument, c.want)
			assert.ErrorContains(t, err, c.want)
		}
	})
}

func TestOpenChecksTheKeyBeforeItMakesAFolder(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Dir = filepath.Join(s.options.Dir, "new", "state")
		s.inject(serverstub.Fault{Status: http.StatusUnauthorized, Times: 1})
		assert.ErrorAs(t, second(adapter.Open(t.Context(), s.options)), new(*opennotes.AuthError))
		assert.NoDirExists(t, s.options.Dir)
		s.open()
		assert.DirExists(t, s.options.Dir)
	})
}

// Earlier manuals and examples gave the two files these names.
func TestOpenFindsTheRecordsUnderTheirEarlierNames(t *testing.T) {
	for _, names := range [][2]string{{"replies.jsonl", "moderation.jsonl"}, {"replies", "actions"}} {
		onRunningSite(t, func(t *testing.T, s *site) {
			post, note := s.shownNote("hidden")
			require.NoError(t, s.Dismiss(t.Context(), carol, note.ID))
			require.NoError(t, s.HidePost(t.Context(), carol, post))
			s.expect()
			s.stop()
			path := func(name string) string { return filepath.Join(s.options.Dir, name) }
			require.NoError(t, os.Rename(path("replies.jsonl"), path(names[0])))
			require.NoError(t, os.Rename(path("actions.jsonl"), path(names[1])))

			s.platform.takeWrites()
			s.restart()
			assert.Zero(t, s.platform.takeWrites())
			assert.Equal(t, "carol", s.state(note).RuledBy)

			s.stop()
			records, err := os.ReadFile(path(names[1]))
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(path("actions.jsonl"), records, 0o600))
			assert.ErrorContains(t, second(adapter.Open(t.Context(), s.options)), "actions.jsonl", "it must not guess")
		})
	}
}

// plainStores have none of the optional methods, as a user's own may not.
func plainStores(stores adapter.Stores) adapter.Stores {
	return adapter.Stores{
		Publish:    struct{ publish.Store }{stores.Publish},
		Moderation: struct{ moderation.Store }{stores.Moderation},
	}
}

func TestOpenWorksOnAUsersOwnStores(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Stores = plainStores(fileStores(t, s.options.Dir))
		s.options.Dir = ""
		s.restart()
		post, note := s.shownNote("p")
		s.editPost(post, "Another claim.")
		s.expect("reply on p (edited): A source.")
		require.NoError(t, s.HidePost(t.Context(), carol, post))
		s.expect()
		assert.Equal(t, adapter.ReasonPostHidden, s.state(note).Reason)
		assert.Empty(t, s.takeFailures())
	})
}

func TestEachCallOfThePlatformNamesItsCommunity(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		otherBot := guildMember("other-guild", "other-bot")
		s.options.Identity = opennotes.Identity{}
		s.options.Communities = func() []opennotes.Identity { return []opennotes.Identity{bot, otherBot} }
		s.restart()
		var seen sync.Map
		s.platform.interfere(func(ctx context.Context, method string, do func() error) error {
			who, _ := opennotes.IdentityFromContext(ctx)
			assert.Equal(t, otherBot, who, method)
			seen.Store(method, true)
			return do()
		})

		post := s.addPost("p")
		s.writeOn(stranger, post)
		s.expect(announcementOnP)
		require.NoError(t, s.HidePost(t.Context(), stranger, post))
		s.expect()
		require.NoError(t, s.UnhidePost(t.Context(), stranger, post))
		s.expect(announcementOnP)
		for _, method := range []string{"Read", "Find", "Put", "Remove", "Hide", "Unhide"} {
			_, called := seen.Load(method)
			assert.True(t, called, method)
		}
	})
}

func TestAtAStopAStepUnderWayGetsAFewSeconds(t *testing.T) {
	for takes, finishes := range map[time.Duration]bool{3 * time.Second: true, time.Minute: false} {
		onSite(t, func(t *testing.T, s *site) {
			s.restart()
			begun := make(chan struct{})
			s.platform.interfere(func(ctx context.Context, method string, do func() error) error {
				if method == "Put" {
					close(begun)
					select {
					case <-time.After(takes):
					case <-ctx.Done():
						return ctx.Err()
					}
				}
				return do()
			})
			s.writeOn(alice, s.addPost("p"))
			<-begun
			assert.LessOrEqual(t, timed(s.stop), 5*time.Second)
			assert.Equal(t, finishes, len(s.messages()) == 1)

			s.platform.interfere(nil)
			s.platform.takeWrites()
			s.restart()
			s.expect(announcementOnP)
			assert.Equal(t, finishes, s.platform.takeWrites() == 0, "a step that finished was recorded")
		})
	}
}

func TestAWaitThatTheServerAsksForIsHealthy(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Interval = 0
		s.restart()
		s.inject(serverstub.Fault{
			Route: "GET /notes", Times: 1, Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"900"}},
		})
		for minute := 1; minute <= 20; minute++ {
			wait(time.Minute)
			code, body := s.health()
			require.Equal(t, http.StatusOK, code, "minute %d", minute)
			waiting := minute <= 15
			assert.Equal(t, waiting, !s.Status().Publisher.PausedUntil.IsZero(), "minute %d", minute)
			if waiting {
				assert.Contains(t, body, `"paused_until":"2000-01-01T00:15:`)
			} else {
				assert.NotContains(t, body, "paused_until")
			}
		}
	})
}
