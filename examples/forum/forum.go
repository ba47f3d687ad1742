package main

import (
	"fmt"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

type member struct {
	id        string
	name      string
	moderator bool
}

type post struct {
	adapter.Post
	hidden   bool
	comments map[string]comment // the bot's, by id
}

type comment struct {
	nonce string // which members do not see
	text  string
}

// forum stands for a Discourse site. Deleting a post deletes its comments too.
type forum struct {
	slug opennotes.PlatformCommunityID
	name string

	mu    sync.Mutex // the adapter calls from several goroutines
	posts map[string]*post
}

func newForum(slug opennotes.PlatformCommunityID, name string) *forum {
	return &forum{slug: slug, name: name, posts: map[string]*post{}}
}

func (f *forum) addPost(p adapter.Post) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.posts[p.ID] = &post{Post: p, comments: map[string]comment{}}
}

func (f *forum) editPost(postID, text string) error {
	return f.with(postID, func(p *post) error {
		p.Text = text
		return nil
	})
}

func (f *forum) deletePost(postID string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.posts, postID)
}

// with reads or changes a post under the lock.
func (f *forum) with(postID string, do func(*post) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	p, exists := f.posts[postID]
	if !exists {
		return adapter.ErrGone
	}
	return do(p)
}

// page is what a visitor finds at a post's address.
type page struct {
	hidden   bool
	comments []string
}

func (p page) String() string { return fmt.Sprintf("hidden=%t, comments=%q", p.hidden, p.comments) }

func (f *forum) visit(postID string) (found page, err error) {
	err = f.with(postID, func(p *post) error {
		found.hidden = p.hidden
		for _, c := range p.comments {
			found.comments = append(found.comments, c.text)
		}
		return nil
	})
	slices.Sort(found.comments)
	return found, err
}
