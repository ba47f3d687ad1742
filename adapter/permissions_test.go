package adapter_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

func TestWhoMayDoWhat(t *testing.T) {
	admin := guildMember("guild", "ada")
	admin.Admin = true
	trusted := bob
	trusted.TrustLevel = 4
	reading := []string{"Note", "Request"}
	moderating := []string{"Write", "Rate", "Delete", "Publish", "Dismiss", "Hide"}
	for role, c := range map[string]struct {
		who opennotes.Identity
		may []string
	}{
		"the author":                  {alice, []string{"Edit", "Delete"}},
		"an author who moderates":     {asModerator(alice), []string{"Edit", "Delete", "Publish", "Dismiss", "Hide"}},
		"the author, spelled oddly":   {opennotes.Identity{Platform: " DisCord", Scope: "guild\t", UserID: " alice "}, []string{"Edit", "Delete"}},
		"a member with the top trust": {trusted, []string{"Write", "Rate"}},
		"a moderator":                 {carol, moderating},
		"an admin":                    {admin, moderating},
	} {
		r := newRig(t, setup{})
		for name, op := range callsByID {
			note := r.note(alice)
			r.stub.ClearCalls()
			err := op.call(t.Context(), r.Adapter, c.who, op.id(note))
			switch {
			case slices.Contains(append(reading, c.may...), name):
				assert.NoError(t, err, "%s: %s", role, name)
			case name == "Write":
				assert.ErrorIs(t, err, opennotes.ErrConflict, role)
			default:
				assert.ErrorIs(t, err, adapter.ErrNotAllowed, "%s: %s", role, name)
				assert.NotErrorIs(t, err, opennotes.ErrNotFound)
				assert.Empty(t, r.writes(), "%s: %s", role, name)
			}
		}
	}
}

func TestAForeignOrJunkIDIsLikeOneThatNeverExisted(t *testing.T) {
	asked := 0
	r := newRig(t, setup{config: adapter.Config{
		Allow: func(context.Context, adapter.Attempt) error { asked++; return nil },
		CanSee: func(_ context.Context, who opennotes.Identity, channel string) (bool, error) {
			return channel != "staff" || who == bot, nil
		},
	}})
	own := r.note(alice)
	foreign := r.note(stranger)
	private := r.write(bot, r.flag(bot, adapter.Post{ChannelID: "staff"}))
	sameScopeElsewhere := r.note(opennotes.Identity{Platform: opennotes.PlatformMatrix, Scope: "guild", UserID: "alice"})
	r.stub.ClearCalls()
	asked = 0

	for name, op := range callsByID {
		ofTheOtherKind := byID{onRequest: !op.onRequest}.id(own)
		for _, who := range []opennotes.Identity{bob, carol} {
			want := op.call(t.Context(), r.Adapter, who, neverAnID)
			require.ErrorIs(t, want, opennotes.ErrNotFound, name)
			for _, id := range []string{
				op.id(foreign), strings.ToUpper(op.id(foreign)), op.id(private), op.id(sameScopeElsewhere), ofTheOtherKind,
				"", " ", ".", "..", "\x00", "\xff", "456", "../requests", strings.Repeat("a", 2<<20),
				op.id(own) + "/ratings", op.id(own) + "?x", "/" + op.id(own) + "/", op.id(own) + "\x00",
			} {
				err := op.call(t.Context(), r.Adapter, who, id)
				require.ErrorIs(t, err, opennotes.ErrNotFound, "%s %.50q", name, id)
				assert.EqualError(t, err, want.Error())
				assert.Equal(t, adapter.Explain(want), adapter.Explain(err))
				assert.NotErrorIs(t, err, adapter.ErrNotAllowed)
				assert.NotErrorIs(t, err, opennotes.ErrInvalidArgument)
				assert.NotErrorAs(t, err, new(*opennotes.APIError))
			}
		}
	}
	_, err := r.Edit(t.Context(), alice, foreign.ID, "")
	assert.ErrorIs(t, err, opennotes.ErrNotFound, "the id is checked before the text")
	assert.Empty(t, r.writes())
	assert.Zero(t, asked)
}

