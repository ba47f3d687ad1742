package adapter_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// The values were worked out from docs/porting.md with Python's hashlib.
func TestWhatFlagStoresNeverChanges(t *testing.T) {
	r := newRig(t, setup{})
	req := r.flag(alice, adapter.Post{
		ID: "456", ChannelID: "general", AuthorID: "pat", Text: "Tomatoes are poisonous.",
		PostedAt: time.Date(2026, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600)),
	})
	assert.Equal(t, "post:v1:47d69c7a86d32525b98e4317d728a09d17fe4b872621e91300f303b02c85e306", req.ExternalID)
	assert.Equal(t, opennotes.JSONObject{
		"post_id": "456", "channel_id": "general", "author_id": "pat", "posted_at": "2026-01-02T03:04:05Z",
	}, req.Metadata)

	eve := opennotes.Identity{Platform: "Matrix", Scope: "!room:example.org", UserID: "@eve:example.org"}
	req = r.flag(eve, adapter.Post{ID: "$event", Text: "Größe"})
	assert.Equal(t, "post:v1:a58775d04fb23e3f16ded9f32dcfeddae9e10dd529173d41d9138002b9c99918", req.ExternalID)

	assert.Equal(t, strings.Repeat("ä", 64), r.flag(alice, adapter.Post{ID: strings.Repeat("ä", 64)}).PlatformMessageID)
	assert.Equal(t, "sha256:635361c48bb9eab14198e76ea8ab7f1a41685d6ad62aa9146d301d4f",
		r.flag(alice, adapter.Post{ID: strings.Repeat("a", 65)}).PlatformMessageID)
}

func TestFlagMakesOneRequestForEachCommunityPostAndText(t *testing.T) {
	r := newRig(t, setup{})
	other := func(scope string) opennotes.Identity {
		return opennotes.Identity{Platform: opennotes.PlatformOther, Scope: opennotes.PlatformCommunityID(scope), UserID: "1"}
	}
	long := strings.Repeat("x", 300)
	digest := r.write(bob, r.flag(alice, adapter.Post{ID: long})).PlatformMessageID
	for _, c := range []struct {
		who  opennotes.Identity
		post adapter.Post
	}{
		{alice, adapter.Post{ID: "1", Text: "A claim."}},
		{alice, adapter.Post{ID: "1", Text: "A  claim."}},
		{alice, adapter.Post{ID: "1", ChannelID: "2", Text: "A claim."}},
		{alice, adapter.Post{ID: "1", ChannelID: "3", Text: "A claim."}},
		{alice, adapter.Post{ID: "2", ChannelID: "1", Text: "A claim."}},
		{alice, adapter.Post{ID: "2", Text: "A claim."}},
		{alice, adapter.Post{ID: long + "1", Text: "A claim."}},
		{alice, adapter.Post{ID: digest, Text: "A claim."}},
		{stranger, adapter.Post{ID: "1", Text: "A claim."}},
		{other("guild"), adapter.Post{ID: "1", Text: "A claim."}},
		{other("a:b"), adapter.Post{ID: "c", Text: "A claim."}},
		{other("a"), adapter.Post{ID: "b:c", Text: "A claim."}},
		{other(strings.Repeat("é", 240)), adapter.Post{ID: long, ChannelID: long, AuthorID: long, Text: long}},
	} {
		req, created, err := r.Flag(t.Context(), c.who, c.post)
		require.NoError(t, err)
		assert.True(t, created, "%.80v", c.post)
		assert.Equal(t, c.post, adapter.PostOf(req))

		who := c.who
		who.Platform = opennotes.Platform(strings.ToUpper(string(who.Platform)))
		who.Scope += " "
		who.UserID = "someone else"
		post := adapter.Post{ID: " " + c.post.ID, ChannelID: c.post.ChannelID + "\n", Text: "\u00a0" + c.post.Text + "\x1f\r\n"}
		for _, when := range []string{"before its note", "after its note"} {
			again, created, err := r.Flag(t.Context(), who, post)
			require.NoError(t, err)
			assert.False(t, created, when)
			assert.Equal(t, req.ID, again.ID, when)
			if when == "before its note" {
				r.write(c.who, req)
			}
		}
	}
}

