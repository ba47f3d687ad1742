package main

import (
	"context"
	"crypto/rand"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// A forum is an [adapter.Platform] that can also hide and unhide. In a real bot, each of
// these methods calls the site's API.
var _ interface {
	adapter.Platform
	adapter.Hider
	adapter.Unhider
} = (*forum)(nil)

func (f *forum) Read(_ context.Context, wanted adapter.Post) (now adapter.Post, err error) {
	err = f.with(wanted.ID, func(p *post) error {
		now = p.Post
		return nil
	})
	return now, err
}

func (f *forum) Put(_ context.Context, m adapter.Message) (id string, err error) {
	err = f.with(m.Post.ID, func(p *post) error {
		id = m.ID
		if id == "" {
			id = rand.Text()
		} else if _, exists := p.comments[id]; !exists {
			return adapter.ErrGone
		}
		p.comments[id] = comment{nonce: m.Nonce, text: words(m)}
		return nil
	})
	return id, err
}

func (f *forum) Find(_ context.Context, m adapter.Message) (id string, err error) {
	err = f.with(m.Post.ID, func(p *post) error {
		for commentID, c := range p.comments {
			if c.nonce == m.Nonce {
				id = commentID
			}
		}
		return nil
	})
	return id, err
}

func (f *forum) Remove(_ context.Context, m adapter.Message) error {
	return f.with(m.Post.ID, func(p *post) error {
		delete(p.comments, m.ID)
		return nil
	})
}

func (f *forum) Hide(_ context.Context, target adapter.Post) error {
	return f.setHidden(target.ID, true)
}

func (f *forum) Unhide(_ context.Context, target adapter.Post) error {
	return f.setHidden(target.ID, false)
}

func (f *forum) setHidden(postID string, hidden bool) error {
	return f.with(postID, func(p *post) error {
		p.hidden = hidden
		return nil
	})
}

// words is what the bot says under a post. A site with markup must also escape the note.
func words(m adapter.Message) string {
	text := "Readers added: " + m.Note.Summary
	if m.Announcement {
		text = "Please rate: " + m.Note.Summary
	}
	if m.PostEdited {
		text += " (The post has been edited since.)"
	}
	return text
}
