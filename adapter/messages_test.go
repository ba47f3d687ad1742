//go:build go1.25

package adapter_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

var (
	errDown   = errors.New("the platform is down")
	errLocked = fmt.Errorf("%w: the thread is locked", publish.ErrPermanent)
)

func TestANotesMessageFollowsItsState(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		note := s.writeOn(alice, s.addPost("p"))
		s.expect(announcementOnP)
		announcement := s.platform.Messages()[0]
		assert.False(t, s.state(note).Shown)

		require.NoError(t, second(s.Edit(t.Context(), alice, note.ID, "A better source.")))
		s.expect("announcement on p: A better source.")

		s.vote(note, 5, opennotes.Helpful)
		s.expect("reply on p: A better source.")
		assert.Equal(t, announcement.ID, s.platform.Messages()[0].ID, "the reply is an edit of the announcement")
		assert.True(t, s.state(note).Shown)

		s.vote(note, 5, opennotes.NotHelpful)
		s.expect()
		require.NoError(t, s.Publish(t.Context(), carol, note.ID))
		s.expect("reply on p: A better source.")
		assert.NotEqual(t, announcement.Nonce, s.platform.Messages()[0].Nonce)
		require.NoError(t, s.Dismiss(t.Context(), carol, note.ID))
		s.expect()
	})
}

func TestAnAnnouncementGoesWhenNoRatingsAreWanted(t *testing.T) {
	for name, end := range map[string]func(*site, *opennotes.Note){
		"voted down": func(s *site, note *opennotes.Note) { s.vote(note, 5, opennotes.NotHelpful) },
		"dismissed":  func(s *site, note *opennotes.Note) { require.NoError(s.t, s.Dismiss(s.t.Context(), carol, note.ID)) },
		"deleted":    func(s *site, note *opennotes.Note) { require.NoError(s.t, s.Delete(s.t.Context(), alice, note.ID)) },
	} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(_ *testing.T, s *site) {
				note := s.writeOn(alice, s.addPost("p"))
				s.expect(announcementOnP)
				end(s, note)
				s.expect()
				s.scoringRun() // which gives a dismissed note its old status
				s.restart()
				s.expect()
			})
		})
	}
}

func TestANoteIsFirstAnnouncedOnlyInItsFirstDay(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		old := s.oldNote("old")
		wait(2 * time.Hour)
		s.oldNote("p")
		wait(23 * time.Hour)
		s.restart()
		s.expect(announcementOnP)

		s.stop()
		wait(48 * time.Hour)
		s.restart()
		s.expect(announcementOnP)
		s.vote(old, 5, opennotes.Helpful)
		s.expect(announcementOnP, "reply on old: A source.")
	})
}

func TestAMessageSaysWhenItsPostWasEdited(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		note := s.writeOn(alice, post)
		s.editPost(post, "Another claim.")
		s.expect("announcement on p (edited): A source.")
		s.vote(note, 5, opennotes.Helpful)
		s.expect("reply on p (edited): A source.")
		assert.True(t, s.state(note).PostEdited)

		s.editPost(post, post.Text+"\x00\n")
		s.expect(replyOnP)
		assert.False(t, s.state(note).PostEdited)
	})
}

func TestADeletedPostIsAStateAndNoFailure(t *testing.T) {
	for name, postID := range map[string]string{"a short id": "p", "an id that the server cannot store": strings.Repeat("p", 65)} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				post, note := s.shownNote(postID)
				s.platform.DeletePost(post)
				s.refresh(post.ID)
				for range 2 {
					s.expect()
					assert.Zero(t, s.Status().Publisher.Failing)
					assert.False(t, s.state(note).Shown)
					s.restart()
				}

				s.platform.RestorePost(post)
				s.refresh(post.ID)
				s.expect("reply on " + postID + ": A source.")
				for _, event := range s.takeEvents() {
					assert.NoError(t, event.Err)
				}
			})
		})
	}
}

func TestAPostThatIsDeletedUnseenGetsNoReply(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		note := s.writeOn(alice, post)
		s.platform.DeletePost(post)
		s.voteElsewhere(note, 5, opennotes.Helpful)
		s.expect()
		s.platform.takeCalls()
		wait(5 * time.Hour)
		assert.Zero(t, s.platform.takeCalls("Read", "Put"), "it is not tried again and again")

		s.platform.RestorePost(post)
		s.refresh(post.ID)
		s.expect(replyOnP)
	})
}

func TestAMessageThatSomeoneDeletedIsPostedAgain(t *testing.T) {
	for name, idToRefresh := range map[string]func(adapter.Message) string{
		"by its own id":    func(m adapter.Message) string { return m.ID },
		"by its post's id": func(m adapter.Message) string { return m.Post.ID },
	} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				s.shownNote("p")
				for range 5 { // more often than a verdict may flip without a wait
					deleted := s.platform.Messages()[0]
					s.platform.DeleteMessage(deleted.ID)
					s.refresh(idToRefresh(deleted))
					s.expect(replyOnP)
					assert.NotEqual(t, deleted.Nonce, s.platform.Messages()[0].Nonce)
				}
			})
		})
	}
}

