//go:build go1.25

package adapter_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func inFakeTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// start calls Run, and waits for its first syncs. The next idle ones are an hour away.
func (r *rig) start() (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	done := make(chan error, 1)
	go func() { done <- r.Run(ctx) }()
	time.Sleep(2 * time.Minute)
	return func() {
		cancel()
		assert.NoError(r.t, <-done)
	}
}

func TestEachChangeReachesThePlatformAtOnce(t *testing.T) {
	for name, answersLost := range map[string]bool{"answered": false, "with the answer lost": true} {
		inFakeTime(t, name, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			ctx := t.Context()
			rated := r.note(alice)
			r.rate(rated, 4)
			ruled := r.note(alice)
			defer r.start()()

			for _, step := range []struct {
				route  string
				change func() error
				shown  int
				hidden int
			}{
				{"POST /ratings", func() error { return second(r.Rate(ctx, bob, rated.ID, opennotes.Helpful)) }, 1, 0},
				{"POST /notes/{id}/force-publish", func() error { return r.Publish(ctx, carol, ruled.ID) }, 2, 0},
				{"POST /notes/{id}/dismiss", func() error { return r.Dismiss(ctx, carol, ruled.ID) }, 1, 0},
				{"DELETE /notes/{id}", func() error { return r.Delete(ctx, alice, rated.ID) }, 0, 0},
				{"POST /moderation-actions", func() error { return second(r.Hide(ctx, carol, rated.RequestID)) }, 0, 1},
			} {
				if answersLost {
					r.inject(serverstub.Fault{Route: step.route, LoseAnswer: true})
					assert.ErrorIs(t, step.change(), opennotes.ErrOutcomeUnknown, step.route)
					r.stub.ClearFaults()
				} else {
					assert.NoError(t, step.change(), step.route)
				}
				time.Sleep(10 * time.Second)
				assert.Len(t, r.shown(), step.shown, step.route)
				assert.Len(t, r.hiddenPosts(), step.hidden, step.route)
				time.Sleep(2 * time.Minute) // so that this wake-up cannot serve the next step
			}
		})
	}
}

func TestAnEditCannotSlipPastARatingOrARuling(t *testing.T) {
	for name, route := range map[string]string{
		"Rate": "POST /ratings", "Publish": "POST /notes/{id}/force-publish", "Dismiss": "POST /notes/{id}/dismiss",
	} {
		// The stub's late-edit finding fails the test if the edit lands second.
		inFakeTime(t, name+" arrives while an edit is on its way", func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			note := r.note(alice)
			r.inject(serverstub.Fault{Route: "PATCH /notes/{id}", Delay: time.Second})
			var wg sync.WaitGroup
			wg.Go(func() { assert.NoError(t, second(r.Edit(t.Context(), alice, " "+note.ID, "SPAM"))) })
			synctest.Wait()
			assert.NoError(t, callsByID[name].call(t.Context(), r.Adapter, carol, string(note.ID)))
			wg.Wait()
		})
		inFakeTime(t, "an edit arrives while "+name+" is on its way", func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			note := r.note(alice)
			r.inject(serverstub.Fault{Route: route, Delay: time.Second})
			var wg sync.WaitGroup
			wg.Go(func() { assert.NoError(t, callsByID[name].call(t.Context(), r.Adapter, carol, string(note.ID))) })
			synctest.Wait()
			assert.ErrorIs(t, second(r.Edit(t.Context(), alice, note.ID, "SPAM")), adapter.ErrNotAllowed)
			wg.Wait()
		})
	}
}

func TestAllowSeesTheTextThatARulingWillApplyTo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, setup{noSocket: true, config: adapter.Config{Allow: func(_ context.Context, attempt adapter.Attempt) error {
			if attempt.Op == adapter.OpPublish && attempt.Note.Summary != "A source." {
				return adapter.Refuse("The note has changed.")
			}
			return nil
		}}})
		note := r.note(alice)
		r.inject(serverstub.Fault{Route: "PATCH /notes/{id}", Delay: time.Second})
		var wg sync.WaitGroup
		wg.Go(func() { assert.NoError(t, second(r.Edit(t.Context(), alice, note.ID, "SPAM"))) })
		synctest.Wait()
		assert.ErrorIs(t, r.Publish(t.Context(), carol, note.ID), adapter.ErrNotAllowed)
		wg.Wait()
	})
}

func TestRatersOfARatedNoteDoNotWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, setup{noSocket: true})
		note := r.note(alice)
		r.rate(note, 1)
		r.inject(serverstub.Fault{Route: "POST /ratings", Delay: time.Second})
		began := time.Now()
		var wg sync.WaitGroup
		for i := range 20 {
			wg.Go(func() {
				assert.NoError(t, second(r.Rate(t.Context(), guildMember("guild", fmt.Sprint(i)), note.ID, opennotes.Helpful)))
			})
		}
		wg.Wait()
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestDeletingTheLastTwoNotesAtOnceReopensTheirPost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, setup{noSocket: true})
		req := r.flag(alice, adapter.Post{})
		notes := []*opennotes.Note{r.write(alice, req), r.write(bob, req)}
		r.inject(serverstub.Fault{Route: "DELETE /notes/{id}", Delay: time.Second})
		var wg sync.WaitGroup
		for _, note := range notes {
			wg.Go(func() { assert.NoError(t, r.Delete(t.Context(), carol, note.ID)) })
		}
		wg.Wait()
		req, err := r.Request(t.Context(), bob, req.ID)
		require.NoError(t, err)
		assert.Equal(t, opennotes.RequestPending, req.Status)
	})
}

func TestTwoHidesAtOnceSendOneAction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, setup{noSocket: true})
		req := r.flag(alice, adapter.Post{})
		r.inject(serverstub.Fault{Route: "POST /moderation-actions", Delay: time.Second})
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() { assert.NoError(t, second(r.Hide(t.Context(), carol, req.ID))) })
		}
		wg.Wait()
		assert.Equal(t, 1, r.stub.CallCount("POST /moderation-actions"))
	})
}

func TestRunEndsBothLoopsWhenOneFails(t *testing.T) {
	for _, route := range []string{"GET /notes", "GET /moderation-actions"} {
		inFakeTime(t, route, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			r.inject(serverstub.Fault{Route: route, Status: http.StatusUnauthorized})
			assert.ErrorAs(t, r.Run(t.Context()), new(*opennotes.AuthError))
			assert.False(t, r.Status().Publisher.Running)
			assert.False(t, r.Status().Worker.Running)
		})
	}
}

func (r *rig) health() (code int, body string) {
	answer := httptest.NewRecorder()
	r.HealthHandler().ServeHTTP(answer, httptest.NewRequestWithContext(r.t.Context(), http.MethodGet, "/", nil))
	return answer.Code, answer.Body.String()
}

func TestTheHealthCheck(t *testing.T) {
	for name, noWorker := range map[string]bool{"is healthy while it runs": false, "also without a worker": true} {
		inFakeTime(t, name, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true, noWorker: noWorker})
			stop := r.start()
			r.stub.ClearCalls()
			code, body := r.health()
			assert.Equal(t, http.StatusOK, code)
			assert.Contains(t, body, `"publisher":{"running":true,"acting":true,"stuck":false,"store_usable":true,"communities":2,`)
			assert.Equal(t, noWorker, r.Status().Worker == nil)
			assert.Empty(t, r.stub.Calls())
			stop()
			code, _ = r.health()
			assert.Equal(t, http.StatusServiceUnavailable, code)
		})
	}
	inFakeTime(t, "is healthy on a standby", func(t *testing.T) {
		dir := t.TempDir()
		leader := newRig(t, setup{noSocket: true, dir: dir})
		defer leader.start()()
		standby := newRig(t, setup{noSocket: true, dir: dir})
		defer standby.start()()
		code, body := standby.health()
		assert.Equal(t, http.StatusOK, code)
		assert.NotContains(t, body, `"acting":true`)
	})
	for _, route := range []string{"GET /notes", "GET /moderation-actions"} {
		inFakeTime(t, "is unhealthy, and says no more, when "+route+" fails for a day", func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			defer r.start()()
			r.inject(serverstub.Fault{Route: route, Status: http.StatusBadGateway, Body: `{"detail": "secret"}`})
			time.Sleep(24 * time.Hour)
			code, body := r.health()
			assert.Equal(t, http.StatusServiceUnavailable, code)
			assert.NotRegexp(t, "secret|guild", body)
		})
	}
}
