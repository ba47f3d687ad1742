//go:build go1.25

package moderation_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var requests = flag.Int("requests", 1500, "how many requests TestALongHistory's 1,500 hides are spread over")

// timeline notes when each step was first taken, counted from its own start.
type timeline struct {
	start time.Time
	mu    sync.Mutex
	taken map[string]time.Duration
}

// timed gives each call 0.3 s, and takes all that the stub has for handled.
func (s *scene) timed() *timeline {
	time.Sleep(time.Second)
	line := &timeline{start: time.Now(), taken: map[string]time.Duration{}}
	s.during = func(step string, _ *opennotes.Action) error {
		line.mu.Lock()
		defer line.mu.Unlock()
		line.taken[step] = time.Since(line.start)
		return nil
	}
	s.config.HandledBefore = line.start
	s.connect(func(*http.Request) bool {
		time.Sleep(300 * time.Millisecond)
		return false
	})
	return line
}

func (line *timeline) at(step string) (when time.Duration, taken bool) {
	line.mu.Lock()
	defer line.mu.Unlock()
	when, taken = line.taken[step]
	return when, taken
}

// await waits for a step, and checks meanwhile that the worker is healthy.
func (s *scene) await(line *timeline, step string) time.Duration {
	for range 1000 {
		time.Sleep(time.Second)
		require.True(s.t, s.worker.Status().Healthy())
		if when, taken := line.at(step); taken {
			return when
		}
	}
	require.Fail(s.t, "it never came to "+step)
	return 0
}

// history makes so many requests, and hides every nth of them, in random order.
func (s *scene) history(requests, nth int) (hides []opennotes.ActionID) {
	var hidden []opennotes.RequestID
	for i := range requests {
		params := onPost(fmt.Sprint(i), "news", fmt.Sprint(i))
		params.Content = "abc"
		req, err := s.client.Requests.Create(s.t.Context(), bot, params)
		require.NoError(s.t, err)
		if i%nth == 0 {
			hidden = append(hidden, req.ID)
		}
		time.Sleep(time.Millisecond)
	}
	hides = make([]opennotes.ActionID, len(hidden))
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(len(hidden)) {
		var err error
		hides[i], err = s.stub.ProposeAction(serverstub.Proposal{RequestID: hidden[i], Tier: tier1, Type: hide})
		require.NoError(s.t, err)
		time.Sleep(time.Millisecond)
	}
	return hides
}

// delayedStore takes some time over each save.
type delayedStore struct {
	moderation.Store
	delay time.Duration
}

func (s delayedStore) Save(ctx context.Context, r moderation.Record) error {
	time.Sleep(s.delay)
	return s.Store.Save(ctx, r)
}

// TestALongHistory also gives the figures of docs/performance.md.
func TestALongHistory(t *testing.T) {
	for name, tc := range map[string]struct{ save, hidden, undone time.Duration }{
		"saves take no time":           {0, 5 * time.Second, 15 * time.Second},
		"saves take PostgreSQL's 3 ms": {3 * time.Millisecond, 10 * time.Second, 20 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, s *scene) {
				nth := *requests / 1500
				old := s.history(*requests, nth)
				s.move(old[0], overturned)
				s.config.Store = delayedStore{s.config.Store, tc.save}
				line := s.timed()
				s.act(hide, onPost("new", "news", "new"))
				s.stub.ClearCalls()
				s.run()

				hidden, undone := s.await(line, "apply hide new"), s.await(line, "undo hide 0")
				t.Logf("%d requests: hidden after %v, undone after %v; %d calls", *requests, hidden, undone, s.stub.CallCount(""))
				assert.Less(t, hidden, tc.hidden)
				assert.Less(t, undone, tc.undone*time.Duration(nth))
				assert.Len(t, s.hides("0", fmt.Sprint(nth), "new"), 2)
			})
		})
	}
}

func TestASlowSearchHoldsUpNoNewHideAndMissesNoOldOne(t *testing.T) {
	for name, overturn := range map[string]bool{"for an undo": true, "for the posts of old records": false} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, s *scene) {
				s.move(s.act(hide, onPost("first revision", "news", "0")), applied)
				old := s.history(120, 1)
				if overturn {
					s.move(old[0], overturned)
				}
				s.config.Subject = func(context.Context, *opennotes.Action, *opennotes.Request) string {
					time.Sleep(time.Second)
					return ""
				}
				line := s.timed()
				stop := s.run()
				time.Sleep(20 * time.Second)
				s.act(hide, onPost("new", "news", "new"))
				s.worker.WakeFor(bot)
				assert.Less(t, s.await(line, "apply hide new"), 30*time.Second)

				time.Sleep(3 * time.Minute)
				stop()
				assert.Equal(t, []string{"apply hide new"}, s.log, "the first revision's hide still holds")
				for _, record := range s.config.Store.(memoryStore) {
					assert.NotEmpty(t, record.PostID)
				}
				assert.Equal(t, overturn, s.get(old[0]).State == scanExempt)
			})
		})
	}
}

func TestARequestThatCannotBeReadKeepsNoOtherRecordFromItsPost(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.move(s.act(hide, onPost("good", "", "7")), applied)
		time.Sleep(time.Second)
		bad := s.propose("bad", tier1, hide)
		badPath := "/requests/" + string(s.get(bad).RequestID)
		s.config.HandledBefore = time.Now().Add(time.Second)
		s.connect(func(r *http.Request) bool {
			return strings.HasSuffix(r.URL.Path, badPath) || strings.HasSuffix(r.URL.Path, "/requests")
		})
		err := s.worker.Poll(t.Context())
		assert.ErrorContains(t, err, "old records")
		assert.ErrorContains(t, err, string(bad))
		assert.NotErrorAs(t, err, new(*moderation.ActionError))
		require.Error(t, s.worker.Poll(t.Context()))
		assert.Len(t, s.hides("7"), 1)
	})
}
