package tests

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
)

func TestManagingWebhooks(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		params := opennotes.RegisterWebhookParams{
			URL: "http://127.0.0.1:9/hook", Secret: opennotes.NewSecret("s"), ChannelID: "9", Events: []opennotes.EventType{opennotes.EventActionProposed},
		}
		err := errOf(w.Webhooks.Register(ctx, alice, params))
		require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.ErrorContains(t, err, "never fire")
		assert.Empty(t, w.stub.Calls())

		hook, err := w.Webhooks.Register(ctx, dana, params)
		require.NoError(t, err)
		want := &opennotes.Webhook{ID: hook.ID, CommunityID: w.submit(dana, "p").CommunityID, URL: params.URL, ChannelID: "9", Active: true, Events: params.Events}
		assert.Equal(t, want, hook)
		listed := func() []*opennotes.Webhook {
			hooks, err := w.Webhooks.List(ctx, dana)
			require.NoError(t, err)
			return hooks
		}

		require.NoError(t, w.Webhooks.Delete(ctx, dana, hook.ID))
		require.NoError(t, w.Webhooks.Delete(ctx, dana, hook.ID))
		assert.Empty(t, listed())
		assert.ErrorIs(t, w.Webhooks.Delete(ctx, dana, noID), opennotes.ErrNotFound)

		want.URL = "http://127.0.0.1:9/new"
		require.NoError(t, errOf(w.Webhooks.Update(ctx, dana, hook.ID, opennotes.UpdateWebhookParams{URL: want.URL, Active: opennotes.Ptr(true)})))
		assert.Equal(t, []*opennotes.Webhook{want}, listed())
		require.NoError(t, errOf(w.Webhooks.Update(ctx, dana, hook.ID, opennotes.UpdateWebhookParams{Active: opennotes.Ptr(false)})))
		assert.Empty(t, listed())
	})
}
