//go:build go1.25

package adapter_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var errKilled = errors.New("the bot was killed, or met bad luck")

// luck decides what fails. It also kills the bot, after which nothing that the bot tries
// reaches its stores or its platform.
type luck struct {
	mu         sync.Mutex
	random     *rand.Rand
	calm, dead bool
	kills      int
}

func (l *luck) fails(chance float64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.calm && !l.dead && l.random.Float64() < 0.01 {
		l.dead = true
		l.kills++
	}
	return l.dead || (!l.calm && l.random.Float64() < chance)
}

// try may fail before the work, or after it.
func (l *luck) try(chance float64, work func() error) error {
	if l.fails(chance) {
		return errKilled
	}
	err := work()
	if l.fails(chance) {
		return errKilled
	}
	return err
}

func (l *luck) isDead() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.dead
}

func (l *luck) revive(calm bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dead = false
	l.calm = calm
}

type mortalReplies struct {
	*publish.FileStore
	*luck
}

func (s mortalReplies) Save(ctx context.Context, r publish.Record) error {
	return s.try(0, func() error { return s.FileStore.Save(ctx, r) })
}

func (s mortalReplies) AddRuling(ctx context.Context, r publish.Ruling) error {
	return s.try(0, func() error { return s.FileStore.AddRuling(ctx, r) })
}

type mortalActions struct {
	*moderation.FileStore
	*luck
}

func (s mortalActions) Save(ctx context.Context, r moderation.Record) error {
	return s.try(0, func() error { return s.FileStore.Save(ctx, r) })
}

// thread is a post with one note, and what people have done to them.
type thread struct {
	post                    adapter.Post
	note                    *opennotes.Note
	text                    string
	votes                   opennotes.Helpfulness // of all five raters
	ruling                  adapter.Op
	edited, deleted, hidden bool
	mayBeDeleted            bool // the platform can then miss a hide, or its undo
}

// want returns the thread's message in the words of site.messages, or "".
func (th *thread) want() string {
	mark := ""
	if th.edited {
		mark = " (edited)"
	}
	switch {
	case th.deleted || th.hidden || th.ruling == adapter.OpDismiss:
		return ""
	case th.ruling == adapter.OpPublish || th.votes == opennotes.Helpful:
		return fmt.Sprintf("reply on %s%s: %s", th.post.ID, mark, th.text)
	case th.votes == "":
		return fmt.Sprintf("announcement on %s%s: %s", th.post.ID, mark, th.text)
	}
	return ""
}

type chaos struct {
	*site
	luck   *luck
	random *rand.Rand
}

// revive starts the bot again if it has been killed.
func (c *chaos) revive() {
	if !c.luck.isDead() {
		return
	}
	c.stop()
	c.luck.revive(false)
	c.insist(func() (err error) {
		c.Adapter, err = adapter.Open(c.t.Context(), c.options)
		return err
	})
	c.stop = c.run(c.Adapter)
}

// insist repeats a command until it succeeds, or is refused with one of the codes.
func (c *chaos) insist(command func() error, enough ...adapter.Code) (succeeded bool) {
	var err error
	for range 50 {
		err = command()
		for _, code := range enough {
			if adapter.CodeOf(err) == code {
				return false
			}
		}
		if err == nil {
			return true
		}
		c.revive()
	}
	require.NoError(c.t, err)
	return false
}

func (c *chaos) act(th *thread) {
	ctx, id := c.t.Context(), th.note.ID
	switch c.random.IntN(12) {
	case 0, 1:
		th.votes = []opennotes.Helpfulness{opennotes.Helpful, opennotes.NotHelpful}[c.random.IntN(2)]
		for i := range 5 {
			rate := func() error { return second(c.Rate(ctx, rater(i), id, th.votes)) }
			if !c.insist(rate, adapter.CodeNotFound) { // it is hidden
				c.insist(func() error { return second(c.client.Ratings.Rate(ctx, rater(i), id, th.votes)) })
			}
		}
	case 2:
		th.ruling = adapter.OpPublish
		c.insist(func() error { return c.Publish(ctx, carol, id) })
	case 3:
		th.ruling = adapter.OpDismiss
		c.insist(func() error { return c.Dismiss(ctx, carol, id) })
	case 4, 5:
		th.ruling = ""
		c.insist(func() error { return c.Reopen(ctx, carol, id) }, adapter.CodeNoRuling)
	case 6:
		th.hidden = true
		c.insist(func() error { return c.HidePost(ctx, carol, th.post) })
	case 7, 8:
		th.hidden = false
		c.insist(func() error { return c.UnhidePost(ctx, carol, th.post) }, adapter.CodeNotHidden)
	case 9:
		c.changePost(th)
	case 10:
		text := fmt.Sprint("Source ", c.random.IntN(100))
		edit := func() error { return second(c.Edit(ctx, alice, id, text)) }
		if c.insist(edit, adapter.CodeAlreadyJudged, adapter.CodeNotFound) {
			th.text = text
		}
	default:
		for _, m := range c.platform.Messages() {
			if m.Note.ID == id && c.platform.Platform.Remove(ctx, m) == nil {
				c.tell(m.ID)
			}
		}
	}
}

