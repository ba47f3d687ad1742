package adaptertest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// trial runs one part of the check on one post. Its methods are steps, and a step's rule
// says what the platform must do. After the first failure the steps do nothing.
type trial struct {
	ctx      context.Context
	platform adapter.Platform
	fixture  Fixture

	post     adapter.Post
	expected []string // the ids of the messages that should be under the post
	failure  error
}

func (t *trial) failf(rule, format string, args ...any) {
	if t.failure == nil {
		t.failure = fmt.Errorf("%s, but %w", rule, fmt.Errorf(format, args...))
	}
}

func (t *trial) succeeded(err error, rule string) {
	if err != nil {
		t.failf(rule, "it failed: %w", err)
	}
}

func (t *trial) gone(err error, rule string) {
	switch {
	case err == nil:
		t.failf(rule, "it returned no error")
	case !errors.Is(err, adapter.ErrGone):
		t.failf(rule, "its error does not wrap adapter.ErrGone: %w", err)
	}
}

func unlessGone(err error) error {
	if errors.Is(err, adapter.ErrGone) {
		return nil
	}
	return err
}

// Steps on the post.

func (t *trial) makePost(text string) {
	const rule = "Fixture.NewPost must make a post and return its ID"
	text += " " + randomHex(4) // some forums refuse a text that they have seen before
	post, err := t.fixture.NewPost(t.ctx, text)
	t.succeeded(err, rule)
	if post.ID == "" {
		t.failf(rule, "the ID is empty")
	}
	if post.Text == "" {
		post.Text = text
	}
	t.post = post
}

func (t *trial) deletePost() {
	if t.failure != nil {
		return
	}
	t.succeeded(t.fixture.DeletePost(t.ctx, t.post), "Fixture.DeletePost must delete the post")
	t.acceptMessages()
}

// postIDs returns as little of the post as the SDK may know.
func (t *trial) postIDs() adapter.Post {
	return adapter.Post{ID: t.post.ID, ChannelID: t.post.ChannelID}
}

// read allows an empty text, since some platforms keep that from a bot.
func (t *trial) read(rule string) {
	if t.failure != nil {
		return
	}
	got, err := t.platform.Read(t.ctx, t.postIDs())
	t.succeeded(err, rule)
	setOtherwise := func(got, want string) bool {
		return got != "" && strings.TrimSpace(got) != strings.TrimSpace(want)
	}
	switch {
	case setOtherwise(got.ID, t.post.ID):
		t.failf(rule, "the ID is %q and not %q", got.ID, t.post.ID)
	case setOtherwise(got.ChannelID, t.post.ChannelID):
		t.failf(rule, "the ChannelID is %q and not %q, as if the post had moved", got.ChannelID, t.post.ChannelID)
	case setOtherwise(got.Text, t.post.Text):
		t.failf(rule, "the Text is %q and not %q, as if the post had been edited", got.Text, t.post.Text)
	case got.AuthorID != t.post.AuthorID:
		t.failf(rule, "the AuthorID is %q, and Fixture.NewPost gave %q", got.AuthorID, t.post.AuthorID)
	}
}

func (t *trial) readGone(rule string) {
	if t.failure != nil {
		return
	}
	_, err := t.platform.Read(t.ctx, t.postIDs())
	t.gone(err, rule)
}

// call calls Hide or Unhide.
func (t *trial) call(method func(context.Context, adapter.Post) error, rule string) {
	if t.failure == nil {
		t.succeeded(method(t.ctx, t.postIDs()), rule)
	}
}

func (t *trial) callOrGone(method func(context.Context, adapter.Post) error, rule string) {
	if t.failure == nil {
		t.succeeded(unlessGone(method(t.ctx, t.postIDs())), rule)
	}
}

func (t *trial) isHidden(rule string) {
	if t.failure != nil {
		return
	}
	_, err := t.platform.Read(t.ctx, t.postIDs())
	t.succeeded(unlessGone(err), "Read must return a hidden post, or ErrGone")
	if t.fixture.Hidden == nil && err == nil {
		t.failf(rule, "Read still returns the post; if Read can see hidden posts, set Fixture.Hidden")
	}
	t.fixtureSaysHidden(true, rule)
}

func (t *trial) isVisible(rule string) {
	t.fixtureSaysHidden(false, rule)
	t.read(rule + ", where Read finds it")
}

