//go:build go1.25

package adapter_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// propose makes a hide as the server's scanner would. One of tier 1 is born applied.
func (s *site) propose(req *opennotes.Request, tier opennotes.ActionTier) *opennotes.Action {
	s.t.Helper()
	id, err := s.stub.ProposeAction(serverstub.Proposal{RequestID: req.ID, Tier: tier})
	require.NoError(s.t, err)
	return &opennotes.Action{ID: id}
}

func (s *site) hidePost(post adapter.Post) {
	s.t.Helper()
	require.NoError(s.t, s.HidePost(s.t.Context(), carol, post))
}

func (s *site) unhidePost(post adapter.Post) {
	s.t.Helper()
	require.NoError(s.t, s.UnhidePost(s.t.Context(), carol, post))
}

func (s *site) expectHidden(post adapter.Post, hidden bool) {
	s.t.Helper()
	wait(toAct)
	require.Equal(s.t, hidden, s.platform.Hidden(post))
}

func TestHidePostWorksOnAnyPost(t *testing.T) {
	for name, post := range map[string]adapter.Post{
		"unflagged":          {ID: "p", ChannelID: "general", Text: "A secret."},
		"without text":       {ID: "p"},
		"of 2 MB":            {ID: "p", Text: strings.Repeat("A secret. ", 200_000)},
		"with very long ids": {ID: strings.Repeat("p", 300), ChannelID: strings.Repeat("c", 300), Text: "A secret."},
	} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				s.platform.AddPost(post)
				s.stub.ClearCalls()
				assert.Equal(t, adapter.CodeOnlyModeratorHides, adapter.CodeOf(s.HidePost(t.Context(), alice, post)))
				assert.Empty(t, s.writes(), "a refused member leaves nothing behind")

				assert.LessOrEqual(t, timed(func() { s.hidePost(post) }), toAnswer)
				assert.Empty(t, s.needsNote(carol, all))
				s.expectHidden(post, true)
				for _, call := range s.writes() {
					assert.NotContains(t, call.Body, "secret")
				}

				assert.LessOrEqual(t, timed(func() { s.unhidePost(post) }), toAnswer)
				s.expectHidden(post, false)
				assert.Empty(t, s.needsNote(carol, all), "nobody has asked for a note")
			})
		})
	}
}

func TestHidingAgainActsAgain(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.restart()
		post, _ := s.shownNote("p")
		s.platform.refuse("Hide", errLocked)
		s.hidePost(post)
		s.expectHidden(post, false)
		s.expect(replyOnP)

		s.platform.interfere(nil)
		for range 4 { // more often than a request has tiers
			s.hidePost(post)
			s.expectHidden(post, true)
			require.NoError(t, s.platform.Unhide(t.Context(), post)) // by hand
		}
		s.hidePost(post)
		s.expectHidden(post, true)
		s.unhidePost(post)
		s.expectHidden(post, false)
		s.expect(replyOnP)
		assert.Zero(t, s.Status().Worker.Failing)
	})
}

func TestAPlatformWithoutUnhideGetsOnlyOurModeratorsHides(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Platform = withoutUnhide{s.platform, s.platform}
		applied, proposed := s.oldRequest("applied"), s.oldRequest("proposed")
		s.propose(applied, opennotes.TierImmediate)
		s.propose(proposed, opennotes.TierConsensus)
		s.restart()
		assert.Zero(t, s.platform.takeWrites())

		for _, req := range []*opennotes.Request{applied, proposed} {
			post := adapter.PostOf(req)
			s.hidePost(post)
			s.expectHidden(post, true)
			assert.Equal(t, adapter.CodeCannotUnhide, adapter.CodeOf(s.UnhidePost(t.Context(), carol, post)))
		}
		assert.Empty(t, s.takeFailures())
	})
}

func TestHoldKeepsOnlyAnotherProgramsProposalWaiting(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Hold = func(context.Context, *opennotes.Action) bool { return true }
		applied, proposed := s.oldRequest("applied"), s.oldRequest("proposed")
		s.propose(applied, opennotes.TierImmediate)
		s.propose(proposed, opennotes.TierConsensus)
		s.restart()
		s.expectHidden(adapter.PostOf(applied), true)
		s.expectHidden(adapter.PostOf(proposed), false)

		s.hidePost(adapter.PostOf(proposed))
		s.expectHidden(adapter.PostOf(proposed), true)
		for _, req := range []*opennotes.Request{applied, proposed} {
			s.unhidePost(adapter.PostOf(req))
			s.expectHidden(adapter.PostOf(req), false)
		}
		assert.Len(t, s.needsNote(bob, all), 2)
	})
}

