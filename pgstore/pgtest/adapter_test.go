//go:build unix

package pgtest

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var claim = adapter.Post{ID: "post", ChannelID: "news", AuthorID: "poster", Text: "A claim."}

func member(name string) opennotes.Identity {
	who := identity(0)
	who.UserID = name
	who.Moderator = name == "moderator"
	return who
}

// forum is a platform with one post, and what its bot's replicas share.
type forum struct {
	database
	stub     *serverstub.Server
	platform *adaptertest.Platform
}

func newForum(t *testing.T) forum {
	stub := serverstub.Start(t, serverstub.WithScoring(), serverstub.WithFailOnFindings())
	return forum{shared.newDatabase(t), stub, adaptertest.NewPlatform(claim)}
}

// awaitMessage waits until the post's only message is as wanted, and returns it.
func (f forum) awaitMessage(what string, wanted func(adapter.Message) bool) adapter.Message {
	f.t.Helper()
	var messages []adapter.Message
	await(f.t, what, func() bool {
		messages = f.platform.Messages()
		return len(messages) == 1 && wanted(messages[0])
	})
	return messages[0]
}

func (f forum) awaitNoMessage() {
	f.t.Helper()
	await(f.t, "the message to go", func() bool { return len(f.platform.Messages()) == 0 })
}

func isAnnouncement(m adapter.Message) bool { return m.Announcement }
func isReply(m adapter.Message) bool        { return !m.Announcement }

// watchedPlatform is one replica's way to the platform.
type watchedPlatform struct {
	*adaptertest.Platform
	t           testing.TB
	puts, hides atomic.Int64
	loseAnswers atomic.Bool // Put takes effect, and then hangs
}

func (p *watchedPlatform) Put(ctx context.Context, m adapter.Message) (string, error) {
	p.puts.Add(1)
	id, err := p.Platform.Put(ctx, m)
	assert.LessOrEqual(p.t, len(p.Messages()), 1, "the note has two messages")
	if p.loseAnswers.Load() {
		<-ctx.Done()
		return "", ctx.Err()
	}
	return id, err
}

func (p *watchedPlatform) Hide(ctx context.Context, post adapter.Post) error {
	p.hides.Add(1)
	return p.Platform.Hide(ctx, post)
}

// neverWorker is the store of a replica that always loses the race for the workers' lease.
type neverWorker struct{ *pgstore.ModerationStore }

func (neverWorker) Lease(context.Context) (context.Context, func(), error) {
	return nil, nil, lease.ErrStandby
}

// openBot is a replica on adapter.Open, in this process.
type openBot struct {
	*adapter.Adapter
	platform *watchedPlatform
	stop     func()
}

// start runs a replica that syncs only when it is woken, so that a lost wake-up fails the test.
func (f forum) start(stores adapter.Stores) openBot {
	platform := &watchedPlatform{Platform: f.platform, t: f.t}
	a, err := adapter.Open(f.t.Context(), adapter.Options{
		Client: f.stub.Client(), Platform: platform, Identity: identity(0), Stores: stores, Interval: time.Hour,
		OnEvent: func(e adapter.Event) { f.t.Log(e.Op, e.Err) },
		OnError: func(err error) { f.t.Log(err) },
	})
	require.NoError(f.t, err)
	ctx, cancel := context.WithCancel(f.t.Context())
	ended := together(1, func(int) { assert.NoError(f.t, a.Run(ctx)) })
	stop := func() {
		cancel()
		ended()
	}
	f.t.Cleanup(stop)
	return openBot{a, platform, stop}
}

func (f forum) awaitLeases(count int) {
	await(f.t, "the leases", func() bool {
		return f.value(`SELECT count(*) FROM opennotes_records WHERE kind = 'lease'`) == fmt.Sprint(count)
	})
}

func (b openBot) write(t testing.TB) *opennotes.Note {
	t.Helper()
	request, _, err := b.Flag(t.Context(), member("flagger"), claim)
	require.NoError(t, err)
	note, err := b.Write(t.Context(), member("writer"), request.ID, opennotes.ClassificationMisleading, "No.")
	require.NoError(t, err)
	return note
}

