package serverstub_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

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

func TestControlRoutesSetWhatGoTestsCan(t *testing.T) {
	stub := serverstub.Start(t)
	post := func(route, body string) int { return send(t, stub, "POST /_stub/"+route, body).status }

	assert.Equal(t, 204, post("clock", `{"time":"2030-01-01T00:00:00Z"}`))
	note := write(t, stub.Client(), alice, "")
	assert.Equal(t, time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), note.CreatedAt)
	assert.Equal(t, 204, post("note-status", `{"note_id":"`+string(note.ID)+`","status":"CURRENTLY_RATED_HELPFUL"}`))
	assert.Equal(t, opennotes.NoteRatedHelpful, rate(t, stub.Client(), note.ID, "").Status)
	assert.Equal(t, 422, post("note-status", `{"note_id":"`+noID+`","status":"CURRENTLY_RATED_HELPFUL"}`))

	assert.Equal(t, 422, post("keys", `{"key":"mine","revoked":true}`))
	for _, step := range []struct {
		members string
		want    int
	}{
		{`"scopes":["notes:read"]`, 403}, {`"scopes":["platform:adapter"]`, 200}, {`"revoked":true`, 401}, {`"revoked":false`, 200}, {`"expires_at":"2029-12-31"`, 401}, {`"expires_at":null`, 200},
	} {
		require.Equal(t, 204, post("keys", `{"key":"mine",`+step.members+`}`))
		assert.Equal(t, step.want, send(t, stub, "GET "+api+"/notes/"+string(note.ID), "", bearer("mine")).status, step.members)
	}
	assert.Equal(t, 204, post("clock", `{"time":null}`))
	assert.NotEqual(t, note.CreatedAt, write(t, stub.Client(), alice, "").CreatedAt)

	added := send(t, stub, "POST /_stub/communities", `{"platform":"discourse","platform_community_server_id":"new"}`)
	newcomer := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "new", UserID: "1"}
	assert.JSONEq(t, `{"id":"`+string(submit(t, stub, newcomer, "p").CommunityID)+`"}`, added.body)

	assert.Contains(t, send(t, stub, "GET /_stub/calls?route=POST+/notes", "").body, `"count":2`)
	assert.Equal(t, 422, send(t, stub, "GET /_stub/calls?route=POST+/nots", "").status)
	assert.Equal(t, 204, send(t, stub, "DELETE /_stub/calls", "").status)
	assert.JSONEq(t, `{"calls":[],"count":0}`, send(t, stub, "GET /_stub/calls", "").body)

	assert.Equal(t, 204, post("faults", `{"scope":"new","status":503}`))
	assert.Equal(t, 200, send(t, stub, "GET "+api+"/notes", "").status)
	assert.Regexp(t, `"kind":"unfiltered_list".*"path":"/api/public/v1/notes".*"kind":"unused_fault".*"call":null`, send(t, stub, "GET /_stub/findings", "").body)
	assert.Equal(t, 503, send(t, stub, "GET "+api+"/notes", "", headers{"X-Adapter-Scope": "new"}).status)
	assert.Equal(t, 204, send(t, stub, "DELETE /_stub/findings", "").status)
	assert.JSONEq(t, `{"findings":[]}`, send(t, stub, "GET /_stub/findings", "").body)
}
