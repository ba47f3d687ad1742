package moderation_test

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// onPost describes one revision of a post.
func onPost(revision, channel, post string) opennotes.CreateRequestParams {
	return opennotes.CreateRequestParams{ExternalID: revision, PlatformChannelID: channel, PlatformMessageID: post}
}

// hides returns the phase of each action that Hides lists.
func (s *scene) hides(postIDs ...string) map[opennotes.ActionID]moderation.Phase {
	records, err := s.worker.Hides(s.t.Context(), bot, postIDs...)
	require.NoError(s.t, err)
	phases := map[opennotes.ActionID]moderation.Phase{}
	for _, r := range records {
		require.NotContains(s.t, phases, r.ActionID)
		phases[r.ActionID] = r.Phase
	}
	return phases
}

// inBothStores runs a test with a store that is a Finder, and with one that is not.
func inBothStores(t *testing.T, test func(*testing.T, *scene)) {
	t.Run("plain store", func(t *testing.T) { test(t, newScene(t)) })
	t.Run("file store", func(t *testing.T) {
		store, err := moderation.OpenFileStore(filepath.Join(t.TempDir(), "actions.jsonl"))
		require.NoError(t, err)
		test(t, newScene(t, func(c *moderation.Config) { c.Store = store }))
	})
}

func TestHidesAndRecordedFollowAHideFromItsStartToItsUndo(t *testing.T) {
	inBothStores(t, func(t *testing.T, s *scene) {
		id := s.act(hide, onPost("p", "news", "7"))
		var seen []moderation.Phase
		s.restart(func(c *moderation.Config) {
			c.Recorded = func(ctx context.Context, postID string) {
				who, _ := opennotes.IdentityFromContext(ctx)
				assert.Equal(t, bot, who)
				seen = append(seen, s.hides(postID)[id])
			}
		})
		s.poll(apply)

		s.stub.ClearCalls()
		member := opennotes.Identity{Platform: "Discord", Scope: " guild ", UserID: "a member"}
		records, err := s.worker.Hides(t.Context(), member, "7", "8", "7")
		require.NoError(t, err)
		assert.Empty(t, s.stub.Calls())
		require.Len(t, records, 1)
		assert.Equal(t, s.get(id).RequestID, records[0].RequestID)
		assert.Equal(t, "news", records[0].ChannelID)
		records, err = s.worker.Hides(t.Context(), other, "7")
		require.NoError(t, err)
		assert.Empty(t, records, "another community's post of that id")

		s.move(id, overturned)
		s.poll(undo)
		assert.Equal(t, []moderation.Phase{moderation.PhaseStarted, moderation.PhaseApplied, ""}, seen)
	})
}

func TestOnlyHidesAndDeletionsOfAPostCount(t *testing.T) {
	inBothStores(t, func(t *testing.T, s *scene) {
		deletion := s.act(opennotes.ActionTypeDelete, onPost("deleted", "", "7"))
		s.act(opennotes.ActionTypeWarn, onPost("warned", "", "7"))
		s.act(hide, onPost("without an id", "", ""))
		require.NoError(t, s.worker.Poll(t.Context()))
		assert.Equal(t, map[opennotes.ActionID]moderation.Phase{deletion: moderation.PhaseApplied}, s.hides("7", ""))
		assert.Empty(t, s.hides())

		_, err := s.worker.Hides(t.Context(), opennotes.Identity{}, "7")
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	})
}

func TestAPostThatIsBackHasNoHides(t *testing.T) {
	for name, tc := range map[string]struct {
		oneByOne, secondUndoFails, skipSecond bool
	}{
		"both are overturned together":      {},
		"one is overturned after another":   {oneByOne: true},
		"the second undo fails for good":    {secondUndoFails: true},
		"the second has come to be skipped": {skipSecond: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			first, second := s.act(hide, onPost("rev1", "news", "7")), s.act(hide, onPost("rev2", "news", "7"))
			elsewhere := s.act(hide, onPost("another", "sport", "7"))
			require.NoError(t, s.worker.Poll(t.Context()))
			s.during = func(step string, _ *opennotes.Action) error {
				if tc.secondUndoFails && step == "undo hide rev2" {
					return moderation.ErrPermanent
				}
				return nil
			}
			s.config.Skip = func(a *opennotes.Action) bool { return tc.skipSecond && a.ID == second }

			s.move(first, overturned)
			if tc.oneByOne {
				s.poll()
				assert.Len(t, s.hides("7"), 3, "the post is still off")
			}
			s.move(second, overturned)
			for range 2 {
				s.restart()
				err := s.worker.Poll(t.Context())
				assert.Equal(t, tc.secondUndoFails, err != nil, err)
				assert.Equal(t, map[opennotes.ActionID]moderation.Phase{elsewhere: moderation.PhaseApplied}, s.hides("7"))
			}
		})
	}
}

func TestAHideThatEndsBeforeItsApplySucceedsStopsCounting(t *testing.T) {
	for _, moves := range []states{{dismissed}, {applied, overturned}, {applied, overturned, scanExempt}} {
		s := newScene(t)
		id := s.act(hide, onPost("p", "", "7"))
		s.during = func(step string, _ *opennotes.Action) error { return map[string]error{apply: errDown}[step] }
		require.Error(t, s.tryPoll(apply))
		assert.Equal(t, moderation.PhaseStarted, s.hides("7")[id])
		s.move(id, moves...)
		s.poll(undo)
		assert.Empty(t, s.hides("7"))
	}
}

