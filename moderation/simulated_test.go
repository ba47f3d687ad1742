//go:build go1.25

package moderation_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// simulated runs a test on a simulated clock, with the default Interval.
func simulated(t *testing.T, test func(*testing.T, *scene)) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New(serverstub.WithPermissionFindings())
		require.NoError(t, err)
		t.Cleanup(stub.Close)
		test(t, sceneOn(t, stub, func(c *moderation.Config) {
			c.Interval = 0
			c.OnError = func(error) {}
		}))
		assert.Empty(t, stub.Findings())
	})
}

func (s *scene) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func(w *moderation.Worker) {
		defer close(ended)
		assert.NoError(s.t, w.Run(ctx))
	}(s.worker)
	stop = func() {
		cancel()
		<-ended
	}
	s.t.Cleanup(stop)
	return stop
}

// between answers as the stub does, once it has called a function. That may refuse the call.
type between struct {
	stub   *serverstub.Server
	before func(*http.Request) (refuse bool)
}

func (b between) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	if b.before(r) {
		answer.WriteHeader(http.StatusServiceUnavailable)
	} else {
		b.stub.ServeHTTP(answer, r)
	}
	return answer.Result(), nil
}

func (s *scene) connect(before func(*http.Request) (refuse bool)) {
	s.restart(func(c *moderation.Config) {
		c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: between{s.stub, before}}))
	})
}

func TestASlowUndoSeesAnActionThatHasComeMeanwhile(t *testing.T) {
	simulated(t, func(_ *testing.T, s *scene) {
		id := s.propose("p", tier1, hide)
		s.poll(apply)
		s.move(id, overturned)
		s.connect(func(r *http.Request) bool {
			if strings.Contains(r.URL.Path, "/requests/") && id != "" {
				id = ""
				time.Sleep(10 * time.Second)
				s.propose("p", tier2, hide)
			}
			return false
		})
		s.poll(apply)
	})
}

func TestAWarningThatHangsDoesNotHoldUpAHideOfItsPost(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		s.propose("p", tier1, opennotes.ActionTypeWarn)
		time.Sleep(time.Second)
		hidden := s.propose("p", tier2, hide)
		s.restart(func(c *moderation.Config) {
			c.Apply = func(_ context.Context, a *opennotes.Action, _ *opennotes.Request) (string, error) {
				if a.Type == opennotes.ActionTypeWarn {
					time.Sleep(time.Hour)
				}
				return "", nil
			}
		})
		require.Error(t, s.worker.Poll(t.Context()))
		assert.Equal(t, applied, s.get(hidden).State)
		time.Sleep(time.Hour)
	})
}

// busyForum is a forum on which every step takes time and may fail, before or after it works.
type busyForum struct {
	mu     sync.Mutex
	random *rand.Rand
	calm   bool
	holds  map[string]bool // by post and effect
}

func (f *busyForum) chance(p float64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return !f.calm && f.random.Float64() < p
}

func effectOn(post string, kind opennotes.ActionType) string {
	return post + " " + strings.Replace(string(kind), "delete", "hide", 1)
}

func (f *busyForum) set(a *opennotes.Action, req *opennotes.Request, holds bool) error {
	time.Sleep(700 * time.Millisecond)
	if f.chance(0.05) {
		return errDown
	}
	f.mu.Lock()
	f.holds[effectOn(req.ExternalID, a.Type)] = holds
	f.mu.Unlock()
	if f.chance(0.05) {
		return errDown
	}
	return nil
}

func TestEveryPostEndsRightUnderRun(t *testing.T) {
	for seed := range 3 {
		simulated(t, func(t *testing.T, s *scene) {
			people := &chaos{scene: s, random: rand.New(rand.NewPCG(uint64(seed), 1)), posts: map[opennotes.RequestID]string{}}
			forum := &busyForum{random: rand.New(rand.NewPCG(uint64(seed), 2)), holds: map[string]bool{}}
			s.config.Apply = func(_ context.Context, a *opennotes.Action, req *opennotes.Request) (string, error) {
				return "done", forum.set(a, req, true)
			}
			s.config.Undo = func(_ context.Context, a *opennotes.Action, req *opennotes.Request) error {
				return forum.set(a, req, false)
			}
			s.connect(func(*http.Request) bool {
				time.Sleep(300 * time.Millisecond)
				return forum.chance(0.3)
			})

			stop := s.run()
			for n := range 50 {
				people.addAction(bot, fmt.Sprint(n), tier1)
				people.addAction(bot, fmt.Sprint(n), tier2)
				for range 6 {
					people.nudge(people.actions[people.random.IntN(len(people.actions))].ID)
				}
				s.worker.WakeFor(bot)
				time.Sleep(time.Duration(people.random.IntN(20_000)) * time.Millisecond)
				if n%10 == 5 {
					stop()
					s.restart()
					stop = s.run()
				}
			}
			forum.mu.Lock()
			forum.calm = true
			forum.mu.Unlock()
			for _, a := range people.actions {
				if s.get(a.ID).State == underReview {
					people.nudge(a.ID)
				}
			}
			time.Sleep(20 * time.Minute) // for the longest backoff
			assert.Zero(t, s.worker.Status().Failing)
			stop()

			want := map[string]bool{}
			for _, a := range people.actions {
				state, effect := s.get(a.ID).State, effectOn(people.posts[a.RequestID], a.Type)
				require.NotContains(t, states{proposed, overturned}, state, "the server was not told")
				want[effect] = want[effect] || slices.Contains(states{applied, retroReview, confirmed}, state)
			}
			for effect, holds := range want {
				assert.Equal(t, holds, forum.holds[effect], effect)
			}
		})
	}
}

func TestAnActionThatIsBackingOffIsStillUndone(t *testing.T) {
	for _, failure := range []error{errDown, moderation.ErrPermanent} {
		simulated(t, func(t *testing.T, s *scene) {
			id := s.propose("p", tier2, hide)
			s.during = func(step string, _ *opennotes.Action) error { return map[string]error{apply: failure}[step] }
			stop := s.run()
			time.Sleep(17 * time.Minute)
			s.move(id, dismissed)
			s.worker.WakeFor(bot)
			time.Sleep(2 * time.Second)
			stop()
			assert.Contains(t, s.log, undo)
		})
	}
}

func TestInALongQueueHoldIsAskedAtTheStartAndJustBeforeEachStep(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		for i := range 50 {
			s.propose(fmt.Sprint(i), tier2, hide)
		}
		asked, holdFrom := 0, time.Now().Add(79*time.Second)
		s.restart(func(c *moderation.Config) {
			c.Hold = func(context.Context, *opennotes.Action) bool {
				asked++
				return time.Now().After(holdFrom)
			}
		})
		s.during = func(string, *opennotes.Action) error {
			time.Sleep(2 * time.Second)
			return nil
		}
		require.NoError(t, s.worker.Poll(t.Context()))
		assert.Len(t, s.log, 40)
		assert.Less(t, asked, 100)
	})
}

func TestAnActionThatIsDismissedDuringASlowHoldIsNotApplied(t *testing.T) {
	simulated(t, func(_ *testing.T, s *scene) {
		id := s.propose("p", tier2, hide)
		s.restart(func(c *moderation.Config) {
			c.Hold = func(context.Context, *opennotes.Action) bool {
				s.move(id, dismissed)
				time.Sleep(20 * time.Second)
				return false
			}
		})
		s.poll()
	})
}