// assertCommandsTakeEffect gives each command to one replica, whoever leads.
func (f forum) assertCommandsTakeEffect(told openBot) {
	t, ctx, moderator := f.t, f.t.Context(), member("moderator")
	note := told.write(t)
	f.awaitMessage("the announcement", isAnnouncement)

	require.NoError(t, told.Dismiss(ctx, moderator, note.ID))
	f.awaitNoMessage()
	state, err := told.Note(ctx, moderator, note.ID)
	require.NoError(t, err)
	assert.Equal(t, moderator.UserID, state.RuledBy)
	require.NoError(t, told.Reopen(ctx, moderator, note.ID))
	f.awaitMessage("the announcement, once reopened", isAnnouncement)

	require.NoError(t, told.HidePost(ctx, moderator, claim))
	await(t, "the hide", func() bool { return f.platform.Hidden(claim) })
	f.awaitNoMessage()
	_, err = told.Rate(ctx, member("rater"), note.ID, opennotes.Helpful)
	assert.Error(t, err, "the post is hidden")
	require.NoError(t, told.UnhidePost(ctx, moderator, claim))
	f.awaitMessage("the announcement, once unhidden", isAnnouncement)
	assert.False(t, f.platform.Hidden(claim))

	f.platform.EditPost(claim, "Another claim.")
	require.NoError(t, told.Refresh(ctx, identity(0), claim.ID))
	deleted := f.awaitMessage("the mark of an edit", func(m adapter.Message) bool { return m.PostEdited })
	f.platform.DeleteMessage(deleted.ID)
	require.NoError(t, told.Refresh(ctx, identity(0), deleted.ID))
	f.awaitMessage("a new message", isAnnouncement)
}

func TestAStandbysCommandsTakeEffect(t *testing.T) {
	t.Parallel()
	f := newForum(t)
	f.start(f.open(t).Stores())
	f.awaitLeases(2)
	standby := f.start(f.open(t).Stores())
	f.assertCommandsTakeEffect(standby)
	assert.Zero(t, standby.platform.puts.Load()+standby.platform.hides.Load())
}

func TestThePublisherAndTheWorkerMayBeLedByDifferentReplicas(t *testing.T) {
	t.Parallel()
	for _, told := range []string{"publisher", "worker"} {
		t.Run("the commands reach the "+told, func(t *testing.T) {
			t.Parallel()
			f := newForum(t)
			store := f.open(t)
			publisher := f.start(adapter.Stores{Publish: store.Publish, Moderation: neverWorker{store.Moderation}})
			f.awaitLeases(1)
			worker := f.start(f.open(t).Stores())
			f.awaitLeases(2)
			f.assertCommandsTakeEffect(map[string]openBot{"publisher": publisher, "worker": worker}[told])
			assert.Zero(t, worker.platform.puts.Load())
			assert.Positive(t, worker.platform.hides.Load())
		})
	}
}

func TestANoteKeepsItsOneMessageAcrossTakeovers(t *testing.T) {
	t.Parallel()
	f := newForum(t)
	n := newNetwork(t, f.address)
	first := f.start(n.open(t).Stores())
	f.awaitLeases(2)
	second := f.start(f.open(t).Stores())

	// The first leader posts the announcement, and is lost before it learns the id.
	first.platform.loseAnswers.Store(true)
	note := second.write(t)
	posted := f.awaitMessage("the announcement", isAnnouncement)
	n.set(n.goSilent)
	await(t, "the message's id in its record", func() bool {
		return f.value(`SELECT record::json->>'platform_id' IS NOT NULL FROM opennotes_records WHERE kind = 'reply'`) == "true"
	})

	// The second stops cleanly, and the third turns the same message into the reply.
	third := f.start(f.open(t).Stores())
	second.stop()
	require.NoError(t, third.Publish(t.Context(), member("moderator"), note.ID))
	assert.Equal(t, posted.ID, f.awaitMessage("the reply", isReply).ID)
	require.NoError(t, third.Dismiss(t.Context(), member("moderator"), note.ID))
	f.awaitNoMessage()
}
