package paging_test

import (
	"fmt"
	"iter"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

var epoch = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

// numbers lists n-1 down to 0, with perSecond of them in each second.
func numbers(n, perSecond int, calls *int) paging.List[int] {
	key := func(row *int) (string, time.Time) {
		return fmt.Sprint(*row), epoch.Add(time.Duration(*row/perSecond) * time.Second)
	}
	return paging.List[int]{Key: key, Fetch: func(q paging.Query) (rows []*int, total int, err error) {
		*calls++
		for row := n - 1; row >= 0; row-- {
			if _, at := key(&row); !at.Before(q.Since) && (q.Until.IsZero() || !at.After(q.Until)) {
				rows = append(rows, &row)
			}
		}
		from := min(max(q.Number-1, 0)*q.Size, len(rows))
		return rows[from:min(from+q.Size, len(rows))], len(rows), nil
	}}
}

func collect(t *testing.T, rows iter.Seq2[*int, error]) (all []int) {
	for row, err := range rows {
		require.NoError(t, err)
		all = append(all, *row)
	}
	return all
}

func TestAllYieldsEachRowOnceHoweverManyShareATime(t *testing.T) {
	for _, n := range []int{0, 1, 100, 101, 450} {
		for _, perSecond := range []int{1, 7, 100, 250} {
			got := collect(t, numbers(n, perSecond, new(int)).All(time.Time{}, time.Time{}))
			slices.Sort(got)
			assert.Len(t, got, n)
			assert.Len(t, slices.Compact(got), n)
		}
	}
}

func TestEndsReachesTheOldestHundredInThreeCalls(t *testing.T) {
	for _, n := range []int{150, 151, 250, 251, 5000} {
		calls := 0
		got := collect(t, numbers(n, 1, &calls).Ends(epoch.Add(50*time.Second)))
		assert.Subset(t, got, []int{50, 149, n - 1})
		assert.NotContains(t, got, 49)
		assert.LessOrEqual(t, calls, 3)
	}
}
