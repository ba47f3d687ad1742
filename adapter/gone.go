package adapter

import (
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

const (
	// goneFor bounds how long a restored post stays out of the queues of a replica that did
	// not get its Refresh.
	goneFor = 24 * time.Hour
	// maxGone bounds the memory. Forgetting a post costs one more read.
	maxGone = 100_000
)

// gonePosts remembers the posts that the platform no longer has. A deleted post's request
// stays on the server for good, and the queues would read the post at every look.
type gonePosts struct {
	mu      sync.Mutex
	seenAt  map[communityPost]map[string]time.Time // by channel
	forgets int64                                  // counts the calls of forget
}

// has also returns a mark, for add.
func (g *gonePosts) has(who opennotes.Identity, post Post) (gone bool, mark int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	at, known := g.seenAt[communityPostOf(who, post)][post.ChannelID]
	return known && time.Since(at) < goneFor, g.forgets
}

// add does nothing if a post may have been restored since the mark, during the read.
func (g *gonePosts) add(who opennotes.Identity, post Post, mark int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if mark != g.forgets {
		return
	}
	if g.seenAt == nil || len(g.seenAt) >= maxGone {
		g.seenAt = map[communityPost]map[string]time.Time{}
	}
	key := communityPostOf(who, post)
	if g.seenAt[key] == nil {
		g.seenAt[key] = map[string]time.Time{}
	}
	g.seenAt[key][post.ChannelID] = time.Now()
}

func (g *gonePosts) forget(who opennotes.Identity, storedID string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.seenAt, communityPost{loop.KeyOf(who), storedID})
	g.forgets++
}
