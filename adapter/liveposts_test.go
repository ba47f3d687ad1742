//go:build go1.25

package adapter_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

func TestAPostIsInNeedsNoteOnce(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		s.flag(bob, post)
		s.flag(bob, s.editPost(post, "A second claim."))
		post = s.editPost(post, "A third claim.")
		newest := s.flag(bob, post)
		assert.Equal(t, []opennotes.RequestID{newest.ID}, s.needsNote(alice, all))

		s.writeOn(alice, post)
		assert.Empty(t, s.needsNote(alice, all), "its earlier texts need no note")
	})
}

// withoutText is a platform that tells when a post was edited, and not what it says.
type withoutText struct {
	adapter.Platform
	editedAt time.Time
}

func (p withoutText) Read(ctx context.Context, post adapter.Post) (adapter.Post, error) {
	post, err := p.Platform.Read(ctx, post)
	post.Text = ""
	post.EditedAt = p.editedAt
	return post, err
}

func TestEditedAtServesWhereThePlatformGivesNoText(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Platform = withoutText{s.platform, time.Now().Add(time.Minute)}
		s.restart()
		noted, flagged := s.addPost("noted"), s.addPost("flagged")
		s.writeOn(alice, noted)
		s.flag(bob, flagged)
		wait(time.Minute)
		assert.Len(t, s.needsNote(bob, all), 1)

		s.writeOn(alice, s.editPost(flagged, "Another claim."))
		s.expect("announcement on noted (edited): A source.", "announcement on flagged: A source.")
		assert.Empty(t, s.needsNote(bob, all))
	})
}

func TestTwoPostsWithOneIDAreTwoPosts(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		one, other := s.addPost("17"), adapter.Post{ID: "17", ChannelID: "news", Text: "A claim."}
		s.platform.AddPost(other)
		s.flag(bob, one)
		s.flag(bob, other)
		assert.Len(t, s.needsNote(alice, all), 2)

		s.writeOn(alice, one)
		s.writeOn(alice, other)
		require.NoError(t, s.HidePost(t.Context(), carol, one))
		s.expect("announcement on 17: A source.")
		assert.Equal(t, "news", s.platform.Messages()[0].Post.ChannelID)
		assert.False(t, s.platform.Hidden(other))
		assert.Equal(t, adapter.CodeNotHidden, adapter.CodeOf(s.UnhidePost(t.Context(), carol, other)))
	})
}

func TestCanSeeIsAskedAboutWhereAPostIsNow(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.CanSee = func(_ context.Context, who opennotes.Identity, channel string) (bool, error) {
			return channel != "staff" || who == carol, nil
		}
		s.restart()
		flagged, noted := s.addPost("flagged"), s.addPost("noted")
		req, note := s.flag(alice, flagged), s.writeOn(alice, noted)
		for _, channel := range []string{"staff", "general", "staff"} {
			s.platform.MovePost(flagged, channel)
			s.platform.MovePost(noted, channel)
			visible := channel == "general"
			assert.Equal(t, visible, len(s.needsNote(bob, all)) == 1)
			assert.Equal(t, visible, len(s.needsRating(bob, all)) == 1)
			assert.Equal(t, visible, second(s.Request(t.Context(), bob, req.ID)) == nil)
			assert.Equal(t, visible, second(s.Note(t.Context(), bob, note.ID)) == nil)
			assert.Equal(t, visible, second(s.NotesOn(t.Context(), bob, noted)) == nil)
			assert.Len(t, s.needsNote(carol, all), 1)
		}

		s.platform.MovePost(noted, "general")
		s.platform.refuse("Read", errDown)
		assert.ErrorIs(t, second(s.Note(t.Context(), bob, note.ID)), errDown, "it may be anywhere by now")
	})
}

func TestADeletedPostLeavesTheQueuesAndIsReadOnce(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		live := s.oldRequest("live")
		var deleted []adapter.Post
		for i := range 200 {
			deleted = append(deleted, adapter.PostOf(s.oldRequest(fmt.Sprint("flagged", i))))
		}
		note := s.oldNote("noted")
		deleted = append(deleted, adapter.Post{ID: "noted"})
		for _, post := range deleted {
			s.platform.DeletePost(post)
		}
		s.restart()
		s.platform.takeCalls()
		for _, reads := range []int{202, 1, 1} {
			assert.Equal(t, []opennotes.RequestID{live.ID}, s.needsNote(bob, all))
			assert.Empty(t, s.needsRating(bob, all))
			wait(time.Minute)
			assert.LessOrEqual(t, s.platform.takeCalls("Read"), reads+1) // one is the publisher's
		}

		for _, post := range deleted[199:] {
			s.platform.RestorePost(post)
			s.refresh(post.ID)
		}
		assert.Len(t, s.needsNote(bob, all), 2)
		assert.Equal(t, []opennotes.NoteID{note.ID}, s.needsRating(bob, all))
	})
}

func TestADeletedPostTakesNoNote(t *testing.T) {
	onRunningSite(t, func(t *testing.T, s *site) {
		post := s.addPost("p")
		req := s.flag(bob, post)
		s.platform.DeletePost(post)
		assert.Equal(t, adapter.CodePostGone, adapter.CodeOf(second(s.Write(t.Context(), alice, req.ID, misleading, "A source."))))
		assert.Equal(t, adapter.CodePostGone, adapter.CodeOf(second(s.WriteOn(t.Context(), alice, post, misleading, "A source."))))
	})
}

func TestAPostsAuthorHasNoSayOnItsNotes(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.restart()
		pat := guildMember("guild", "pat")
		note := s.writeOn(alice, s.addPost("p"))
		assert.Empty(t, s.needsRating(pat, all))
		assert.Len(t, s.needsRating(bob, all), 1)
		for _, failure := range []error{nil, errDown} {
			if failure != nil {
				s.platform.refuse("Read", failure)
			}
			_, err := s.Rate(t.Context(), pat, note.ID, opennotes.NotHelpful)
			assert.ErrorIs(t, err, adapter.ErrNotAllowed)
			assert.Equal(t, adapter.CodeOwnPost, adapter.CodeOf(err))
		}
		assert.Empty(t, s.stub.CallsTo("POST /ratings"))
	})
}

func TestWriteOnIsOneWriteFlaggedOrNot(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.options.Allow = adapter.LimitWrites(2, time.Hour)
		s.restart()
		flagged := s.addPost("flagged")
		req := s.flag(bob, flagged)
		assert.Equal(t, req.ID, s.writeOn(alice, flagged).RequestID)
		s.writeOn(alice, s.addPost("unflagged"))

		s.stub.ClearCalls()
		_, err := s.WriteOn(t.Context(), alice, s.addPost("third"), misleading, "A source.")
		assert.Equal(t, adapter.CodeTooOften, adapter.CodeOf(err))
		_, err = s.WriteOn(t.Context(), bob, s.addPost("fourth"), misleading, " ")
		assert.Equal(t, adapter.CodeBlankNote, adapter.CodeOf(err))
		assert.Empty(t, s.writes(), "a refused note flags nothing")
	})
}
