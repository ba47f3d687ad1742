package cache

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func never(error) bool { return false }

func TestAValueIsKeptAndAFailureIsNot(t *testing.T) {
	var c Cache[string, int]
	lookups := 0
	for _, step := range []struct {
		err     error
		lookups int
	}{{errors.New("down"), 1}, {nil, 2}, {nil, 2}} {
		value, err := c.Get(t.Context(), "k", func() (int, error) { lookups++; return lookups, step.err }, never)
		assert.Equal(t, step.err, err)
		assert.Equal(t, step.lookups, value)
	}
	assert.False(t, c.Put("k", 9))
	assert.True(t, c.Put("other", 9))
}

func TestACallerWaitsForALookupUnderWayUntilItsContextEnds(t *testing.T) {
	var c Cache[string, int]
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := c.Get(t.Context(), "k", func() (int, error) {
		return c.Get(ended, "k", func() (int, error) { return 0, nil }, never)
	}, never)
	require.ErrorIs(t, err, context.Canceled)
}

func TestTheCacheIsBounded(t *testing.T) {
	var c Cache[int, int]
	for i := range Size + 50 {
		c.Put(i, i)
	}
	assert.Len(t, c.entries, Size)
}
