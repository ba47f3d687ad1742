package publish_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var errKilled = errors.New("killed")

// truth is what the members and moderators have done to a note.
type truth struct {
	id      opennotes.NoteID
	text    string
	status  opennotes.NoteStatus
	ruling  publish.Verdict // the last that was confirmed
	deleted bool
}

// chaos is a forum, its people, and a publisher's bad luck. A kill abandons the
// publisher, so that only its file survives.
type chaos struct {
	*scene
	*publish.FileStore
	random     *rand.Rand
	path       string
	calm, dead bool
	abort      context.CancelFunc

	notes      []*truth
	forum      map[opennotes.NoteID]string // the text of each reply
	unrecorded map[opennotes.NoteID]bool   // a step was begun, and its end has not been saved

	kills, repeats, calls, faults int
}

func (c *chaos) chance(p float64) bool { return !c.calm && c.random.Float64() < p }

// step does a piece of work, unless the publisher dies before it. It may die after it too.
func (c *chaos) step(work func() error) (err error) {
	dies := func() bool { c.dead = c.dead || c.chance(0.005); return c.dead }
	if !dies() {
		err = work()
	}
	if dies() {
		c.abort()
		return errKilled
	}
	return err
}

// put makes a reply's text what is given, and removes it for "".
func (c *chaos) put(r *publish.Reply, text string) error {
	return c.step(func() error {
		id := r.Note.ID
		if c.forum[id] == text {
			c.repeats++
			assert.True(c.t, c.unrecorded[id], "a step was repeated after it was recorded")
		}
		assert.True(c.t, c.forum[id] == "" || r.PlatformID != "" || r.MaybeShown, "the adapter would post a double")
		if c.forum[id] = text; c.chance(0.03) {
			return errDown // although it worked
		}
		return nil
	})
}

func (c *chaos) Load(ctx context.Context, community publish.Community) ([]publish.Record, []publish.Ruling, error) {
	records, rulings, err := c.FileStore.Load(ctx, community)
	for _, r := range records { // as this sync finds them
		c.unrecorded[r.NoteID] = r.Phase == publish.PhaseShowing || r.Phase == publish.PhaseRetracting
	}
	return records, rulings, err
}

func (c *chaos) Save(ctx context.Context, r publish.Record) error {
	return c.step(func() error { return c.FileStore.Save(ctx, r) })
}

func (c *chaos) AddRuling(ctx context.Context, r publish.Ruling) error {
	return c.step(func() error { return c.FileStore.AddRuling(ctx, r) })
}

// RoundTrip faults the publisher's calls, and nobody else's.
func (c *chaos) RoundTrip(r *http.Request) (*http.Response, error) {
	if c.calls++; c.chance(0.3) {
		c.faults++
		faults := []serverstub.Fault{
			{Status: 429}, {Status: 503}, {Drop: true}, {Truncate: true}, {LoseAnswer: true}, {LoseAnswer: true, Status: 504},
			{Status: 502}, {Status: 500}, {Status: 404, Body: "<html>Not Found</html>"}, {Status: 200, Body: "<html>Log in</html>"},
		}
		require.NoError(c.t, c.stub.Inject(faults[c.random.IntN(len(faults))]))
		defer c.stub.ClearFaults()
	}
	return http.DefaultTransport.RoundTrip(r)
}

// live makes one call, and starts a new publisher if this one is killed.
func (c *chaos) live(call func(context.Context) error) error {
	ctx, abort := context.WithCancel(c.t.Context())
	defer abort()
	c.abort = abort
	err := call(ctx)
	if c.dead {
		c.dead, c.kills, c.FileStore = false, c.kills+1, open(c.t, c.path)
		c.restart()
	}
	return err
}

func (c *chaos) change(n *truth) {
	switch dice := c.random.IntN(20); {
	case n.deleted:
	case dice < 12:
		n.status = []opennotes.NoteStatus{helpful, helpful, notHelpful, unrated}[dice%4]
		c.set(n.id, n.status)
	case dice < 16:
		n.text = fmt.Sprint("Edit ", c.random.IntN(3))
		c.edit(n.id, n.text)
	case dice < 19:
		n.ruling = []publish.Verdict{publish.VerdictPublished, publish.VerdictDismissed}[c.random.IntN(2)]
		rule := map[bool]func(*publish.Publisher, context.Context, opennotes.Identity, opennotes.NoteID) (*opennotes.Note, error){
			true: (*publish.Publisher).ForcePublish, false: (*publish.Publisher).Dismiss,
		}[n.ruling == publish.VerdictPublished]
		for err := errDown; err != nil; { // a moderator who sees an error clicks again
			err = c.live(func(ctx context.Context) error { _, err := rule(c.publisher, ctx, bot, n.id); return err })
		}
		c.set(n.id, n.status) // scoring overwrites it
	default:
		n.deleted = true
		c.delete(n.id)
	}
}

func TestEveryPostEndsRightThroughFaultsAndKills(t *testing.T) {
	c := &chaos{
		scene: newScene(t), random: rand.New(rand.NewPCG(11, 11)), path: filepath.Join(t.TempDir(), "record"),
		forum: map[opennotes.NoteID]string{}, unrecorded: map[opennotes.NoteID]bool{},
	}
	c.FileStore = open(t, c.path)
	server := httptest.NewServer(c.stub) // a socket of its own, so that its dropped connections are too
	defer server.Close()
	c.restart(func(config *publish.Config) {
		config.Client, config.Store = c.stub.Client(opennotes.WithBaseURL(server.URL), opennotes.WithHTTPClient(&http.Client{Transport: c})), c
		config.Show = func(_ context.Context, r *publish.Reply) (string, error) { return "id", c.put(r, r.Note.Summary) }
		config.Retract = func(_ context.Context, r *publish.Reply) error { return c.put(r, "") }
	})

	for n := range 1000 {
		c.notes = append(c.notes, &truth{id: c.write(fmt.Sprint(n), unrated), text: "No.", status: unrated})
		for range 3 {
			recent := c.notes[max(0, len(c.notes)-100):]
			c.change(recent[c.random.IntN(len(recent))])
		}
		if n%10 == 0 {
			_ = c.live(c.publisher.Poll) // failures are expected; the end state is what counts
		}
	}
	t.Logf("%d calls, %d faults, %d kills, %d repeats", c.calls, c.faults, c.kills, c.repeats)
	assert.Greater(t, c.kills, 20)
	assert.Positive(t, c.repeats)

	c.calm = true
	require.NoError(t, c.live(c.publisher.Poll))
	for _, n := range c.notes {
		want := ""
		if !n.deleted && (n.ruling == publish.VerdictPublished || n.ruling == "" && n.status == helpful) {
			want = n.text
		}
		assert.Equal(t, want, c.forum[n.id], "%+v", n)
	}
	assert.Empty(t, c.reported)
}