func TestAPlatformThatCannotHideSaysSo(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Platform = withoutHide{s.platform}
		s.restart()
		post, _ := s.shownNote("p")
		s.stub.ClearCalls()
		err := s.HidePost(t.Context(), carol, post)
		assert.Equal(t, adapter.CodeCannotHide, adapter.CodeOf(err))
		assert.ErrorContains(t, err, "a Hide method")
		assert.Equal(t, adapter.CodeCannotUnhide, adapter.CodeOf(s.UnhidePost(t.Context(), carol, post)))
		assert.Empty(t, s.writes())
	})
}

func TestAHiddenPostIsClosedToMembers(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post, shown := s.shownNote("p")
		unrated := s.writeOn(guildMember("guild", "dave"), post)
		post = s.editPost(post, "Another claim.")
		pending := s.flag(bob, post)
		s.hidePost(post)
		s.expect()

		ctx := t.Context()
		s.stub.ClearCalls()
		_, _, flagErr := s.Flag(ctx, bob, post)
		for name, err := range map[string]error{
			"Request": second(s.Request(ctx, bob, pending.ID)),
			"Note":    second(s.Note(ctx, bob, shown.ID)),
			"NotesOn": second(s.NotesOn(ctx, bob, post)),
			"Flag":    flagErr,
			"Write":   second(s.Write(ctx, bob, shown.RequestID, misleading, "A source.")),
			"WriteOn": second(s.WriteOn(ctx, bob, post, misleading, "A source.")),
			"Rate":    second(s.Rate(ctx, bob, unrated.ID, opennotes.Helpful)),
			"Edit":    second(s.Edit(ctx, guildMember("guild", "dave"), unrated.ID, "Edited.")),
			"Delete":  s.Delete(ctx, bob, shown.ID),
		} {
			assert.Equal(t, adapter.CodeNotFound, adapter.CodeOf(err), name)
		}
		assert.Equal(t, adapter.CodePostHidden, adapter.CodeOf(second(s.Rate(ctx, carol, unrated.ID, opennotes.Helpful))))
		assert.Empty(t, s.writes())
		assert.Empty(t, s.needsNote(bob, all))
		assert.Empty(t, s.needsRating(bob, all))

		s.restart()
		s.expect()
		s.unhidePost(post)
		s.expect("reply on p (edited): A source.", "announcement on p (edited): A source.")
		assert.Equal(t, []opennotes.RequestID{pending.ID}, s.needsNote(bob, all))
		assert.Equal(t, []opennotes.NoteID{unrated.ID}, s.needsRating(bob, all))
	})
}

func TestUnhidePostLiftsTheHidesOfEveryRevision(t *testing.T) {
	onRunningSite(t, func(_ *testing.T, s *site) {
		post, note := s.shownNote("p")
		edited := s.flag(bob, s.editPost(post, "Another claim."))
		s.hide(&opennotes.Request{ID: note.RequestID})
		s.expectHidden(post, true)
		s.propose(edited, opennotes.TierImmediate)
		s.hide(edited)
		s.expect()

		s.unhidePost(post)
		s.expect("reply on p (edited): A source.")
		s.expectHidden(post, false)
	})
}

func TestUnhidePostWorksStraightAfterHidePostAnyNumberOfTimes(t *testing.T) {
	for _, pause := range []time.Duration{0, 500 * time.Millisecond, 2 * time.Second, 2500 * time.Millisecond, 3 * time.Second, toAct} {
		t.Run(pause.String(), func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				post, _ := s.shownNote("p")
				flagged := s.addPost("flagged")
				s.flag(bob, flagged)
				for range 6 {
					for _, post := range []adapter.Post{post, flagged} {
						s.hidePost(post)
						wait(pause)
						s.unhidePost(post)
						wait(pause)
					}
				}
				s.expect(replyOnP) // at once, since hides are no flips
				s.expectHidden(post, false)
				s.expectHidden(flagged, false)
				assert.Len(t, s.needsNote(alice, all), 1)

				s.hidePost(post)
				s.expectHidden(post, true)
			})
		})
	}
}

