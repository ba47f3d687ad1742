package lease_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

func TestANewTermBeginsOnlyOnceEveryHolderHasLeft(t *testing.T) {
	var lose context.CancelCauseFunc
	releases := 0
	shared := lease.Share(func(ctx context.Context) (term context.Context, _ func(), _ error) {
		term, lose = context.WithCancelCause(ctx)
		return term, func() { releases++ }, nil
	})
	first, leaveFirst, err := shared(t.Context())
	require.NoError(t, err)
	second, leaveSecond, err := shared(t.Context())
	require.NoError(t, err)
	assert.Same(t, first, second)

	lose(lease.ErrStandby)
	leaveFirst()
	leaveFirst() // counts once
	_, _, err = shared(t.Context())
	assert.ErrorIs(t, err, lease.ErrStandby)
	assert.Zero(t, releases)

	leaveSecond()
	assert.Equal(t, 1, releases)
	third, _, err := shared(t.Context())
	require.NoError(t, err)
	assert.NoError(t, third.Err())
}
