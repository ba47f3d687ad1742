package keylock

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHoldersOfOneKeyTakeTurnsAndLeaveNothingBehind(t *testing.T) {
	var locks Locks[int]
	var counts [2]int // the race detector watches these
	var wg sync.WaitGroup
	for i := range 100 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			if unlock, err := locks.Lock(t.Context(), i%2); assert.NoError(t, err) {
				counts[i%2]++
				unlock()
			}
		}()
	}
	wg.Wait()
	assert.Equal(t, [2]int{50, 50}, counts)
	assert.Empty(t, locks.held)
}

func TestWaitingEndsWithTheContext(t *testing.T) {
	var locks Locks[string]
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := locks.Lock(ended, "free")
	require.NoError(t, err)
	_, err = locks.Lock(ended, "free")
	assert.ErrorIs(t, err, context.Canceled)
}