func TestADismissalRemovesAMessageWhoseAnswerWasLost(t *testing.T) {
	for name, crashes := range map[string]bool{"in the same process": false, "after a restart": true} {
		t.Run(name, func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				s.restart()
				_, note := s.shownNote("p")
				deleted := s.platform.Messages()[0]
				s.platform.DeleteMessage(deleted.ID)
				s.platform.interfere(func(_ context.Context, method string, do func() error) error {
					if err := do(); err != nil || method != "Put" {
						return err
					}
					return errDown
				})
				s.refresh(deleted.ID)
				s.expect(replyOnP)
				require.NotEmpty(t, s.takeFailures())
				if crashes {
					s.stop()
					s.Adapter = s.open()
				}
				require.NoError(t, s.Dismiss(t.Context(), carol, note.ID))
				if crashes {
					s.restart()
				}
				s.expect()
			})
		})
	}
}

func TestALostAnswerPostsNoSecondMessage(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.restart()
		s.platform.loseAnswers("Put")
		note := s.writeOn(alice, s.addPost("p"))
		s.expect(announcementOnP)
		s.restart()
		s.expect(announcementOnP)
		s.platform.interfere(nil)
		s.vote(note, 5, opennotes.Helpful)
		s.expect(replyOnP)
		assert.True(t, s.state(note).Shown)
	})
}

// A platform reports the bot's own edits too, so an edit in answer to one would never end.
func TestRefreshOfTheBotsOwnMessageChangesNothing(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		s.shownNote("p")
		s.platform.takeWrites()
		s.takeEvents()
		s.refresh(s.platform.Messages()[0].ID)
		s.refresh("a post without notes")
		s.expect(replyOnP)
		assert.Zero(t, s.platform.takeWrites())
		assert.Empty(t, s.takeEvents())
	})
}

func TestSinceLeavesOlderNotesAndActionsAlone(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		helpful, unrated := s.oldNote("p"), s.oldNote("unrated")
		s.voteElsewhere(helpful, 5, opennotes.Helpful)
		require.NoError(t, second(s.client.Notes.ForcePublish(t.Context(), carol, s.oldNote("published").ID)))
		hidden := s.oldRequest("hidden")
		s.propose(hidden, opennotes.TierImmediate)
		wait(time.Minute)
		s.options.Since = time.Now()
		s.restart()
		s.vote(unrated, 5, opennotes.Helpful)
		s.expect()
		assert.Zero(t, s.platform.takeWrites())

		s.writeOn(alice, s.addPost("new"))
		require.NoError(t, s.Publish(t.Context(), carol, helpful.ID))
		require.NoError(t, s.HidePost(t.Context(), carol, adapter.PostOf(hidden)))
		s.expect("announcement on new: A source.", replyOnP)
		assert.True(t, s.platform.Hidden(adapter.PostOf(hidden)))

		s.options.Since = time.Now()
		s.restart()
		s.expect("announcement on new: A source.", replyOnP)
		assert.Empty(t, s.takeFailures())
	})
}

func TestTheSameNoteOnTwoRevisionsGetsOneReply(t *testing.T) {
	for name, moves := range map[string]bool{"in one channel": false, "after a move": true} {
		t.Run(name, func(t *testing.T) {
			onRunningSite(t, func(t *testing.T, s *site) {
				post, older := s.shownNote("p")
				if moves {
					s.platform.MovePost(post, "elsewhere")
					post.ChannelID = "elsewhere"
				}
				post = s.editPost(post, "Another claim.")
				newer := s.writeOn(alice, post)
				s.vote(newer, 5, opennotes.Helpful)
				s.expect("reply on p (edited): A source.")
				assert.Equal(t, adapter.ReasonDuplicate, s.state(newer).Reason)

				require.NoError(t, s.Delete(t.Context(), alice, older.ID))
				s.expect(replyOnP)

				s.vote(s.writeOn(bob, post), 5, opennotes.Helpful)
				s.expect(replyOnP, replyOnP) // another author's is no twin
			})
		})
	}
}

func TestADismissedNoteDoesNotReturnOnAnotherRevision(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post, note := s.shownNote("p")
		require.NoError(t, s.Dismiss(t.Context(), carol, note.ID))
		twin := s.writeOn(alice, s.editPost(post, "Another claim."))
		s.vote(twin, 5, opennotes.Helpful)
		s.expect()
		require.NoError(t, s.Publish(t.Context(), carol, twin.ID))
		s.expect(replyOnP)
	})
}
