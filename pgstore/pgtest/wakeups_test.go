//go:build unix

package pgtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

func take(t *testing.T, relay publish.Relay) []publish.WakeUp {
	t.Helper()
	wakeUps, err := relay.TakeWakeUps(t.Context())
	require.NoError(t, err)
	return wakeUps
}

func numberedWakeUps(from, to int) (wakeUps []publish.WakeUp) {
	for i := from; i < to; i++ {
		wakeUps = append(wakeUps, publish.WakeUp(fmt.Sprint("wake ", i)))
	}
	return wakeUps
}

func TestWakeUpsReachTheirOwnLeaderOnce(t *testing.T) {
	onRoutes(t, allRoutes, func(t *testing.T, r route) {
		d := shared.newDatabase(t)
		a := r.to(t, d.address)
		leader, standby := a.open(t), a.open(t)
		assert.Empty(t, take(t, leader.Publish))
		const odd = `{"scope": "o'hare\u0000 é😀"}`
		require.NoError(t, standby.Publish.SendWakeUps(t.Context(), []publish.WakeUp{"a", odd}))
		require.NoError(t, standby.Publish.SendWakeUps(t.Context(), []publish.WakeUp{"b", "a"}))
		require.NoError(t, standby.Moderation.SendWakeUps(t.Context(), []moderation.WakeUp{"c"}))
		assert.Equal(t, []publish.WakeUp{odd, "b", "a"}, take(t, leader.Publish))
		assert.Equal(t, []moderation.WakeUp{"c"}, take(t, leader.Moderation))

		const rowVersions = `SELECT string_agg(xmin || ' ' || xmax, ' ' ORDER BY id) FROM opennotes_records`
		before := d.value(rowVersions)
		assert.Empty(t, take(t, leader.Publish))
		require.NoError(t, standby.Publish.SendWakeUps(t.Context(), nil))
		assert.Equal(t, before, d.value(rowVersions), "nothing is written or locked when there are none")
	})
}

func TestNoWakeUpIsLostWhileOthersAreTaken(t *testing.T) {
	onRoutes(t, pooledRoutes, func(t *testing.T, r route) {
		a := r.to(t, shared.newDatabase(t).address)
		leader, standby := a.open(t), a.open(t)
		sent := together(2, func(i int) {
			for _, w := range numberedWakeUps(100*i, 100*i+100) {
				assert.NoError(t, standby.Publish.SendWakeUps(t.Context(), []publish.WakeUp{w}))
			}
		})
		var taken []publish.WakeUp
		await(t, "every wake-up", func() bool {
			taken = append(taken, take(t, leader.Publish)...)
			return len(taken) >= 200
		})
		sent()
		assert.ElementsMatch(t, numberedWakeUps(0, 200), taken)
	})
}

func TestOnlyTheNewestWakeUpsAreKept(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t).Publish
	require.NoError(t, store.SendWakeUps(t.Context(), numberedWakeUps(0, 10_001)))
	assert.Equal(t, numberedWakeUps(1, 10_001), take(t, store))

	require.NoError(t, store.SendWakeUps(t.Context(), numberedWakeUps(0, 10_000)))
	require.NoError(t, store.SendWakeUps(t.Context(), numberedWakeUps(10_000, 10_005)))
	assert.Equal(t, numberedWakeUps(5, 10_005), take(t, store))
	assert.Empty(t, take(t, store))
}

func TestAWakeUpThatIsNotOneShortLineIsRefused(t *testing.T) {
	t.Parallel()
	store := shared.newDatabase(t).open(t).Publish
	longest := publish.WakeUp(strings.Repeat("x", 10_000))
	for _, bad := range []publish.WakeUp{"\xff", "a\x00", "a\nb", longest + "x"} {
		assert.ErrorIs(t, store.SendWakeUps(t.Context(), []publish.WakeUp{bad}), opennotes.ErrInvalidArgument)
	}
	require.NoError(t, store.SendWakeUps(t.Context(), []publish.WakeUp{longest}))
	assert.Equal(t, []publish.WakeUp{longest}, take(t, store))
}