func TestFlagFindsAPostBeyondTheSearchLimit(t *testing.T) {
	r := newRig(t, setup{noSocket: true, client: []opennotes.Option{opennotes.WithSearchLimit(5)}})
	old := map[string]*opennotes.Request{}
	for _, id := range []string{"pending", "noted", "note deleted elsewhere"} {
		old[id] = r.flag(alice, adapter.Post{ID: id})
	}
	r.write(bob, old["noted"])
	require.NoError(t, r.client.Notes.Delete(t.Context(), bob, r.write(bob, old["note deleted elsewhere"]).ID))
	for range 150 {
		r.note(alice)
	}
	for id, want := range old {
		req, created, err := r.Flag(t.Context(), bob, adapter.Post{ID: id, Text: "A claim."})
		require.NoError(t, err, id)
		assert.False(t, created, id)
		assert.Equal(t, want.ID, req.ID, id)
	}
	assert.Equal(t, []opennotes.RequestID{old["note deleted elsewhere"].ID, old["pending"].ID}, r.needsNote(bob, all))
}

func TestFlagSurvivesALostAnswer(t *testing.T) {
	r := newRig(t, setup{})
	r.inject(serverstub.Fault{Route: "POST /requests", Times: 1, LoseAnswer: true})
	req, created, err := r.Flag(t.Context(), alice, adapter.Post{ID: "1", Text: "A claim."})
	require.NoError(t, err)
	assert.True(t, created)
	assert.Equal(t, []opennotes.RequestID{req.ID}, r.needsNote(bob, all))
}

func TestAPostFlaggedWithoutTheAdapterKeepsItsNotes(t *testing.T) {
	r := newRig(t, setup{})
	old, err := r.client.Requests.Create(t.Context(), alice, opennotes.CreateRequestParams{
		ExternalID: "discord:456", PlatformMessageID: "456", PlatformChannelID: "9", Content: "A claim.",
		Metadata: opennotes.JSONObject{"post_id": "something else"},
	})
	require.NoError(t, err)
	note := r.write(bob, old)
	post := adapter.Post{ID: "456", ChannelID: "9", Text: "A claim."}
	assert.Equal(t, post, adapter.PostOf(old))
	assert.Equal(t, old.ID, r.flag(alice, post).ID)
	states, err := r.NotesOn(t.Context(), alice, post)
	require.NoError(t, err)
	require.Len(t, states, 1)
	assert.Equal(t, note.ID, states[0].Note.ID)
}

func TestRefreshShowsAnEditedPostsReplyAgain(t *testing.T) {
	for _, length := range []int{64, 65} {
		t.Run(fmt.Sprint("an id of ", length), func(t *testing.T) {
			r := newRig(t, setup{})
			id := strings.Repeat("p", length)
			req := r.flag(alice, adapter.Post{ID: id, Text: "A claim."})
			require.NoError(t, r.Publish(t.Context(), carol, r.write(bob, req).ID))
			r.poll()
			assert.Equal(t, []string{id + ": A source."}, r.shown())

			require.NoError(t, r.Refresh(t.Context(), bot, id))
			r.poll()
			assert.Equal(t, 2, r.shows)
			assert.True(t, adapter.Edited(req, "A milder claim."))
			assert.False(t, adapter.Edited(req, " A claim.\n"))
			assert.False(t, adapter.Edited(nil, "A claim."))
		})
	}
}

func TestAPostThatEndsInNULCanBeFlagged(t *testing.T) {
	r := newRig(t, setup{})
	const text = "A claim. \x00"
	req := r.flag(alice, adapter.Post{ID: "456", Text: text})
	assert.False(t, adapter.Edited(req, text))
	assert.Equal(t, req.ID, r.flag(bob, adapter.Post{ID: "456", Text: text}).ID)
}

func TestANoteThatShowsAsNothingIsBlank(t *testing.T) {
	r := newRig(t, setup{})
	note := r.note(alice)
	for _, text := range []string{"\ufeff", " \u200b\u2060 ", "\u3164", "\u2800\ufe0f"} {
		assert.Equal(t, adapter.CodeBlankNote, adapter.CodeOf(second(r.Write(t.Context(), bob, note.RequestID, misleading, text))), "%+q", text)
		assert.Equal(t, adapter.CodeBlankNote, adapter.CodeOf(second(r.Edit(t.Context(), alice, note.ID, text))), "%+q", text)
	}
	assert.NoError(t, second(r.Edit(t.Context(), alice, note.ID, "\ufeff\u2764\ufe0f")))
}
