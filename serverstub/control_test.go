package serverstub_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestControlRoutes(t *testing.T) {
	stub := serverstub.Start(t)
	req := submit(t, stub, alice, "p")

	var log struct{ Calls []map[string]json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(send(t, stub, "GET /_stub/calls", "").body), &log))
	require.Len(t, log.Calls, 1)
	assert.JSONEq(t, `{"platform":"discourse","user_id":"42","scope":"my-discourse-forum","username":"","trust_level":0,"admin":false,"moderator":false}`,
		string(log.Calls[0]["identity"]))
	assert.Equal(t, `"POST /requests" 201`, string(log.Calls[0]["route"])+" "+string(log.Calls[0]["status"]))

	proposal := `{"request_id":"` + string(req.ID) + `","action_tier":"tier_1_immediate"}`
	var proposed struct{ ID opennotes.ActionID }
	require.NoError(t, json.Unmarshal([]byte(send(t, stub, "POST /_stub/actions", proposal).body), &proposed))
	action, err := stub.Client().Actions.Get(t.Context(), alice, proposed.ID)
	require.NoError(t, err)
	assert.Equal(t, opennotes.ActionApplied, action.State)
	assert.Contains(t, send(t, stub, "POST /_stub/actions", proposal).body, "already")

	get := func() response { return send(t, stub, "GET "+api+"/requests/"+string(req.ID), "") }
	assert.Equal(t, 204, send(t, stub, "POST /_stub/faults", `{"route":"GET /requests/{id}","status":429,"headers":{"Retry-After":3}}`).status)
	assert.Equal(t, "3", get().header.Get("Retry-After"))
	assert.Equal(t, 204, send(t, stub, "DELETE /_stub/faults", "").status)
	assert.Equal(t, "422 extra_forbidden@staus", send(t, stub, "POST /_stub/faults", `{"staus":500}`).summary())

	assert.Equal(t, 403, send(t, stub, "POST /_stub/reset", "", headers{"Origin": "https://page.test"}).status)
	assert.Equal(t, 200, get().status)
	assert.Equal(t, 204, send(t, stub, "POST /_stub/reset", "").status)
	assert.Empty(t, stub.Calls())
	assert.Equal(t, 404, get().status)
	assert.Equal(t, req.CommunityID, submit(t, stub, alice, "p").CommunityID, "ids that clients cache survive")
}

func TestAHandlerHasNoControlRoutesUnlessAsked(t *testing.T) {
	stub, err := serverstub.New()
	require.NoError(t, err)
	defer stub.Close()
	got := httptest.NewRecorder()
	stub.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/_stub/calls", nil))
	assert.Equal(t, 404, got.Code)
}

func TestTheMemoryOfCallsIsBounded(t *testing.T) {
	for path, want := range map[string]int{"/": 10_000, "/" + strings.Repeat("x", 1<<20): 63} {
		stub, err := serverstub.New()
		require.NoError(t, err)
		t.Cleanup(stub.Close)
		req := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil)
		for range want + 5 {
			stub.ServeHTTP(httptest.NewRecorder(), req)
		}
		assert.Len(t, stub.Calls(), want)
	}
}