func (t *trial) fixtureSaysHidden(want bool, rule string) {
	if t.failure != nil || t.fixture.Hidden == nil {
		return
	}
	hidden, err := t.fixture.Hidden(t.ctx, t.post)
	t.succeeded(err, "Fixture.Hidden must say whether the post is hidden")
	if hidden != want {
		t.failf(rule, "Fixture.Hidden returns %t", hidden)
	}
}

// Steps on messages. The platform is given copies, so that it cannot change what is expected.

// postNew posts m, and returns it with its ID.
func (t *trial) postNew(m adapter.Message) adapter.Message {
	if t.failure != nil {
		return m
	}
	const rule = "Put must post one new message for a new nonce, and return its id"
	id, err := t.platform.Put(t.ctx, clone(m))
	t.succeeded(err, rule)
	if id == "" {
		t.failf(rule, "the id is empty")
	}
	m.ID = id
	t.expected = append(t.expected, id)
	t.compare(rule)
	return m
}

func (t *trial) edit(m adapter.Message) {
	if t.failure != nil {
		return
	}
	const rule = "Put must edit the message that m.ID names, even if nothing changes, and return the same id"
	id, err := t.platform.Put(t.ctx, clone(m))
	t.succeeded(err, rule)
	t.compare(rule)
	if id != m.ID {
		t.failf(rule, "it returned %q and not %q", id, m.ID)
	}
}

func (t *trial) putGone(m adapter.Message, rule string) {
	if t.failure != nil {
		return
	}
	_, err := t.platform.Put(t.ctx, clone(m))
	t.gone(err, rule)
	t.compare(rule)
}

func (t *trial) find(m adapter.Message, want, rule string) {
	if t.failure != nil {
		return
	}
	id, err := t.platform.Find(t.ctx, clone(m))
	t.succeeded(err, rule)
	if id != want {
		t.failf(rule, "it returned %q and not %q", id, want)
	}
}

func (t *trial) findNone(m adapter.Message, rule string) { t.find(m, "", rule) }

// findOrGone allows m's own id too: a bot may still see a message that members cannot.
func (t *trial) findOrGone(m adapter.Message, rule string) {
	if t.failure != nil {
		return
	}
	id, err := t.platform.Find(t.ctx, clone(withoutID(m)))
	t.succeeded(unlessGone(err), rule)
	if id != "" && id != m.ID {
		t.failf(rule, "it returned %q", id)
	}
}

func (t *trial) remove(m adapter.Message, rule string) {
	if t.failure != nil {
		return
	}
	t.succeeded(t.platform.Remove(t.ctx, clone(m)), rule)
	t.expected = slices.DeleteFunc(t.expected, func(id string) bool { return id == m.ID })
	t.compare(rule)
}

func (t *trial) removeAgain(m adapter.Message) {
	if t.failure != nil {
		return
	}
	err := t.platform.Remove(t.ctx, clone(m))
	t.succeeded(unlessGone(err), "Remove must return nil or ErrGone for a message that is gone already")
}

// Steps that look at what is really under the post.

func (t *trial) list() []Posted {
	if t.failure != nil {
		return nil
	}
	messages, err := t.fixture.Messages(t.ctx, t.post)
	t.succeeded(unlessGone(err), "Fixture.Messages must list the bot's messages, also under a deleted or hidden post")
	return messages
}

func (t *trial) listIDs() []string {
	var ids []string
	for _, m := range t.list() {
		ids = append(ids, m.ID)
	}
	slices.Sort(ids)
	return ids
}

// compare fails unless the messages under the post are the expected ones.
func (t *trial) compare(rule string) {
	got := t.listIDs()
	slices.Sort(t.expected)
	if !slices.Equal(got, t.expected) {
		t.failf(rule, "the messages under the post are %q and not %q", got, t.expected)
	}
}

// acceptMessages expects, from now on, the messages that are under the post now.
func (t *trial) acceptMessages() { t.expected = t.listIDs() }

func (t *trial) textOf(m adapter.Message) string {
	for _, posted := range t.list() {
		if posted.ID == m.ID {
			return posted.Text
		}
	}
	return ""
}

func (t *trial) shows(m adapter.Message, rule string) {
	if text := t.textOf(m); !strings.Contains(text, m.Note.Summary) {
		t.failf(rule, "the message reads %q, without %q", text, m.Note.Summary)
	}
}

func (t *trial) changed(m adapter.Message, before, rule string) {
	if t.textOf(m) == before {
		t.failf(rule, "the message still reads %q", before)
	}
}
