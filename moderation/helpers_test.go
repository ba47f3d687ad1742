package moderation_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	bot   = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "bot"}
	other = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.OtherForum, UserID: "bot"}
)

const (
	proposed    = opennotes.ActionProposed
	underReview = opennotes.ActionUnderReview
	applied     = opennotes.ActionApplied
	retroReview = opennotes.ActionRetroReview
	confirmed   = opennotes.ActionConfirmed
	overturned  = opennotes.ActionOverturned
	scanExempt  = opennotes.ActionScanExempt
	dismissed   = opennotes.ActionDismissed

	tier1, tier2 = opennotes.TierImmediate, opennotes.TierConsensus
	hide         = opennotes.ActionTypeHide
)

type memoryStore map[opennotes.ActionID]moderation.Record

func (s memoryStore) Load(context.Context) ([]moderation.Record, error) {
	return slices.Collect(maps.Values(s)), nil
}

func (s memoryStore) Save(ctx context.Context, r moderation.Record) error {
	if ctx.Err() == nil {
		s[r.ActionID] = r
	}
	return ctx.Err()
}

// scene is a stub and a worker whose adapter writes down what it is asked to do.
type scene struct {
	t      *testing.T
	stub   *serverstub.Server
	client *opennotes.Client
	config moderation.Config
	worker *moderation.Worker

	log    []string
	during func(step string, a *opennotes.Action) error // runs inside Apply and Undo
}

func newScene(t *testing.T, changes ...func(*moderation.Config)) *scene {
	stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed), serverstub.WithFailOnFindings())
	return sceneOn(t, stub, changes...)
}

func sceneOn(t *testing.T, stub *serverstub.Server, changes ...func(*moderation.Config)) *scene {
	s := &scene{t: t, stub: stub, client: stub.Client()}
	do := func(verb string, a *opennotes.Action, req *opennotes.Request) error {
		step := verb + " " + string(a.Type) + " " + req.ExternalID
		s.log = append(s.log, step)
		if s.during == nil {
			return nil
		}
		return s.during(step, a)
	}
	s.config = moderation.Config{
		Client: s.client, Identity: bot, Store: memoryStore{}, Interval: time.Nanosecond,
		Apply: func(_ context.Context, a *opennotes.Action, req *opennotes.Request) (string, error) {
			return "did-" + req.ExternalID, do("apply", a, req)
		},
		Undo: func(_ context.Context, a *opennotes.Action, req *opennotes.Request) error { return do("undo", a, req) },
	}
	s.restart(changes...)
	return s
}

func (s *scene) restart(changes ...func(*moderation.Config)) {
	for _, change := range changes {
		change(&s.config)
	}
	var err error
	s.worker, err = moderation.NewWorker(s.config)
	require.NoError(s.t, err)
}

func (s *scene) submit(who opennotes.Identity, post string) *opennotes.Request {
	req, _, err := s.client.Requests.Ensure(s.t.Context(), who, opennotes.CreateRequestParams{ExternalID: post, Content: "abc"})
	require.NoError(s.t, err)
	return req
}

func (s *scene) propose(post string, tier opennotes.ActionTier, kind opennotes.ActionType) opennotes.ActionID {
	id, err := s.stub.ProposeAction(serverstub.Proposal{RequestID: s.submit(bot, post).ID, Tier: tier, Type: kind})
	require.NoError(s.t, err)
	return id
}

// proposeMany proposes hides of the posts "0", "1" and so on.
func (s *scene) proposeMany(count int, tier opennotes.ActionTier) (ids []opennotes.ActionID) {
	for i := range count {
		ids = append(ids, s.propose(fmt.Sprint(i), tier, hide))
	}
	return ids
}

// move is someone else's doing.
func (s *scene) move(id opennotes.ActionID, states ...opennotes.ActionState) {
	s.t.Helper()
	for _, state := range states {
		_, err := s.client.Actions.Move(s.t.Context(), bot, id, opennotes.MoveActionParams{State: state})
		require.NoError(s.t, err)
	}
}

func (s *scene) get(id opennotes.ActionID) *opennotes.Action {
	a, err := s.client.Actions.Get(s.t.Context(), bot, id)
	require.NoError(s.t, err)
	return a
}

// poll expects a Poll that succeeds and takes exactly these steps.
func (s *scene) poll(want ...string) {
	s.t.Helper()
	require.NoError(s.t, s.tryPoll(want...))
}

func (s *scene) tryPoll(want ...string) error {
	s.t.Helper()
	s.log = nil
	err := s.worker.Poll(s.t.Context())
	require.Equal(s.t, want, s.log)
	return err
}
