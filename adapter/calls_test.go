//go:build go1.25

package adapter_test

// Counts of calls to the server are ceilings, and all of them stand in this file.

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// calls returns how many calls to the server a function makes.
func (r *rig) calls(f func()) int {
	r.stub.ClearCalls()
	f()
	return r.stub.CallCount("")
}

func TestWhatEachCommandCosts(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.Adapter = s.open()
		ctx := t.Context()
		for _, who := range []opennotes.Identity{alice, rater(0), carol} { // so that their profiles are known
			s.writeOn(who, s.addPost(who.UserID))
		}
		post := s.addPost("p")
		var req *opennotes.Request
		var note *opennotes.Note
		for _, c := range []struct {
			name    string
			ceiling int
			command func()
		}{
			{"Flag", 2, func() { req = s.flag(alice, post) }},
			{"Write", 2, func() { note = s.write(alice, req) }},
			{"WriteOn", 3, func() { s.writeOn(alice, s.addPost("unflagged")) }},
			{"Edit", 2, func() { require.NoError(t, second(s.Edit(ctx, alice, note.ID, "Edited."))) }},
			{"Rate", 3, func() { s.vote(note, 1, opennotes.Helpful) }},
			{"Note", 2, func() { s.state(note) }},
			{"NotesOn", 2, func() { require.NoError(t, second(s.NotesOn(ctx, alice, post))) }},
			{"NeedsNote", 3, func() { s.needsNote(alice, 10) }},
			{"NeedsRating", 1, func() { s.needsRating(alice, 10) }},
			{"Refresh", 0, func() { s.refresh(post.ID) }},
			{"Publish", 5, func() { s.publish(note) }},
			{"Dismiss", 4, func() { s.dismiss(note) }},
			{"Reopen", 1, func() { s.reopen(note) }},
			{"HidePost", 4, func() { s.hidePost(post) }},
			{"UnhidePost", 3, func() { s.unhidePost(post) }},
			{"Delete", 6, func() { require.NoError(t, s.Delete(ctx, alice, note.ID)) }},
		} {
			calls := s.calls(c.command)
			t.Log(c.name, calls)
			assert.LessOrEqual(t, calls, c.ceiling, c.name)
			assert.LessOrEqual(t, s.stub.CallCount("GET /notes/{id}"), 1, "%s reads its note once", c.name)
		}
	})
}

func TestACrowdThatFlagsOnePostSharesItsCalls(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.Adapter = s.open()
		post := s.addPost("p")
		calls := s.calls(func() {
			together(200, func(i int) {
				_, _, err := s.Flag(t.Context(), rater(i), post)
				assert.NoError(t, err)
			})
		})
		assert.LessOrEqual(t, calls, 3)
	})
}

func TestHiddenPostsCostNeedsNoteLittle(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		want := s.oldRequest("live")
		for i := range 3000 {
			s.propose(s.oldRequest(fmt.Sprint(i)), opennotes.TierImmediate)
		}
		s.options.Client = s.client // or the hides would take an hour
		s.restart()
		require.Equal(t, 3000, s.platform.takeCalls("Hide"))
		calls := s.calls(func() { assert.Equal(t, []opennotes.RequestID{want.ID}, s.needsNote(bob, 10)) })
		assert.LessOrEqual(t, calls, 3)
		assert.Zero(t, s.stub.CallCount("GET /moderation-actions"))
	})
}

// The requests of these posts are still pending, since an earlier program hid them.
func TestPostsThatWereHiddenBeforeCostNeedsNoteAListForEachHundred(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		want := s.oldRequest("live")
		for i := range 300 {
			s.propose(s.oldRequest(fmt.Sprint(i)), opennotes.TierImmediate)
		}
		s.options.HandledBefore = time.Now().Add(time.Second)
		s.restart()
		s.platform.takeCalls()
		calls := s.calls(func() { assert.Equal(t, []opennotes.RequestID{want.ID}, s.needsNote(bob, 10)) })
		assert.LessOrEqual(t, calls, 3+3)
		assert.LessOrEqual(t, s.platform.takeCalls("Read"), 1)
	})
}

