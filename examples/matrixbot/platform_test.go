package main

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

// newPlatform returns the bot's platform, without the bot, and a room that it may moderate.
func newPlatform(t *testing.T) (platform, *room) {
	w := newQuietWorld(t)
	r := w.createRoom(&mautrix.ReqCreateRoom{})
	r.setLevel(w.botAccount, 50)
	r.join(w.botAccount)
	matrix, err := connect(t.Context(), w.synapse, w.botAccount.AccessToken)
	require.NoError(t, err)
	return platform{matrix}, r
}

func TestThePlatformPassesTheSDKsCheck(t *testing.T) {
	p, r := newPlatform(t)
	fixture := adaptertest.Fixture{
		Identity: identity(r.id, r.botAccount.UserID),
		NewPost: func(_ context.Context, text string) (adapter.Post, error) {
			return adapter.Post{ID: r.post(r.owner, text).String(), AuthorID: r.owner.UserID.String()}, nil
		},
		DeletePost: func(ctx context.Context, post adapter.Post) error {
			_, err := r.owner.RedactEvent(ctx, r.id, id.EventID(post.ID))
			return err
		},
		Messages: func(_ context.Context, post adapter.Post) (under []adaptertest.Posted, _ error) {
			for _, message := range r.botMessages() {
				if message.parent().String() == post.ID {
					under = append(under, adaptertest.Posted{ID: message.ID.String(), Text: message.body})
				}
			}
			return under, nil
		},
	}

	require.NoError(t, adaptertest.TestPlatform(t.Context(), p, fixture))
}

func TestPutIsNotFooledByATransactionIDThatSynapseRemembers(t *testing.T) {
	p, r := newPlatform(t)
	ctx := opennotes.ContextWithIdentity(t.Context(), identity(r.id, r.botAccount.UserID))
	post := adapter.Post{ID: r.post(r.owner, "A claim.").String()}
	put := func(summary string) id.EventID {
		posted, err := p.Put(ctx, adapter.Message{Nonce: strings.Repeat("a", 24), Post: post, Note: &opennotes.Note{Summary: summary}})
		require.NoError(t, err)
		return id.EventID(posted)
	}

	first := put("First wording.")
	assert.Equal(t, first, put("Second wording."))
	assert.Equal(t, first, r.waitForReply("Second wording.").ID)

	r.redact(r.owner, first)
	assert.Equal(t, put("Third wording."), r.waitForReply("Third wording.").ID)
}
