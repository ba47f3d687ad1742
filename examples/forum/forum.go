package main

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
)

type member struct {
	id        string
	name      string
	moderator bool
}

type post struct {
	hidden  bool
	replies map[string]string // texts, by id
}

// forum stands for a Discourse site. Each change is safe to repeat, and does nothing
// to a post that is gone.
type forum struct {
	slug opennotes.PlatformCommunityID
	name string

	mu    sync.Mutex // the publisher and the worker may run at once
	posts map[string]*post
}

// newForum returns a forum that holds one post.
func newForum(slug opennotes.PlatformCommunityID, name, postID string) *forum {
	return &forum{slug: slug, name: name, posts: map[string]*post{postID: {replies: map[string]string{}}}}
}

func (f *forum) with(postID string, do func(*post)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if p := f.posts[postID]; p != nil {
		do(p)
	}
}

func (f *forum) setReply(postID, id, text string) {
	f.with(postID, func(p *post) { p.replies[id] = text })
}

func (f *forum) removeReply(postID, id string) {
	f.with(postID, func(p *post) { delete(p.replies, id) })
}

func (f *forum) setHidden(postID string, hidden bool) {
	f.with(postID, func(p *post) { p.hidden = hidden })
}

func (f *forum) hasReply(postID string) (has bool) {
	f.with(postID, func(p *post) { has = len(p.replies) > 0 })
	return has
}

func (f *forum) isHidden(postID string) (hidden bool) {
	f.with(postID, func(p *post) { hidden = p.hidden })
	return hidden
}

func (f *forum) describe(postID string) (text string) {
	f.with(postID, func(p *post) {
		text = fmt.Sprintf("post %s: hidden=%t, replies=%q", postID, p.hidden, slices.Sorted(maps.Values(p.replies)))
	})
	return text
}
