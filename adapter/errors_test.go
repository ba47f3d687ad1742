package adapter_test

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestEveryErrorHasASentenceThatGivesNothingAway(t *testing.T) {
	const secret = `{"detail": "row 17 of table notes"}`
	r := newRig(t, setup{})
	note := r.note(alice)
	rateWith := func(fault serverstub.Fault) error {
		defer r.stub.ClearFaults()
		fault.Route = "POST /ratings"
		r.inject(fault)
		return second(r.Rate(t.Context(), bob, note.ID, opennotes.Helpful))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	codes := map[string]adapter.Code{} // by sentence
	for _, c := range []struct {
		err  error
		want string
	}{
		{rateWith(serverstub.Fault{Status: http.StatusUnauthorized, Body: secret}), "on our side"},
		{rateWith(serverstub.Fault{Status: http.StatusForbidden, Body: secret}), "on our side"},
		{rateWith(serverstub.Fault{Status: http.StatusNotFound, Body: secret}), "could not be found"},
		{rateWith(serverstub.Fault{Status: http.StatusConflict, Body: secret}), "clashes"},
		{rateWith(serverstub.Fault{Status: http.StatusTooManyRequests, Body: secret}), "busy"},
		{rateWith(serverstub.Fault{LoseAnswer: true}), "may or may not"},
		{second(r.Rate(t.Context(), bob, note.ID, "SPLENDID")), "not accepted"},
		{second(r.Rate(t.Context(), alice, note.ID, opennotes.Helpful)), "your own note"},
		{second(r.Rate(ended, bob, note.ID, opennotes.Helpful)), "on our side"},
		{second(r.Write(t.Context(), bob, note.RequestID, misleading, strings.Repeat("long ", 30_000))), "too long"},
		{second(r.Write(t.Context(), bob, note.RequestID, misleading, "")), "needs some text"},
		{adapter.Refuse(""), "not allowed"},
	} {
		sentence := adapter.Explain(c.err)
		assert.Contains(t, sentence, c.want, c.err)
		assert.Regexp(t, `^[A-Z][a-z ,]+\.$`, sentence)
		codes[sentence] = adapter.CodeOf(c.err)
	}
	assert.Len(t, slices.Compact(slices.Sorted(maps.Values(codes))), len(codes), "each sentence has a code of its own")
	assert.Equal(t, adapter.CodeRefused, adapter.CodeOf(fmt.Errorf("wrapped: %w", adapter.Refuse("Not today."))))
	assert.Empty(t, adapter.Explain(nil))
	assert.Empty(t, adapter.CodeOf(nil))
}

func TestNewNeedsAClientAndAPublisher(t *testing.T) {
	r := newRig(t, setup{})
	for _, config := range []adapter.Config{{Client: r.client}, {Publisher: r.publisher}} {
		assert.ErrorIs(t, second(adapter.New(config)), opennotes.ErrInvalidArgument)
	}
}

func TestCheckKey(t *testing.T) {
	r := newRig(t, setup{})
	require.NoError(t, r.CheckKey(t.Context()))
	assert.Empty(t, r.writes())
	assert.Empty(t, r.stub.CallsTo("GET /community-servers/lookup"), "a look-up would create a community")
	require.NoError(t, r.stub.RevokeKey(serverstub.KeyAdapter))
	assert.ErrorAs(t, r.CheckKey(t.Context()), new(*opennotes.AuthError))

	r = newRig(t, setup{})
	r.inject(serverstub.Fault{Route: "GET /notes/{id}", Status: http.StatusForbidden})
	assert.ErrorAs(t, r.CheckKey(t.Context()), new(*opennotes.PermissionError))

	r = newRig(t, setup{})
	r.inject(serverstub.Fault{Status: http.StatusNotFound})
	assert.Error(t, r.CheckKey(t.Context()), "some other server")
}