// Half of the 250 notes have a verdict, a run takes 10 s, and a member rates every 6 s.
func TestTheBackgroundCallsOfABusyCommunity(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		var notes []*opennotes.Note
		for i := range 250 {
			notes = append(notes, s.oldNote(fmt.Sprint(i)))
			s.voteElsewhere(notes[i], []int{5, 1, 5, 3}[i%4], []opennotes.Helpfulness{opennotes.Helpful, opennotes.NotHelpful}[i/2%2])
		}
		s.options.Interval = 0
		s.restart()
		wait(10 * time.Minute)

		const minutes, ratings, callsOfARating = 10, 100, 4 // one looks up the new member
		random := rand.New(rand.NewPCG(1, 2))
		calls := s.calls(func() {
			for i := range ratings {
				took := timed(func() {
					require.NoError(t, second(s.Rate(t.Context(), rater(10+i), notes[random.IntN(250)].ID, opennotes.Helpful)))
				})
				wait(6*time.Second - took)
			}
		})
		perMinute := (calls - ratings*callsOfARating) / minutes
		t.Log(perMinute, "a minute")
		assert.LessOrEqual(t, perMinute, 40)
	}, serverstub.WithScoringDuration(10*time.Second))
}

// quickNote writes a note on a new post, in half the calls that the adapter would make.
func (r *rig) quickNote(who opennotes.Identity) *opennotes.Note {
	r.posts++
	req, err := r.client.Requests.Create(r.t.Context(), who, opennotes.CreateRequestParams{ExternalID: fmt.Sprint(r.posts), Content: "A claim."})
	require.NoError(r.t, err)
	note, err := r.client.Notes.Create(r.t.Context(), who, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "A source.", Classification: misleading})
	require.NoError(r.t, err)
	return note
}

// Each history is newer than the rows that are wanted, which is the costly order.
func TestTheFirstTenRowsCostAFewCalls(t *testing.T) {
	const history = 2000
	for name, c := range map[string]struct {
		add                    func(*rig)
		needsNote, needsRating int // calls
	}{
		"notes that the member has rated": {func(r *rig) {
			_, err := r.client.Ratings.Rate(r.t.Context(), bob, r.quickNote(alice).ID, opennotes.Helpful)
			require.NoError(r.t, err)
		}, 5, 2},
		"the member's own notes": {func(r *rig) { r.quickNote(bob) }, 5, 22},
		"ruled notes": {func(r *rig) {
			note, err := r.client.Notes.Dismiss(r.t.Context(), carol, r.quickNote(alice).ID)
			require.NoError(r.t, err)
			require.NoError(r.t, r.stub.SetNoteStatus(note.ID, opennotes.NoteNeedsMoreRatings))
		}, 5, 22},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true, noScoring: true})
			var requests []opennotes.RequestID
			var notes []opennotes.NoteID
			for range 10 {
				requests = slices.Insert(requests, 0, r.flag(alice, adapter.Post{}).ID)
				notes = slices.Insert(notes, 0, r.note(alice).ID)
			}
			for range history {
				c.add(r)
			}
			require.NoError(t, second(r.client.Profiles.ID(t.Context(), bob)))
			r.stub.ClearCalls()
			assert.Equal(t, requests, r.needsNote(bob, 10))
			assert.LessOrEqual(t, r.stub.CallCount(""), c.needsNote)
			r.stub.ClearCalls()
			assert.Equal(t, notes, r.needsRating(bob, 10))
			assert.LessOrEqual(t, r.stub.CallCount(""), c.needsRating)
		})
	}
}

func TestRuledPostsCostNeedsNoteLittle(t *testing.T) {
	for name, c := range map[string]struct {
		dismiss  func(*rig, opennotes.NoteID) error
		maxCalls int
	}{
		"nothing, if ruled through the adapter": {func(r *rig, id opennotes.NoteID) error {
			return r.Dismiss(r.t.Context(), carol, id)
		}, 5},
		"three calls for each hundred, if ruled elsewhere": {func(r *rig, id opennotes.NoteID) error {
			return second(r.client.Notes.Dismiss(r.t.Context(), carol, id))
		}, 5 + 3*4},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{noSocket: true})
			req := r.flag(alice, adapter.Post{})
			for range 400 {
				require.NoError(t, c.dismiss(r, r.quickNote(alice).ID))
			}
			r.scoringRun()
			r.stub.ClearCalls()
			assert.Equal(t, []opennotes.RequestID{req.ID}, r.needsNote(bob, 10))
			assert.LessOrEqual(t, r.stub.CallCount(""), c.maxCalls)
		})
	}
}
