package adapter_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

func TestNotesOnGivesEveryRevisionsNotesWithTheirTrueState(t *testing.T) {
	r := newRig(t, setup{})
	ctx := t.Context()
	post := adapter.Post{ID: "456", ChannelID: "general", Text: "A claim."}
	r.write(stranger, r.flag(stranger, post))
	r.write(alice, r.flag(alice, adapter.Post{ID: "456", ChannelID: "another channel"}))
	original := r.flag(alice, post)
	post.Text = "A milder claim."
	edited := r.flag(alice, post)

	dismissed := r.write(alice, original)
	require.NoError(t, r.Dismiss(ctx, carol, dismissed.ID))
	require.NoError(t, r.Publish(ctx, carol, r.write(bob, original).ID))
	r.rate(dismissed, 5) // the server forgets both rulings
	r.rate(r.write(alice, edited), 5)
	r.rate(r.write(bob, edited), 2)
	r.poll()

	states, err := r.NotesOn(ctx, bob, post)
	require.NoError(t, err)
	var lines []string
	for _, s := range states {
		lines = append(lines, fmt.Sprintf("%v, shown=%t own=%t earlier=%t", s, s.Shown, s.Own, adapter.Edited(s.Request, post.Text)))
		alone, err := r.Note(ctx, bob, s.Note.ID)
		require.NoError(t, err)
		assert.Equal(t, s, alone)
	}
	assert.Equal(t, []string{
		"has 2 of 5 ratings, shown=false own=true earlier=false",
		"is rated helpful, shown=true own=false earlier=false",
		"was published by a moderator, shown=true own=true earlier=true",
		"was dismissed by a moderator, shown=false own=false earlier=true",
	}, lines)
}

func TestANoteWhoseRequestWasClearedCanStillBeTakenDown(t *testing.T) {
	r := newRig(t, setup{config: adapter.Config{
		CanSee: func(_ context.Context, who opennotes.Identity, _ string) (bool, error) { return who != bob, nil },
	}})
	ctx := t.Context()
	note := r.write(alice, r.flag(alice, adapter.Post{ChannelID: "staff"}))
	r.clearRequests()

	state, err := r.Note(ctx, carol, note.ID)
	require.NoError(t, err)
	assert.Nil(t, state.Request)
	assert.ErrorIs(t, second(r.Note(ctx, bob, note.ID)), opennotes.ErrNotFound, "it is still private")
	assert.ErrorIs(t, r.Publish(ctx, carol, note.ID), opennotes.ErrInvalidArgument, "nothing could show it")
	assert.NoError(t, r.Dismiss(ctx, carol, note.ID))
	assert.NoError(t, r.Delete(ctx, alice, note.ID))
}

func TestASecondWriteReturnsTheFirstNoteBesideItsError(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{})
	note := r.write(alice, req)
	r.write(bob, req)
	again, err := r.Write(t.Context(), alice, req.ID, misleading, "Another source.")
	assert.ErrorIs(t, err, opennotes.ErrConflict)
	assert.Equal(t, "You have already written a note on that post.", adapter.Explain(err))
	assert.Equal(t, note, again)
}