func TestUnhidePostFailsWhereItCannotAct(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		code := func(who opennotes.Identity) adapter.Code { return adapter.CodeOf(s.UnhidePost(t.Context(), who, post)) }
		assert.Equal(t, adapter.CodeOnlyModeratorUnhides, code(alice))
		assert.Equal(t, adapter.CodeNotHidden, code(carol))
		s.hidePost(post)
		s.unhidePost(post)
		s.expectHidden(post, false)
		assert.Equal(t, adapter.CodeNotHidden, code(carol))

		action := s.hide(s.flag(bob, post))
		s.expectHidden(post, true)
		s.move(action, opennotes.ActionRetroReview, opennotes.ActionConfirmed)
		assert.Equal(t, adapter.CodeHideIsFinal, code(carol))
		s.expectHidden(post, true)
	})
}

func TestUnhidingAgainActsAgainAfterThePlatformRefused(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		s.restart()
		post, _ := s.shownNote("p")
		s.hidePost(post)
		s.expect()
		s.platform.refuse("Unhide", errLocked)
		s.unhidePost(post)
		s.expect()
		s.platform.interfere(nil)
		s.unhidePost(post)
		s.expect(replyOnP)
		s.expectHidden(post, false)
	})
}

func TestAPostMayMoveBetweenAHideAndItsUndo(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post, note := s.shownNote("p")
		s.hidePost(post)
		s.expect()
		s.platform.MovePost(post, "elsewhere")
		post.ChannelID = "elsewhere"
		assert.ErrorIs(t, second(s.Note(t.Context(), bob, note.ID)), opennotes.ErrNotFound)
		assert.ErrorIs(t, second(s.WriteOn(t.Context(), bob, post, misleading, "A source.")), opennotes.ErrNotFound)
		s.hidePost(post) // so that it has a hide in each channel
		s.expect()

		s.unhidePost(post)
		s.expect(replyOnP)
		s.expectHidden(post, false)
		assert.Equal(t, "elsewhere", s.platform.Messages()[0].Post.ChannelID)
	})
}

func TestAHideWhoseAnswerIsLostIsCarriedOutOnce(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		s.flag(bob, post)
		s.inject(serverstub.Fault{Route: "POST /moderation-actions", Times: 1, LoseAnswer: true, Status: http.StatusGatewayTimeout})
		s.hidePost(post)
		s.expectHidden(post, true)
		assert.Equal(t, 1, s.platform.takeCalls("Hide"))
	})
}

func TestHidePostTriesNoOtherTierAfterAnUnknownOutcome(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		s.flag(bob, post)
		s.expectOneTierAfterAnUnknownOutcome(func() error { return s.HidePost(t.Context(), carol, post) })
	})
}

// hidesFromAll is a platform on which even the bot cannot read a hidden post.
type hidesFromAll struct{ *flakyPlatform }

func (p hidesFromAll) Read(ctx context.Context, post adapter.Post) (adapter.Post, error) {
	if p.Hidden(post) {
		return adapter.Post{}, adapter.ErrGone
	}
	return p.flakyPlatform.Read(ctx, post)
}

func TestAHiddenPostThatReadsAsGoneComesBack(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Platform = hidesFromAll{s.platform}
		s.restart()
		noted, note := s.shownNote("p")
		flagged := s.addPost("flagged")
		s.flag(bob, flagged)
		s.platform.interfere(func(_ context.Context, method string, do func() error) error {
			if method == "Hide" {
				defer time.Sleep(2 * time.Second) // it reads as gone before it is recorded as hidden
			}
			return do()
		})
		for _, post := range []adapter.Post{noted, flagged} {
			s.hidePost(post)
			until(func() bool { return s.platform.Hidden(post) })
			s.refresh(post.ID)
			s.needsNote(bob, all)
			s.expect()
		}
		assert.Equal(t, adapter.ReasonPostHidden, s.state(note).Reason)

		s.unhidePost(noted)
		s.unhidePost(flagged)
		s.expect(replyOnP)
		assert.Len(t, s.needsNote(bob, all), 1)
		assert.Empty(t, s.takeFailures())
	})
}

func TestAHideCanBeTakenBackBeforeRunHasSeenIt(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.Adapter = s.open()
		post := s.addPost("p")
		s.hidePost(post)
		s.unhidePost(post)
		s.restart()
		assert.Zero(t, s.platform.takeWrites())
	})
}

func TestHidesAndRepostsDoNotCountAsFlips(t *testing.T) {
	onRunningSite(t, func(_ *testing.T, s *site) {
		post, note := s.shownNote("p")
		for range 3 {
			s.hidePost(post)
			s.expect()
			s.unhidePost(post)
			s.expect(replyOnP)
			s.platform.DeleteMessage(s.platform.Messages()[0].ID)
			s.refresh(post.ID)
			s.expect(replyOnP)
		}
		s.score(note, 20)
		s.expect()
		s.score(note, 80)
		s.expect(replyOnP)
	})
}
