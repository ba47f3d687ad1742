//go:build go1.25

package moderation_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// leasedStore grants one term.
type leasedStore struct {
	memoryStore
	term context.Context
}

func (s leasedStore) Lease(context.Context) (context.Context, func(), error) {
	return s.term, func() {}, nil
}

// applyTaking has each Apply take so long, unless its context ends.
func (s *scene) applyTaking(d time.Duration) {
	s.config.Apply = func(ctx context.Context, _ *opennotes.Action, req *opennotes.Request) (string, error) {
		s.log = append(s.log, req.ExternalID)
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return "", ctx.Err()
	}
}

func TestAStepUnderWayAtAStop(t *testing.T) {
	const never = time.Hour
	for name, tc := range map[string]struct {
		grace, leaseLostAfter time.Duration // the step needs 4 s more
		stopTakes             time.Duration
		phase                 moderation.Phase
	}{
		"ends at once without a grace": {0, never, 0, moderation.PhaseStarted},
		"finishes within the grace":    {5 * time.Second, never, 4 * time.Second, moderation.PhaseApplied},
		"ends when the grace is over":  {3 * time.Second, never, 3 * time.Second, moderation.PhaseStarted},
		"ends when the lease is lost":  {5 * time.Second, time.Second, time.Second, moderation.PhaseStarted},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, s *scene) {
				id := s.act(hide, onPost("p", "", "7"))
				time.Sleep(time.Second)
				s.act(hide, onPost("next", "", "8"))
				term, lose := context.WithCancel(t.Context())
				var told moderation.Phase
				s.applyTaking(5 * time.Second)
				s.restart(func(c *moderation.Config) {
					c.Store = leasedStore{memoryStore{}, term}
					c.StopGrace = tc.grace
					c.Recorded = func(ctx context.Context, postID string) {
						assert.NoError(t, ctx.Err())
						told = s.hides(postID)[id]
					}
				})
				stop := s.run()
				time.Sleep(time.Second)

				stopped := time.Now()
				defer time.AfterFunc(tc.leaseLostAfter, lose).Stop()
				stop()
				assert.Equal(t, tc.stopTakes, time.Since(stopped))
				assert.Equal(t, tc.phase, told)
				assert.Equal(t, []string{"p"}, s.log, "no new step begins")
				assert.Empty(t, s.hides("8"))
			})
		})
	}
}

func TestACommunityThatLeavesGetsNoGrace(t *testing.T) {
	simulated(t, func(t *testing.T, s *scene) {
		id := s.act(hide, onPost("p", "", "7"))
		leaves := time.Now().Add(time.Second)
		s.applyTaking(20 * time.Second)
		s.restart(func(c *moderation.Config) {
			c.StopGrace, c.Identity = time.Minute, opennotes.Identity{}
			c.Communities = func() []opennotes.Identity {
				if time.Now().After(leaves) {
					return nil
				}
				return []opennotes.Identity{bot}
			}
		})
		s.run()
		time.Sleep(time.Minute)
		assert.Equal(t, moderation.PhaseStarted, s.hides("7")[id])
	})
}