func TestOtherSpellingsOfAnIDReachTheSameRow(t *testing.T) {
	r := newRig(t, setup{})
	for _, spell := range []func(string) string{
		strings.ToUpper,
		func(id string) string { return " " + id + "\n" },
		func(id string) string { return "{" + id + "}" },
		func(id string) string { return "urn:uuid:" + id },
		func(id string) string { return strings.ReplaceAll(id, "-", "") },
	} {
		for name, op := range callsByID {
			id := op.id(r.note(alice))
			r.stub.ClearCalls()
			require.NoError(t, op.call(t.Context(), r.Adapter, op.permitted(), spell(id)), "%s %q", name, spell(id))
			assert.Equal(t, id, path.Base(r.stub.Calls()[0].Path))
		}
		_, err := r.Rate(t.Context(), alice, opennotes.NoteID(spell(string(r.note(alice).ID))), opennotes.Helpful)
		assert.ErrorIs(t, err, adapter.ErrNotAllowed)
	}
}

func TestOnePersonCannotRateTheirNoteFromFiveRooms(t *testing.T) {
	r := newRig(t, setup{})
	eve := opennotes.Identity{Platform: opennotes.PlatformMatrix, Scope: "!home:example.org", UserID: "@eve:example.org", Admin: true}
	note := r.note(eve)
	r.stub.ClearCalls()
	for i := range 5 {
		eve.Scope = opennotes.PlatformCommunityID(fmt.Sprintf("!room%d:example.org", i))
		_, err := r.Rate(t.Context(), eve, note.ID, opennotes.Helpful)
		assert.ErrorIs(t, err, opennotes.ErrNotFound)
	}
	assert.Empty(t, r.writes())
}

// rewriting is a transport that replaces texts in the answers about notes.
type rewriting struct{ replacer *strings.Replacer }

func (w *rewriting) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil || !strings.Contains(req.URL.Path, "/notes") {
		return resp, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	resp.Body = io.NopCloser(strings.NewReader(w.replacer.Replace(string(body))))
	return resp, err
}

// The recorded server refuses such a note. One may still come from an import.
func TestANoteOnAnotherCommunitysRequestDoesNotReachThatRequest(t *testing.T) {
	transport := &rewriting{strings.NewReplacer()}
	r := newRig(t, setup{client: []opennotes.Option{opennotes.WithHTTPClient(&http.Client{Transport: transport})}})
	foreign := r.note(stranger)
	note := r.write(alice, r.flag(alice, adapter.Post{ID: "456"}))
	transport.replacer = strings.NewReplacer(string(note.RequestID), string(foreign.RequestID))

	state, err := r.Note(t.Context(), bob, note.ID)
	require.NoError(t, err)
	require.Equal(t, foreign.RequestID, state.Note.RequestID)
	assert.Nil(t, state.Request)
	states, err := r.NotesOn(t.Context(), bob, adapter.Post{ID: "456"})
	require.NoError(t, err)
	assert.Empty(t, states)
	require.NoError(t, r.Dismiss(t.Context(), carol, note.ID))
	require.NoError(t, r.Delete(t.Context(), carol, note.ID))
	assert.Empty(t, r.stub.CallsTo("PATCH /requests/{id}"))
}

func TestANoteCannotBeEditedOnceJudged(t *testing.T) {
	for name, judge := range map[string]func(*rig, *opennotes.Note){
		"one rating": func(r *rig, note *opennotes.Note) { r.rate(note, 1) },
		"a ruling":   func(r *rig, note *opennotes.Note) { require.NoError(t, r.Publish(t.Context(), carol, note.ID)) },
		"a ruling that the server has forgotten": func(r *rig, note *opennotes.Note) {
			require.NoError(t, r.Dismiss(t.Context(), carol, note.ID))
			r.scoringRun()
		},
		"a verdict without ratings": func(r *rig, note *opennotes.Note) {
			require.NoError(t, r.stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{})
			note := r.note(alice)
			edited, err := r.Edit(t.Context(), alice, note.ID, "A better source.")
			require.NoError(t, err)
			assert.Equal(t, "A better source.", edited.Summary)

			judge(r, note)
			r.stub.ClearCalls()
			_, err = r.Edit(t.Context(), asModerator(alice), note.ID, "SPAM")
			assert.ErrorIs(t, err, adapter.ErrNotAllowed)
			assert.Empty(t, r.writes())
		})
	}
}