func (c *chaos) changePost(th *thread) {
	switch {
	case th.deleted:
		c.platform.RestorePost(th.post)
		th.deleted = false
	case th.mayBeDeleted && c.random.IntN(2) == 0:
		c.platform.DeletePost(th.post)
		th.deleted = true
	default:
		c.platform.EditPost(th.post, "Another claim.")
		th.edited = true
	}
	c.tell(th.post.ID)
}

// tell passes on what the platform reports. A Refresh is lost if the bot dies before its next
// sync, so the test passes on every post again at its end.
func (c *chaos) tell(id string) {
	c.insist(func() error { return c.Refresh(c.t.Context(), bot, id) })
}

func TestEveryPostEndsRightThroughFaultsAndCrashes(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				c := &chaos{site: s, random: rand.New(rand.NewPCG(seed, 1)), luck: &luck{random: rand.New(rand.NewPCG(seed, 2)), calm: true}}
				threads := c.begin()
				for range 200 {
					c.act(threads[c.random.IntN(len(threads))])
					wait(time.Duration(c.random.IntN(4000)) * time.Millisecond)
					c.revive()
				}
				assert.Greater(t, c.luck.kills, 5)
				c.end(threads)
			}, serverstub.WithScoringDuration(time.Second))
		})
	}
}

func (c *chaos) begin() (threads []*thread) {
	stores := fileStores(c.t, c.options.Dir)
	c.options.Dir = ""
	c.options.Stores.Publish = mortalReplies{stores.Publish.(*publish.FileStore), c.luck}
	c.options.Stores.Moderation = mortalActions{stores.Moderation.(*moderation.FileStore), c.luck}
	c.options.Interval = 0
	c.options.NoDamping = true
	c.restart()
	for i := range 6 {
		post := c.addPost(fmt.Sprint(i))
		threads = append(threads, &thread{post: post, note: c.writeOn(alice, post), text: "A source.", mayBeDeleted: i%2 == 0})
	}

	c.luck.revive(false)
	c.inject(serverstub.Fault{Chance: 0.05, Status: http.StatusServiceUnavailable})
	c.inject(serverstub.Fault{Chance: 0.05, LoseAnswer: true})
	c.platform.interfere(func(_ context.Context, _ string, do func() error) error {
		time.Sleep(100 * time.Millisecond)
		defer c.expectNoDoubles()
		return c.luck.try(0.05, do)
	})
	return threads
}

func (c *chaos) expectNoDoubles() {
	seen := map[opennotes.NoteID]bool{}
	for _, m := range c.platform.Messages() {
		assert.False(c.t, seen[m.Note.ID], "post %s has two messages", m.Post.ID)
		seen[m.Note.ID] = true
	}
}

func (c *chaos) end(threads []*thread) {
	c.stop()
	c.luck.revive(true)
	c.stub.ClearFaults()
	c.restart()
	c.scoringRun() // a changed vote that a run missed is forgotten in a crash
	var want []string
	for _, th := range threads {
		c.refresh(th.post.ID)
		if th.want() != "" {
			want = append(want, th.want())
		}
	}
	wait(2 * time.Minute)
	c.expect(want...)
	for _, th := range threads {
		if !th.mayBeDeleted {
			assert.Equal(c.t, th.hidden, c.platform.Hidden(th.post), "%+v", th)
		}
	}
	assert.Zero(c.t, c.Status().Publisher.Failing+c.Status().Worker.Failing)
}
