package moderation_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var errKilled = errors.New("killed")

// chaos is a forum, the people who move its actions, and a worker's bad luck. A
// kill abandons the worker, so that only its file survives.
type chaos struct {
	*scene
	random *rand.Rand
	calm   bool
	dead   bool
	abort  context.CancelFunc

	actions []*opennotes.Action // of both communities
	posts   map[opennotes.RequestID]string
	effects map[string]bool // "post effect" for each that holds on the forum

	lastStep   map[opennotes.ActionID]string
	unrecorded map[opennotes.ActionID]bool // a step was done, and has not been saved
	file       *moderation.FileStore

	kills, repeats, calls, faults int
}

func (c *chaos) chance(p float64) bool { return !c.calm && c.random.Float64() < p }

// dies reports whether the worker is dead. From then on, nothing that it does has any effect.
func (c *chaos) dies() bool {
	if c.dead = c.dead || c.chance(0.01); c.dead {
		c.abort()
	}
	return c.dead
}

// effect is a single flag for hide and delete, as on a forum where undoing either
// brings the post back.
func (c *chaos) effect(a *opennotes.Action) string {
	return c.posts[a.RequestID] + " " + strings.Replace(string(a.Type), "delete", "hide", 1)
}

func (c *chaos) carryOut(step string, a *opennotes.Action, req *opennotes.Request) error {
	assert.True(c.t, strings.HasPrefix(req.ExternalID, "ours"), "another community's post was touched")
	if c.dies() {
		return errKilled
	}
	if c.chance(0.05) {
		return errDown
	}
	label := fmt.Sprint(step, " in round ", a.OverturnedAt)
	if c.lastStep[a.ID] == label {
		c.repeats++
		assert.True(c.t, c.unrecorded[a.ID], "%s was repeated after it was recorded", label)
	}
	c.effects[c.effect(a)], c.lastStep[a.ID], c.unrecorded[a.ID] = step == "apply", label, true
	if c.dies() {
		return errKilled
	}
	if c.chance(0.05) {
		c.nudge(a.ID) // between our step and our acknowledgement
	}
	return nil
}

func (c *chaos) Load(ctx context.Context) ([]moderation.Record, error) { return c.file.Load(ctx) }

func (c *chaos) Save(ctx context.Context, r moderation.Record) error {
	if c.dies() {
		return errKilled
	}
	require.NoError(c.t, c.file.Save(ctx, r))
	if r.Phase == moderation.PhaseStarted && !c.unrecorded[r.ActionID] {
		delete(c.lastStep, r.ActionID) // an apply begins, so another undo is no repeat
	}
	c.unrecorded[r.ActionID] = c.unrecorded[r.ActionID] && r.Phase == moderation.PhaseStarted
	if c.dies() {
		return errKilled
	}
	return nil
}

// RoundTrip faults the worker's calls, and nobody else's.
func (c *chaos) RoundTrip(r *http.Request) (*http.Response, error) {
	if c.calls++; c.chance(0.3) {
		c.faults++
		faults := []serverstub.Fault{{Status: 429}, {Status: 503}, {Drop: true}, {Truncate: true}, {LoseAnswer: true}, {LoseAnswer: true, Status: 504}}
		require.NoError(c.t, c.stub.Inject(faults[c.random.IntN(len(faults))]))
		defer c.stub.ClearFaults()
	}
	return http.DefaultTransport.RoundTrip(r)
}

// nudge makes one of the moves that an action's state allows.
func (c *chaos) nudge(id opennotes.ActionID) {
	if options := map[opennotes.ActionState]states{
		proposed: {applied, underReview, dismissed}, underReview: {applied, dismissed}, applied: {retroReview, overturned},
		retroReview: {confirmed, overturned}, overturned: {scanExempt}, scanExempt: {proposed},
	}[c.get(id).State]; options != nil {
		c.move(id, options[c.random.IntN(len(options))])
	}
}

