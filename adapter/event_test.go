//go:build go1.25

package adapter_test

import (
	"bytes"
	"log"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestEachCommandAndEachStepIsAnEvent(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		onPost := func(op adapter.Op, who opennotes.Identity) adapter.Event {
			return adapter.Event{Op: op, Who: who, PostID: "p", ChannelID: "general"}
		}
		expect := func(want ...adapter.Event) {
			t.Helper()
			wait(toAct)
			assert.ElementsMatch(t, want, s.takeEvents())
		}
		s.flag(bob, post)
		s.flag(alice, post)
		expect(onPost(adapter.OpFlag, bob))

		note := s.writeOn(alice, post)
		onNote := func(op adapter.Op, who opennotes.Identity) adapter.Event {
			event := onPost(op, who)
			event.NoteID = note.ID
			return event
		}
		step := func(op adapter.Op, message string) adapter.Event {
			event := onNote(op, bot)
			event.MessageID = message
			return event
		}
		expect(onNote(adapter.OpWrite, alice), step(adapter.OpStepAnnounce, "message-1"))
		require.NoError(t, second(s.Edit(t.Context(), alice, note.ID, "A better source.")))
		expect(onNote(adapter.OpEdit, alice), step(adapter.OpStepAnnounce, "message-1"))
		s.vote(note, 1, opennotes.Helpful)
		expect(onNote(adapter.OpRate, rater(0)))
		s.publish(note)
		expect(onNote(adapter.OpPublish, carol), step(adapter.OpStepReply, "message-1"))

		s.hidePost(post)
		hidden := onPost(adapter.OpStepHide, bot)
		hidden.Moderator = "carol"
		expect(onPost(adapter.OpHide, carol), hidden, step(adapter.OpStepRemove, "message-1"))
		s.publish(note)
		inVain := onNote(adapter.OpPublish, carol)
		inVain.Reason = adapter.ReasonPostHidden
		expect(inVain)
		s.unhidePost(post)
		expect(onPost(adapter.OpUnhide, carol), onPost(adapter.OpStepUnhide, bot), step(adapter.OpStepReply, "message-2"))

		s.dismiss(note)
		expect(onNote(adapter.OpDismiss, carol), step(adapter.OpStepRemove, "message-2"))
		s.reopen(note)
		expect(onNote(adapter.OpReopen, carol), step(adapter.OpStepAnnounce, "message-3"))
		require.NoError(t, s.Delete(t.Context(), alice, note.ID))
		expect(onNote(adapter.OpDelete, alice), step(adapter.OpStepRemove, "message-3"))
	})
}

func TestACommandThatTookNoEffectIsNoEvent(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post, note := s.shownNote("p")
		s.takeEvents()
		assert.Error(t, s.Dismiss(t.Context(), bob, note.ID))
		assert.Error(t, s.UnhidePost(t.Context(), carol, post))
		s.inject(serverstub.Fault{Route: "POST /ratings", Status: http.StatusBadRequest})
		assert.Error(t, second(s.Rate(t.Context(), bob, note.ID, opennotes.Helpful)))
		s.state(note)
		wait(toAct)
		assert.Empty(t, s.takeEvents())
	})
}

func TestAStepsEventHasItsFailure(t *testing.T) {
	for method, c := range map[string]struct {
		op      adapter.Op
		command func(*site, adapter.Post, *opennotes.Note)
	}{
		"Put":    {adapter.OpStepReply, func(s *site, post adapter.Post, _ *opennotes.Note) { s.editPost(post, "Edited.") }},
		"Remove": {adapter.OpStepRemove, func(s *site, _ adapter.Post, note *opennotes.Note) { s.dismiss(note) }},
		"Hide":   {adapter.OpStepHide, func(s *site, post adapter.Post, _ *opennotes.Note) { s.hidePost(post) }},
		"Unhide": {adapter.OpStepUnhide, func(s *site, post adapter.Post, _ *opennotes.Note) {
			s.hidePost(post)
			wait(toAct)
			s.unhidePost(post)
		}},
	} {
		t.Run(method, func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				s.restart()
				post, note := s.shownNote("p")
				s.platform.refuse(method, errLocked)
				c.command(s, post, note)
				wait(3 * time.Hour)
				var failed []adapter.Op
				for _, event := range s.takeEvents() {
					if event.Err != nil {
						assert.ErrorIs(t, event.Err, errLocked)
						failed = append(failed, event.Op)
					}
				}
				assert.Equal(t, []adapter.Op{c.op}, failed)
			})
		})
	}
}

func TestOnEventMayCallTheAdapter(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.OnEvent = func(event adapter.Event) {
			if event.Op == adapter.OpRate {
				assert.NoError(t, s.Dismiss(t.Context(), carol, event.NoteID))
			}
			if event.Op == adapter.OpDismiss {
				assert.NoError(t, s.Delete(t.Context(), carol, event.NoteID))
			}
		}
		s.restart()
		s.vote(s.writeOn(alice, s.addPost("p")), 1, opennotes.NotHelpful)
		s.expect()
	})
}

func TestWhoRuledAndWhoHidIsStored(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post, note := s.shownNote("p")
		assert.Empty(t, s.state(note).RuledBy)
		s.publish(note)
		require.NoError(t, s.Dismiss(t.Context(), asModerator(bob), note.ID))
		s.hidePost(post)
		s.scoringRun()
		s.restart()
		assert.Equal(t, "bob", s.state(note).RuledBy)

		actions := first(t, all, s.client.Actions.All(t.Context(), bot, opennotes.ActionFilter{}))
		require.Len(t, actions, 1)
		assert.Subset(t, actions[0].Evidence, opennotes.JSONObject{"source": "moderator", "post": "general/p", "moderator": "carol"})
	})
}

func TestEventsGoToSlogByDefault(t *testing.T) {
	var out bytes.Buffer
	defer log.SetOutput(os.Stderr) // SetDefault redirects package log too
	defer log.SetFlags(log.Flags())
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&out, nil)))

	onSite(t, func(t *testing.T, s *site) {
		s.options.OnEvent = nil
		s.restart()
		s.platform.refuse("Put", errLocked)
		note := s.writeOn(alice, s.addPost("p\nlevel=ERROR"))
		wait(toAct)
		s.stop()

		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		require.Len(t, lines, 3)
		assert.Contains(t, lines[1], "level=INFO msg=opennotes op=write community=guild user=alice note="+string(note.ID))
		assert.Regexp(t, `level=WARN .* op=step_announce .* error=.*the thread is locked`, lines[2])
		assert.NotContains(t, out.String(), "A source.")
	})
}
