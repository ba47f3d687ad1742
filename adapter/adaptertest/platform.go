package adaptertest

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// Platform is an [adapter.Platform], [adapter.Hider] and [adapter.Unhider] in memory.
// It is safe for concurrent use, and starts no goroutine. The zero value has no posts.
//
// A post is known by its ID, and by its ChannelID too where two posts share an ID. All
// communities see the same posts. The methods that stand for a member's or a moderator's
// act, such as [Platform.EditPost], panic if what they name is not there.
//
// It leaves all tidying to the bot, so that mistakes show: a repeated nonce is posted
// again, and messages stay when their post is deleted or hidden. To make a method fail,
// embed the Platform in a type of your own.
type Platform struct {
	mu       sync.Mutex
	posts    map[string][]*storedPost // by ID
	messages []adapter.Message        // oldest first
	posted   int                      // how many messages there ever were, so that no id is used twice
}

type storedPost struct {
	adapter.Post
	deleted, hidden bool
}

var _ interface {
	adapter.Platform
	adapter.Hider
	adapter.Unhider
} = (*Platform)(nil)

// NewPlatform returns a Platform that has these posts.
func NewPlatform(posts ...adapter.Post) *Platform {
	p := &Platform{}
	for _, post := range posts {
		p.AddPost(post)
	}
	return p
}

// Read implements [adapter.Platform]. It returns a hidden post too.
func (p *Platform) Read(_ context.Context, post adapter.Post) (adapter.Post, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	stored, err := p.livePost(post)
	if err != nil {
		return adapter.Post{}, err
	}
	return stored.Post, nil
}

// Put implements [adapter.Platform]. An edit keeps the message's first nonce.
func (p *Platform) Put(_ context.Context, m adapter.Message) (id string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.ID != "" {
		i, err := p.messageIndex(m.ID)
		if err != nil {
			return "", err
		}
		m.Nonce = p.messages[i].Nonce
		p.messages[i] = clone(m)
		return m.ID, nil
	}
	if _, err := p.livePost(m.Post); err != nil {
		return "", err
	}
	p.posted++
	m.ID = fmt.Sprintf("message-%d", p.posted)
	p.messages = append(p.messages, clone(m))
	return m.ID, nil
}

// Find implements [adapter.Platform].
func (p *Platform) Find(_ context.Context, m adapter.Message) (id string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	matches := func(stored adapter.Message) bool {
		if m.ID != "" {
			return stored.ID == m.ID
		}
		return stored.Nonce == m.Nonce
	}
	i := slices.IndexFunc(p.messages, matches)
	if i < 0 {
		return "", nil
	}
	return p.messages[i].ID, nil
}

// Remove implements [adapter.Platform]. It returns [adapter.ErrGone] if the message is gone already.
func (p *Platform) Remove(_ context.Context, m adapter.Message) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	i, err := p.messageIndex(m.ID)
	if err != nil {
		return err
	}
	p.messages = slices.Delete(p.messages, i, i+1)
	return nil
}

// Hide implements [adapter.Hider]. It returns [adapter.ErrGone] for a deleted post.
func (p *Platform) Hide(_ context.Context, post adapter.Post) error {
	return p.setHidden(post, true)
}

// Unhide implements [adapter.Unhider]. It returns [adapter.ErrGone] for a deleted post.
func (p *Platform) Unhide(_ context.Context, post adapter.Post) error {
	return p.setHidden(post, false)
}

func (p *Platform) setHidden(post adapter.Post, hidden bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	stored, err := p.livePost(post)
	if err != nil {
		return err
	}
	stored.hidden = hidden
	return nil
}

// AddPost adds a post. It panics if the post has no ID, or its channel has that ID already.
func (p *Platform) AddPost(post adapter.Post) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if post.ID == "" {
		panic("adaptertest: a post needs an ID")
	}
	p.mustBeFree(post.ID, post.ChannelID)
	if p.posts == nil {
		p.posts = map[string][]*storedPost{}
	}
	p.posts[post.ID] = append(p.posts[post.ID], &storedPost{Post: post})
}

// EditPost changes a post's text.
func (p *Platform) EditPost(post adapter.Post, text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mustPost(post).Text = text
}

// MovePost moves a post to another channel. It panics if that channel has the post's ID already.
func (p *Platform) MovePost(post adapter.Post, channelID string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	stored := p.mustPost(post)
	p.mustBeFree(post.ID, channelID)
	stored.ChannelID = channelID
}

// DeletePost deletes a post, and leaves the messages under it.
func (p *Platform) DeletePost(post adapter.Post) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mustPost(post).deleted = true
}

// RestorePost brings a deleted post back.
func (p *Platform) RestorePost(post adapter.Post) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mustPost(post).deleted = false
}

// DeleteMessage deletes one of the bot's messages, as a moderator might.
func (p *Platform) DeleteMessage(id string) {
	if err := p.Remove(context.Background(), adapter.Message{ID: id}); err != nil {
		panic(fmt.Sprintf("adaptertest: there is no message %q; take its ID from Messages", id))
	}
}

// Messages returns copies of the bot's messages, oldest first, each as it was last put.
func (p *Platform) Messages() []adapter.Message {
	p.mu.Lock()
	defer p.mu.Unlock()
	var copies []adapter.Message
	for _, m := range p.messages {
		copies = append(copies, clone(m))
	}
	return copies
}

// Hidden reports whether a post is hidden.
func (p *Platform) Hidden(post adapter.Post) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.mustPost(post).hidden
}

// The methods below need p.mu held.

// lookUp returns the post that is meant, deleted or not, or nil.
func (p *Platform) lookUp(post adapter.Post) *storedPost {
	if sameID := p.posts[post.ID]; len(sameID) == 1 {
		return sameID[0]
	}
	return p.inChannel(post.ID, post.ChannelID)
}

func (p *Platform) inChannel(id, channelID string) *storedPost {
	for _, stored := range p.posts[id] {
		if stored.ChannelID == channelID {
			return stored
		}
	}
	return nil
}

func (p *Platform) livePost(post adapter.Post) (*storedPost, error) {
	stored := p.lookUp(post)
	if stored == nil || stored.deleted {
		return nil, fmt.Errorf("post %q: %w", post.ID, adapter.ErrGone)
	}
	return stored, nil
}

func (p *Platform) mustPost(post adapter.Post) *storedPost {
	stored := p.lookUp(post)
	if stored == nil {
		panic(fmt.Sprintf("adaptertest: there is no post %q in channel %q; add it with AddPost", post.ID, post.ChannelID))
	}
	return stored
}

func (p *Platform) mustBeFree(id, channelID string) {
	if p.inChannel(id, channelID) != nil {
		panic(fmt.Sprintf("adaptertest: channel %q already has a post %q", channelID, id))
	}
}

func (p *Platform) messageIndex(id string) (int, error) {
	i := slices.IndexFunc(p.messages, func(m adapter.Message) bool { return m.ID == id })
	if i < 0 {
		return 0, fmt.Errorf("message %q: %w", id, adapter.ErrGone)
	}
	return i, nil
}

// clone returns a message that shares no memory with m.
func clone(m adapter.Message) adapter.Message {
	if m.Note != nil {
		note := *m.Note
		m.Note = &note
	}
	return m
}