func TestBadArgumentsAreRefusedBeforeAllowIsAsked(t *testing.T) {
	asked := 0
	r := newRig(t, setup{config: adapter.Config{Allow: func(context.Context, adapter.Attempt) error { asked++; return nil }}})
	ctx := t.Context()
	note := r.note(alice)
	r.stub.ClearCalls()
	asked = 0
	flag := func(post adapter.Post) error {
		_, _, err := r.Flag(ctx, alice, post)
		return err
	}
	for name, err := range map[string]error{
		"an empty edit":           second(r.Edit(ctx, alice, note.ID, "")),
		"a blank note":            second(r.Write(ctx, bob, note.RequestID, misleading, " \x1f\n")),
		"no classification":       second(r.Write(ctx, bob, note.RequestID, "", "A source.")),
		"no helpfulness":          second(r.Rate(ctx, bob, note.ID, "")),
		"no user":                 second(r.Rate(ctx, guildMember("guild", " "), note.ID, opennotes.Helpful)),
		"a post without text":     flag(adapter.Post{ID: "1", Text: " "}),
		"a post without an id":    flag(adapter.Post{Text: "A claim."}),
		"a long id, not UTF-8":    flag(adapter.Post{ID: strings.Repeat("\xff", 100), Text: "A claim."}),
		"the notes on no post":    second(r.NotesOn(ctx, alice, adapter.Post{})),
		"a refresh of no post":    r.Refresh(ctx, bot, " "),
		"a refresh with no scope": r.Refresh(ctx, opennotes.Identity{}, "1"),
	} {
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument, name)
	}
	assert.Empty(t, r.writes())
	assert.Zero(t, asked)
}

func second[T any](_ T, err error) error { return err }

func TestAllowIsAskedOnceForEveryCallAndCanRefuseIt(t *testing.T) {
	errTooNew := errors.New("trust level 0 in group 17")
	var attempts []adapter.Attempt
	var answer error
	r := newRig(t, setup{config: adapter.Config{Allow: func(_ context.Context, attempt adapter.Attempt) error {
		attempts = append(attempts, attempt)
		return answer
	}}})
	post := adapter.Post{ID: "1", ChannelID: "general", AuthorID: "pat", Text: "A claim."}
	note := r.write(alice, r.flag(alice, post))
	assert.Equal(t, []adapter.Attempt{
		{Who: alice, Op: adapter.OpFlag, Post: post},
		{Who: alice, Op: adapter.OpWrite, Post: post, Text: "A source.", Classification: misleading},
	}, attempts)

	answer = errTooNew
	r.stub.ClearCalls()
	refused := func(op adapter.Op, err error) adapter.Attempt {
		t.Helper()
		assert.ErrorIs(t, err, adapter.ErrNotAllowed, op)
		assert.ErrorIs(t, err, errTooNew, op)
		assert.Equal(t, "You are not allowed to do that here.", adapter.Explain(err))
		require.Len(t, attempts, 1, op)
		defer func() { attempts = nil }()
		assert.Equal(t, op, attempts[0].Op)
		return attempts[0]
	}
	attempts = nil
	for name, op := range callsByID {
		spelledOddly := op.permitted()
		spelledOddly.Platform = " DISCORD"
		attempt := refused(op.op, op.call(t.Context(), r.Adapter, spelledOddly, op.id(note)))
		assert.Equal(t, op.permitted(), attempt.Who, name)
		assert.Equal(t, "general", attempt.Post.ChannelID, name)
		assert.Equal(t, !op.onRequest, attempt.Note.ID == note.ID, name)
	}
	_, _, err := r.Flag(t.Context(), alice, post)
	refused(adapter.OpFlag, err)
	refused(adapter.OpRead, second(r.NotesOn(t.Context(), alice, post)))
	for _, err := range r.NeedsNote(t.Context(), alice) {
		refused(adapter.OpRead, err)
	}
	assert.Empty(t, r.writes())

	answer = fmt.Errorf("rule 3: %w", adapter.Refuse("New members cannot rate yet."))
	_, err = r.Rate(t.Context(), bob, note.ID, opennotes.Helpful)
	assert.ErrorIs(t, err, adapter.ErrNotAllowed)
	assert.Equal(t, "New members cannot rate yet.", adapter.Explain(err))

	attempts = nil
	assert.ErrorIs(t, r.Publish(t.Context(), bob, note.ID), adapter.ErrNotAllowed)
	assert.Empty(t, attempts, "it is not asked about what the adapter refuses")
}

func TestTheStricterRulesOfOpenDoNotHoldUnderNew(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{AuthorID: bob.UserID})
	note := r.write(alice, req)
	assert.Len(t, r.needsRating(bob, all), 1)
	assert.NoError(t, second(r.Rate(t.Context(), bob, note.ID, opennotes.NotHelpful)))

	r.hide(req)
	require.NoError(t, r.Dismiss(t.Context(), carol, note.ID))
	r.poll()
	assert.NoError(t, second(r.Note(t.Context(), bob, note.ID)))
	assert.NoError(t, r.Delete(t.Context(), alice, note.ID))
}
