package adapter_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// These tests are about what other revisions, other programs and scoring leave behind.

func TestAHiddenPostsOtherRevisionsLeaveTheQueuesToo(t *testing.T) {
	r := newRig(t, setup{})
	r.flag(alice, adapter.Post{ID: "p", ChannelID: "a", Text: "First."})
	r.write(alice, r.flag(alice, adapter.Post{ID: "p", ChannelID: "a", Text: "Second."}))
	namesake := r.flag(alice, adapter.Post{ID: "p", ChannelID: "b"})
	_, err := r.Hide(t.Context(), carol, r.flag(alice, adapter.Post{ID: "p", ChannelID: "a", Text: "Third."}).ID)
	require.NoError(t, err)
	assert.Equal(t, []opennotes.RequestID{namesake.ID}, r.needsNote(bob, all))
	assert.Empty(t, r.needsRating(bob, all))
}

func TestANoteWhoseChannelIsLostIsKeptFromOtherMembers(t *testing.T) {
	moderatorsOnly := func(_ context.Context, who opennotes.Identity, _ string) (bool, error) { return who.Moderator, nil }
	r := newRig(t, setup{config: adapter.Config{CanSee: moderatorsOnly}})
	req := r.flag(carol, adapter.Post{ChannelID: "staff"})
	note, err := r.client.Notes.Create(t.Context(), alice, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "Secret.", Classification: misleading})
	require.NoError(t, err)
	r.clearRequests()

	_, err = r.Note(t.Context(), bob, note.ID)
	assert.ErrorIs(t, err, opennotes.ErrNotFound)
	for _, who := range []opennotes.Identity{alice, carol} {
		_, err = r.Note(t.Context(), who, note.ID)
		assert.NoError(t, err)
	}
}

func TestARequestWithoutMetadataKeepsItsChannel(t *testing.T) {
	post := adapter.PostOf(&opennotes.Request{ExternalID: "post:v1:0", PlatformMessageID: "7", PlatformChannelID: "staff"})
	assert.Equal(t, adapter.Post{ID: "7", ChannelID: "staff"}, post)
}

func TestFlagReopensAPostWhoseNoteWasRuledOnAndDeletedElsewhere(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{ID: "p"})
	note := r.write(bob, req)
	_, err := r.client.Notes.Dismiss(t.Context(), carol, note.ID)
	require.NoError(t, err)
	require.NoError(t, r.client.Notes.Delete(t.Context(), carol, note.ID))
	r.flag(alice, adapter.Post{ID: "p"})
	assert.Equal(t, []opennotes.RequestID{req.ID}, r.needsNote(alice, all))
}

func TestAScoringRunDuringDeleteDoesNotDropThePost(t *testing.T) {
	r := newHookedRig(t, func(r *rig, req *http.Request) {
		if req.Method == http.MethodDelete {
			r.scoringRun()
		}
	})
	note := r.note(bob)
	r.rate(note, 5)
	require.NoError(t, r.Delete(t.Context(), bob, note.ID))
	assert.Equal(t, []opennotes.RequestID{note.RequestID}, r.needsNote(alice, all))
}
