package adaptertest_test

import (
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

var claim = adapter.Post{ID: "1", ChannelID: "news", AuthorID: "42", Text: "A claim."}

func put(t *testing.T, p *adaptertest.Platform, m adapter.Message) string {
	t.Helper()
	id, err := p.Put(t.Context(), m)
	require.NoError(t, err)
	return id
}

func TestAPostIsFoundByItsIDAfterAnEditAMoveAndARestore(t *testing.T) {
	var p adaptertest.Platform
	p.AddPost(claim)
	p.EditPost(claim, "Another claim.")
	p.MovePost(claim, "archive")
	p.DeletePost(claim)
	_, err := p.Read(t.Context(), claim)
	assert.ErrorIs(t, err, adapter.ErrGone)

	p.RestorePost(claim)
	got, err := p.Read(t.Context(), claim)
	require.NoError(t, err)
	assert.Equal(t, adapter.Post{ID: "1", ChannelID: "archive", AuthorID: "42", Text: "Another claim."}, got)
}

func TestTheChannelTellsApartPostsThatShareAnID(t *testing.T) {
	twin := adapter.Post{ID: claim.ID, ChannelID: "sport"}
	p := adaptertest.NewPlatform(claim, twin)
	require.NoError(t, p.Hide(t.Context(), twin))
	assert.True(t, p.Hidden(twin))
	assert.False(t, p.Hidden(claim))

	p.DeletePost(twin)
	for _, gone := range []adapter.Post{twin, {ID: claim.ID, ChannelID: "other"}} {
		_, err := p.Read(t.Context(), gone)
		assert.ErrorIs(t, err, adapter.ErrGone)
	}
}

func TestMessagesShowABotsMistakes(t *testing.T) {
	p := adaptertest.NewPlatform(claim)
	m := adapter.Message{Nonce: "same", Post: claim}
	first, second := put(t, p, m), put(t, p, m)
	put(t, p, adapter.Message{ID: first, Nonce: "changed", Post: claim, PostEdited: true})
	p.DeletePost(claim)
	assert.Equal(t, []adapter.Message{
		{ID: first, Nonce: "same", Post: claim, PostEdited: true},
		{ID: second, Nonce: "same", Post: claim},
	}, p.Messages())

	p.DeleteMessage(second)
	p.RestorePost(claim)
	assert.Len(t, p.Messages(), 1)
	assert.NotContains(t, []string{first, second}, put(t, p, m))
}

func TestMessagesAreCopies(t *testing.T) {
	p := adaptertest.NewPlatform(claim)
	note := &opennotes.Note{Summary: "As posted."}
	put(t, p, adapter.Message{Post: claim, Note: note})
	note.Summary = "Changed by the bot."
	p.Messages()[0].Note.Summary = "Changed by the test."
	assert.Equal(t, "As posted.", p.Messages()[0].Note.Summary)
}

func TestAMistakeInATestsSetUpPanics(t *testing.T) {
	p := adaptertest.NewPlatform(claim, adapter.Post{ID: claim.ID, ChannelID: "sport"})
	for want, mistake := range map[string]func(){
		`a post needs an ID`:                                      func() { p.AddPost(adapter.Post{}) },
		`channel "news" already has a post "1"`:                   func() { p.AddPost(claim) },
		`channel "sport" already has a post "1"`:                  func() { p.MovePost(claim, "sport") },
		`there is no post "2" in channel ""; add it with AddPost`: func() { p.Hidden(adapter.Post{ID: "2"}) },
		`there is no message "m"; take its ID from Messages`:      func() { p.DeleteMessage("m") },
	} {
		assert.PanicsWithValue(t, "adaptertest: "+want, mistake)
	}
}

func TestThePlatformIsSafeForConcurrentUse(t *testing.T) {
	const members = 8
	p := adaptertest.NewPlatform()
	var all sync.WaitGroup
	for i := range members {
		all.Add(1)
		go func() {
			defer all.Done()
			own := adapter.Post{ID: strconv.Itoa(i)}
			p.AddPost(own)
			p.EditPost(own, "Edited.")
			id, err := p.Put(t.Context(), adapter.Message{Nonce: own.ID, Post: own})
			assert.NoError(t, err)
			found, _ := p.Find(t.Context(), adapter.Message{Nonce: own.ID})
			assert.Equal(t, id, found)
			assert.NoError(t, p.Hide(t.Context(), own))
			assert.NotEmpty(t, p.Messages())
		}()
	}
	all.Wait()
	assert.Len(t, p.Messages(), members)
}
