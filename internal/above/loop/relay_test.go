package loop

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// Replicas of different releases read each other's wake-ups.
func TestTheFormOfAWakeUpStays(t *testing.T) {
	w := WakeUp{Key: Key{Platform: "matrix", Scope: "!a:b"}, ID: "7", Delay: 2 * time.Second, AwaitsScoring: true, Hint: Hint{Changed: "n", Refresh: "$é"}}
	assert.EqualValues(t, "changed=n&delay=2s&id=7&platform=matrix&refresh=%24%C3%A9&scope=%21a%3Ab&scoring=true", w.encode())
}

func FuzzWakeUp(f *testing.F) {
	f.Add("guild", int64(time.Second))
	f.Add("a&scope=b;\x00\xff\n", int64(-1))
	f.Fuzz(func(t *testing.T, text string, delay int64) {
		_, _ = decodeWakeUp(lease.WakeUp(text)) // junk must not panic

		sent := WakeUp{Key: Key{Scope: opennotes.PlatformCommunityID(text)}, Delay: time.Duration(delay), AwaitsScoring: delay > 0, Hint: Hint{Changed: ItemID(text), Refresh: text}}
		assert.Regexp(t, `^[!-~]+$`, string(sent.encode()))
		received, err := decodeWakeUp(sent.encode())
		require.NoError(t, err)
		assert.Equal(t, sent, received)
	})
}