func (c *chaos) addAction(who opennotes.Identity, post string, tier opennotes.ActionTier) {
	kinds := []opennotes.ActionType{hide, hide, opennotes.ActionTypeDelete, opennotes.ActionTypeWarn, opennotes.ActionTypeSilence, opennotes.ActionTypeUnhide}
	req := c.submit(who, post)
	id, err := c.stub.ProposeAction(serverstub.Proposal{RequestID: req.ID, Tier: tier, Type: kinds[c.random.IntN(len(kinds))]})
	require.NoError(c.t, err)
	c.actions, c.posts[req.ID] = append(c.actions, c.get(id)), post
}

// live polls once, and starts a new worker if this one is killed.
func (c *chaos) live(path string) {
	ctx, abort := context.WithCancel(c.t.Context())
	defer abort()
	c.abort = abort
	_ = c.worker.Poll(ctx) // failures are expected; the end state is what counts
	if c.dead {
		c.dead, c.kills = false, c.kills+1
		c.file, _ = load(c.t, path)
		c.restart()
	}
}

func TestEveryPostEndsInTheRightStateThroughFaultsAndKills(t *testing.T) {
	c := &chaos{
		scene: newScene(t), random: rand.New(rand.NewPCG(6, 6)), posts: map[opennotes.RequestID]string{}, effects: map[string]bool{},
		lastStep: map[opennotes.ActionID]string{}, unrecorded: map[opennotes.ActionID]bool{},
	}
	path := filepath.Join(t.TempDir(), "record")
	c.file, _ = load(t, path)
	server := httptest.NewServer(c.stub) // a socket of its own, so that its dropped connections are too
	defer server.Close()
	c.restart(func(config *moderation.Config) {
		config.Client, config.Store = c.stub.Client(opennotes.WithBaseURL(server.URL), opennotes.WithHTTPClient(&http.Client{Transport: c})), c
		config.Apply = func(_ context.Context, a *opennotes.Action, req *opennotes.Request) (string, error) {
			return "done", c.carryOut("apply", a, req)
		}
		config.Undo = func(_ context.Context, a *opennotes.Action, req *opennotes.Request) error {
			return c.carryOut("undo", a, req)
		}
	})

	for n := 0; len(c.actions) < 1000; n++ {
		who, post := bot, fmt.Sprint("ours-", n)
		if n%4 == 3 {
			who, post = other, fmt.Sprint("theirs-", n)
		}
		for _, tier := range [][]opennotes.ActionTier{{tier1}, {tier2}, {tier1, tier2}, {tier2, tier1}}[c.random.IntN(4)] {
			c.addAction(who, post, tier)
		}
		for range 3 {
			recent := c.actions[max(0, len(c.actions)-60):]
			c.nudge(recent[c.random.IntN(len(recent))].ID)
		}
		if n%4 == 0 {
			c.live(path)
		}
	}
	assert.InDelta(t, 0.3, float64(c.faults)/float64(c.calls), 0.03)
	t.Logf("%d actions, %d calls, %d faults, %d kills, %d repeats", len(c.actions), c.calls, c.faults, c.kills, c.repeats)
	assert.Greater(t, c.kills, 20)
	assert.Positive(t, c.repeats)
	assert.LessOrEqual(t, c.repeats, c.kills)

	c.calm = true
	for _, a := range c.actions {
		if c.get(a.ID).State == underReview {
			c.nudge(a.ID)
		}
	}
	c.restart() // which ends every backoff
	c.poll()
	want := map[string]bool{}
	for _, a := range c.actions {
		if state := c.get(a.ID).State; strings.HasPrefix(c.posts[a.RequestID], "ours") {
			require.NotContains(t, states{proposed, overturned}, state, "the server was not told")
			want[c.effect(a)] = want[c.effect(a)] || slices.Contains(states{applied, retroReview, confirmed}, state)
		}
	}
	for effect, holds := range want {
		assert.Equal(t, holds, c.effects[effect], effect)
	}
}
