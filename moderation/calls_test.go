package moderation_test

// Counts of calls to the server are ceilings, and all of them stand in this file.

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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