func TestAnUndoAlsoLiftsTheHideOfAServerThatWasReplaced(t *testing.T) {
	old := newScene(t)
	old.act(hide, onPost("p", "", "7"))
	old.poll(apply)
	for id, r := range old.config.Store.(memoryStore) {
		r.ActionID, r.CommunityID = "an action of the old server", "the old server's id"
		delete(old.config.Store.(memoryStore), id)
		old.config.Store.(memoryStore)[r.ActionID] = r
		break
	}
	s := newScene(t, func(c *moderation.Config) { c.Store, c.ServerReplaced = old.config.Store, true })
	id := s.act(hide, onPost("p", "", "7"))
	s.poll(apply)
	require.Len(t, s.hides("7"), 2)
	s.move(id, overturned)
	s.poll(undo)
	assert.Empty(t, s.hides("7"))
}

func TestOldRecordsAreGivenTheirPosts(t *testing.T) {
	inBothStores(t, func(t *testing.T, s *scene) {
		ids := map[string]opennotes.ActionID{}
		for _, post := range []string{"applied", "started", "undone", "adopted"} {
			ids[post] = s.act(hide, onPost(post, "news", post))
		}
		s.move(ids["applied"], applied)
		s.move(ids["started"], underReview)
		s.move(ids["undone"], dismissed)
		s.move(ids["adopted"], applied)
		for _, phase := range []moderation.Phase{moderation.PhaseApplied, moderation.PhaseStarted, moderation.PhaseUndone} {
			record := moderation.Record{ActionID: ids[string(phase)], Phase: phase, PlatformActionID: "kept"}
			require.NoError(t, s.config.Store.Save(t.Context(), record))
		}
		var recorded []string
		s.restart(func(c *moderation.Config) {
			c.HandledBefore = time.Now().Add(time.Hour)
			c.Recorded = func(_ context.Context, postID string) { recorded = append(recorded, postID) }
		})
		s.poll()
		assert.ElementsMatch(t, []string{"applied", "started", "adopted"}, recorded)
		assert.Len(t, s.hides("applied", "started", "undone", "adopted"), 3)
		records, err := s.worker.Hides(t.Context(), bot, "started")
		require.NoError(t, err)
		assert.Equal(t, moderation.PhaseStarted, records[0].Phase)
		assert.Equal(t, "kept", records[0].PlatformActionID)
	})
}

func TestARecordedThatPanicsLosesNoStep(t *testing.T) {
	s := newScene(t, func(c *moderation.Config) { c.Recorded = func(context.Context, string) { panic("boom") } })
	id := s.act(hide, onPost("p", "", "7"))
	assert.ErrorContains(t, s.tryPoll(), "boom")
	assert.ErrorContains(t, s.tryPoll(apply), "boom")
	s.poll()
	assert.Equal(t, applied, s.get(id).State)
}

// slowStore has a Save that waits.
type slowStore struct {
	memoryStore
	saving, proceed chan struct{}
}

func (s slowStore) Save(ctx context.Context, r moderation.Record) error {
	select {
	case s.saving <- struct{}{}:
	default:
	}
	<-s.proceed
	return s.memoryStore.Save(ctx, r)
}

func TestHidesWaitsForAPlainStoreOnlyUntilItsContextEnds(t *testing.T) {
	store := slowStore{memoryStore{}, make(chan struct{}, 1), make(chan struct{})}
	s := newScene(t, func(c *moderation.Config) { c.Store = store })
	s.act(hide, onPost("p", "", "7"))
	polled := make(chan error)
	go func() { polled <- s.worker.Poll(t.Context()) }()
	<-store.saving

	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := s.worker.Hides(ctx, bot, "7")
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	close(store.proceed)
	require.NoError(t, <-polled)
	assert.Len(t, s.hides("7"), 1)
}

// lookUpAmong returns a call of Hides on a file with so many records.
func lookUpAmong(tb testing.TB, records int) (lookUp func()) {
	store, err := moderation.OpenFileStore(filepath.Join(tb.TempDir(), "actions.jsonl"))
	require.NoError(tb, err)
	for i := range records {
		require.NoError(tb, store.Save(tb.Context(), hideRecord(fmt.Sprint(i), fmt.Sprint(i))))
	}
	client, err := opennotes.NewClient("unused", opennotes.WithBaseURL("http://127.0.0.1"))
	require.NoError(tb, err)
	worker, err := moderation.NewWorker(moderation.Config{
		Client: client, Identity: bot, Store: store,
		Apply: func(context.Context, *opennotes.Action, *opennotes.Request) (string, error) { return "", nil },
		Undo:  func(context.Context, *opennotes.Action, *opennotes.Request) error { return nil },
	})
	require.NoError(tb, err)

	lookUp = func() {
		if found, err := worker.Hides(tb.Context(), bot, "7"); len(found) != 1 {
			tb.Fatal(found, err)
		}
	}
	lookUp() // which builds the index
	return lookUp
}

func TestHidesReadsNoOtherPostsRecords(t *testing.T) {
	few := testing.AllocsPerRun(20, lookUpAmong(t, 10))
	many := testing.AllocsPerRun(20, lookUpAmong(t, 200))
	assert.Less(t, many, 2*few)
}

func BenchmarkHides(b *testing.B) {
	for _, size := range []int{100, 10_000} {
		lookUp := lookUpAmong(b, size)
		b.Run(fmt.Sprint(size, " records"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				lookUp()
			}
		})
	}
}
