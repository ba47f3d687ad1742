package moderation_test

// Counts of calls to the server are ceilings, and all of them stand in this file.

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/moderation"
)

// callsOfAPoll returns how many calls a Poll makes.
func (s *scene) callsOfAPoll() int {
	s.stub.ClearCalls()
	require.NoError(s.t, s.worker.Poll(s.t.Context()))
	return s.stub.CallCount("")
}

func TestAnIdlePollCostsOneCall(t *testing.T) {
	s := newScene(t)
	for i := range 300 {
		s.move(s.propose(fmt.Sprint(i), tier2, hide), []states{nil, {dismissed}, {applied, overturned}, {applied, retroReview, confirmed}}[i%4]...)
	}
	s.callsOfAPoll()
	assert.LessOrEqual(t, s.callsOfAPoll(), 1)
}

func TestUndosThatWaitCostNoCalls(t *testing.T) {
	s := newScene(t)
	first := s.proposeMany(20, tier1)
	s.proposeMany(20, tier2)
	s.callsOfAPoll()
	for _, id := range first {
		s.move(id, overturned)
	}
	s.poll()
	assert.LessOrEqual(t, s.callsOfAPoll(), 1)
}

func TestTheCostOfFindingThePostsOfOldRecords(t *testing.T) {
	for name, tc := range map[string]struct{ requests, nth, ceiling int }{
		"close together, a call for each page":  {300, 1, 5},
		"far apart, two calls for each at most": {801, 400, 5},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.poll()
			for i := range tc.requests {
				if i%tc.nth == 0 {
					s.propose(fmt.Sprint(i), tier1, hide)
				} else {
					s.submit(bot, fmt.Sprint(i))
				}
			}
			s.restart(func(c *moderation.Config) { c.HandledBefore = time.Now().Add(time.Hour) })
			s.callsOfAPoll()
			assert.LessOrEqual(t, s.stub.CallCount("GET /requests")+s.stub.CallCount("GET /requests/{id}"), tc.ceiling)
			for _, record := range s.config.Store.(memoryStore) {
				assert.NotEmpty(t, record.RequestID)
			}
		})
	}
}

// narrowStore keeps only the fields of the first release.
type narrowStore struct{ memoryStore }

func (s narrowStore) Save(ctx context.Context, r moderation.Record) error {
	return s.memoryStore.Save(ctx, moderation.Record{ActionID: r.ActionID, Phase: r.Phase, PlatformActionID: r.PlatformActionID, Round: r.Round})
}

func TestAStoreThatDropsThePostCostsNoCallsInEachPoll(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) { c.Store = narrowStore{memoryStore{}} })
	s.proposeMany(3, tier1)
	s.callsOfAPoll()
	s.callsOfAPoll()
	assert.LessOrEqual(t, s.callsOfAPoll(), 1)
}
