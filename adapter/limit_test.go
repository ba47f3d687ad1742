//go:build go1.25

package adapter_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

func TestLimitWrites(t *testing.T) {
	try := func(limit func(context.Context, adapter.Attempt) error, who opennotes.Identity, op adapter.Op) bool {
		return limit(context.Background(), adapter.Attempt{Who: who, Op: op}) == nil
	}
	inFakeTime(t, "allows n in any period, and does not count its refusals", func(t *testing.T) {
		limit := adapter.LimitWrites(2, time.Minute)
		var allowedAt []int
		for second := range 200 {
			if (second == 0 || second >= 50) && try(limit, alice, adapter.OpRate) {
				allowedAt = append(allowedAt, second)
			}
			time.Sleep(time.Second)
		}
		assert.Equal(t, []int{0, 50, 60, 110, 120, 170, 180}, allowedAt)
	})
	inFakeTime(t, "counts each member of each community, however spelled", func(t *testing.T) {
		limit := adapter.LimitWrites(1, time.Minute)
		assert.True(t, try(limit, alice, adapter.OpFlag))
		assert.False(t, try(limit, opennotes.Identity{Platform: "Discord", Scope: " guild", UserID: "alice ", Username: "new"}, adapter.OpDelete))
		assert.True(t, try(limit, alice, adapter.OpRead))
		assert.True(t, try(limit, guildMember("other-guild", "alice"), adapter.OpFlag))
		assert.True(t, try(limit, carol, adapter.OpWrite))
		assert.False(t, try(limit, carol, adapter.OpRate))
		for _, op := range []adapter.Op{adapter.OpFlag, adapter.OpPublish, adapter.OpDismiss, adapter.OpHide, adapter.OpDelete} {
			assert.True(t, try(limit, carol, op), op)
		}
	})
	inFakeTime(t, "remembers 50,000 members, and not 100,000", func(t *testing.T) {
		for others, remembered := range map[int]bool{49_999: true, 100_000: false} {
			limit := adapter.LimitWrites(1, time.Hour)
			assert.True(t, try(limit, alice, adapter.OpRate))
			for i := range others {
				try(limit, guildMember("guild", fmt.Sprint(i)), adapter.OpRate)
			}
			assert.Equal(t, remembered, !try(limit, alice, adapter.OpRate))
		}
	})
	inFakeTime(t, "is not used up by what the adapter refuses", func(t *testing.T) {
		r := newRig(t, setup{noSocket: true, config: adapter.Config{Allow: adapter.LimitWrites(2, time.Minute)}})
		note := r.note(alice)
		for range 5 {
			assert.ErrorIs(t, r.Delete(t.Context(), bob, note.ID), adapter.ErrNotAllowed)
		}
		assert.NoError(t, second(r.Rate(t.Context(), bob, note.ID, opennotes.Helpful)))
		err := r.Delete(t.Context(), alice, note.ID)
		assert.ErrorIs(t, err, adapter.ErrNotAllowed)
		assert.Contains(t, adapter.Explain(err), "too often")
	})
	inFakeTime(t, "names a limit that makes no sense", func(t *testing.T) {
		assert.ErrorContains(t, adapter.LimitWrites(5, 0)(t.Context(), adapter.Attempt{Who: alice, Op: adapter.OpRate}), "positive")
	})
}

func TestALimitCountsOnlyWhatIsSent(t *testing.T) {
	limited := setup{noSocket: true, config: adapter.Config{}}
	inFakeTime(t, "not a flag of a flagged post", func(t *testing.T) {
		limited.config.Allow = adapter.LimitWrites(6, time.Minute)
		r := newRig(t, limited)
		post := adapter.Post{ID: "456", Text: "A claim."}
		req := r.flag(bob, post)
		for range 6 {
			r.flag(alice, adapter.Post{})
			time.Sleep(10 * time.Second)
		}
		r.flag(alice, post) // the one write that has come free
		r.write(alice, req)
	})
	inFakeTime(t, "nor a text that cannot be sent", func(t *testing.T) {
		limited.config.Allow = adapter.LimitWrites(1, time.Minute)
		r := newRig(t, limited)
		req := r.flag(bob, adapter.Post{})
		tooLongOnceEncoded := strings.Repeat(`"`, 60_000)
		for _, text := range []string{"a\x00", "\xff", strings.Repeat("a", 200_000), tooLongOnceEncoded} {
			assert.ErrorIs(t, second(r.Write(t.Context(), alice, req.ID, misleading, text)), opennotes.ErrInvalidArgument)
		}
		_, _, err := r.Flag(t.Context(), alice, adapter.Post{ID: "456", Text: strings.Repeat("a", 2<<20)})
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		r.write(alice, req)
	})
}

func TestALimitSaysHowLongToWait(t *testing.T) {
	for period, words := range map[time.Duration]string{
		1500 * time.Millisecond: "1 second", time.Minute: "59 seconds", time.Hour: "60 minutes", 24 * time.Hour: "24 hours",
	} {
		inFakeTime(t, words, func(t *testing.T) {
			limit := adapter.LimitWrites(1, period)
			attempt := adapter.Attempt{Who: alice, Op: adapter.OpRate}
			require.NoError(t, limit(t.Context(), attempt))
			time.Sleep(time.Second)
			err := limit(t.Context(), attempt)
			assert.Equal(t, adapter.CodeTooOften, adapter.CodeOf(err))
			assert.Contains(t, adapter.Explain(err), "wait "+words+" and")

			time.Sleep(adapter.RetryAfter(err) - time.Nanosecond)
			assert.Error(t, limit(t.Context(), attempt))
			time.Sleep(time.Nanosecond)
			assert.NoError(t, limit(t.Context(), attempt))
		})
	}
}
