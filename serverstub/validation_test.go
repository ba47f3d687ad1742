package serverstub_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// No recording holds these. They follow the server's source, and the FastAPI and
// pydantic versions that it pins.
func TestRulesBeyondTheRecordings(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed))
	req := submit(t, stub, alice, "taken")
	note, err := stub.Client().Notes.Create(t.Context(), alice, opennotes.CreateNoteParams{Summary: "x", Classification: opennotes.ClassificationMisleading})
	require.NoError(t, err)
	action, err := stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})
	require.NoError(t, err)

	long := func(n int) string { return `"` + strings.Repeat("é", n) + `"` }
	for i, tc := range [][2]string{
		{`"requested_by":null`, "422 string_type@requested_by"},
		{`"requested_by":` + long(256), "500"},
		{`"request_id":" "`, "422 string_too_short@request_id"},
		{`"request_id":"taken","original_message_content":"\u0000"`, "409"},
		{`"platform_channel_id":` + long(65), "500"},
		{`"platform_author_id":` + long(64), "201"},
		{`"dataset_item_id":` + long(37), "422 string_too_long@dataset_item_id"},
		{`"metadata":{"a":[{"\u0000":1}]}`, "500"},
		{`"metadata":null,"similarity_score":"0.5","platform_timestamp":1700000000`, "201"},
		{`"platform_timestamp":"2024-01-01 10:00"`, "201"},
		{`"metadata":{"a":["\ud83c"]}`, "500"},
		{`"similarity_score":NaN`, "422 less_than_equal@similarity_score"},
		{`"similarity_score":-1`, "422 greater_than_equal@similarity_score"},
		{`"z":1,"similarity_score":"x","platform_timestamp":true,"a":1`, "422 datetime_type@platform_timestamp float_parsing@similarity_score extra_forbidden@z extra_forbidden@a"},
		{`"similarity_score":[],"platform_timestamp":"2024-13-01"`, "422 datetime_from_date_parsing@platform_timestamp float_type@similarity_score"},
	} {
		assert.Equal(t, tc[1], send(t, stub, "POST "+api+"/requests", newRequest(fmt.Sprint(i), ","+tc[0])).summary(), tc[0])
	}

	updateNote := func(id any, attributes string) string {
		return fmt.Sprintf(`{"data":{"type":"notes","id":"%s","attributes":%s}}`, id, attributes)
	}
	notePath, hook := api+"/notes/"+string(note.ID), `{"url":"u","platform_community_server_id":"1","secret":`
	for _, tc := range [][3]string{
		{"POST " + api + "/notes", `[]`, "422 model_attributes_type@body"},
		{"POST " + api + "/notes", `null`, "422 missing@body"},
		{"POST " + api + "/notes", "\xff", "400"},
		{"POST " + api + "/ratings", `{"data":{"id":"1","attributes":null}}`, "422 missing@type model_attributes_type@attributes extra_forbidden@id"},
		{"POST " + api + "/ratings", `{"data":{"type":"ratings","attributes":{"note_id":1}}}`, "422 uuid_type@note_id missing@rater_id missing@helpfulness_level"},
		{"PATCH " + notePath, updateNote(note.ID, `{"summary":null}`), "500"},
		{"PATCH " + notePath, updateNote(note.ID, `{"summary":""}`), "200"},
		{"PATCH " + notePath, updateNote(note.ID, `{"status":"x"}`), "422 extra_forbidden@status"},
		{"PATCH " + notePath, updateNote(`\ud83c`, `{}`), "500"},
		{"PUT " + api + "/ratings/" + noID, `{"data":{"type":"ratings","id":"\ud83c","attributes":{"helpfulness_level":"HELPFUL"}}}`, "404"},
		{"PATCH " + api + "/notes/" + noID, `{}`, "404"},
		{"DELETE " + api + "/notes/1", "", "422 uuid_parsing@note_id uuid_parsing@note_id"},
		{"GET " + api + "/notes/" + strings.ToUpper(strings.ReplaceAll(string(note.ID), "-", "")), "", "200"},
		{"GET " + api + "/notes?page[size]=0&page[number]=1.5&filter[status__neq]=", "", "422 int_parsing@page[number] greater_than_equal@page[size] enum@filter[status__neq]"},
		{"GET " + api + "/notes?page[number]=99999999999999999999", "", "500"},
		{"GET " + api + "/requests?filter[requested_by]=%00", "", "500"},
		{"GET " + api + "/requests?filter[requested_by]=%FF", "", "200"},
		{"GET " + api + "/notes?filter[author_id]=urn:uuid:" + noID, "", "500"},
		{"GET " + api + "/moderation-actions?offset=99999999999999999999", "", "500"},
		{"POST /api/v1/community-servers", `{"platform":"slack","platform_community_server_id":"` + string(req.CommunityID) + `","name":"n"}`, "400"},
		{"POST /api/v1/community-servers", `{"platform":"slack","platform_community_server_id":"s","name":"\u0000"}`, "500"},
		{"POST /api/v1/community-servers", `{"platform":"slack","platform_community_server_id":"s","name":"n","is_public":null}`, "422 bool_type@is_public"},
		{"GET " + api + "/ratings", "", "405"},
		{"GET " + api + "/moderation-actions?limit=-1", "", "500"},
		{"GET " + api + "/community-servers/lookup?platform=telegram&platform_community_server_id=1", "", "500"},
		{"GET " + api + "/user-profiles/lookup?platform_user_id=", "", "500"},
		{"PATCH /api/v2/moderation-actions/" + string(action), `{"action_state":"applied","overturned_reason":` + long(1001) + `}`, "500"},
		{"POST /api/v2/moderation-actions", fmt.Sprintf(`{"request_id":%q,"community_server_id":%q,"action_type":"hide","action_tier":"tier_2_consensus",
			"review_group":"staff","classifier_evidence":{"labels":1,"scores":1}}`, req.ID, req.CommunityID), "500"},
		{"POST /api/v1/webhooks/register", hook + long(101) + `}`, "500"},
		{"POST /api/v1/webhooks/register", hook + `"s","events":["a",1]}`, "422 string_type@1"},
		{"PUT /api/v1/webhooks/" + noID, `{"active":"maybe","events":[]}`, "422 bool_parsing@active extra_forbidden@events"},
	} {
		assert.Equal(t, tc[2], send(t, stub, tc[0], tc[1]).summary(), "%.80s %.80s", tc[0], tc[1])
	}
	assert.Equal(t, "422 model_attributes_type@body", send(t, stub, "POST "+api+"/requests", newRequest("p", ""), headers{"Content-Type": "text/plain"}).summary())
}

func TestDeletingANoteUnlinksItAndFreesItsPlace(t *testing.T) {
	stub := serverstub.Start(t)
	ctx, client, req := t.Context(), stub.Client(), submit(t, stub, alice, "p")
	params := opennotes.CreateNoteParams{RequestID: req.ID, Summary: "x", Classification: opennotes.ClassificationMisleading}
	note, err := client.Notes.Create(ctx, alice, params)
	require.NoError(t, err)
	rating, err := client.Ratings.Rate(ctx, alice, note.ID, opennotes.Helpful)
	require.NoError(t, err)
	_, err = client.Requests.Update(ctx, alice, req.ID, opennotes.UpdateRequestParams{NoteID: note.ID})
	require.NoError(t, err)
	require.NoError(t, client.Notes.Delete(ctx, alice, note.ID))

	req, err = client.Requests.Get(ctx, alice, req.ID)
	require.NoError(t, err)
	assert.Empty(t, req.NoteID)
	_, err = client.Ratings.Update(ctx, alice, rating.ID, opennotes.Helpful)
	assert.ErrorIs(t, err, opennotes.ErrNotFound)
	_, err = client.Notes.Create(ctx, alice, params)
	assert.NoError(t, err)
}

func FuzzRequestParsing(f *testing.F) {
	files, err := filepath.Glob("../testdata/*/*.jsonl")
	require.NoError(f, err)
	for _, file := range files {
		exchanges, err := recording.Read[recording.Exchange](file)
		require.NoError(f, err)
		for _, e := range exchanges {
			path, query, _ := strings.Cut(e.Request.Target, "?")
			f.Add(e.Request.Method, path, query, e.Request.Body)
		}
	}
	f.Fuzz(func(t *testing.T, method, path, query, body string) {
		stub, err := serverstub.New(serverstub.WithMode(serverstub.Deployed))
		require.NoError(t, err)
		defer stub.Close()
		req := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", strings.NewReader(body))
		req.Method, req.URL.Path, req.URL.RawQuery = method, path, query
		req.Header.Set("Authorization", "Bearer "+serverstub.KeyAdapter)
		got := httptest.NewRecorder()
		stub.ServeHTTP(got, req)
		require.True(t, got.Code == http.StatusTemporaryRedirect || json.Valid(got.Body.Bytes()), "%d %s", got.Code, got.Body)
		require.Equal(t, got.Code, lastCall(stub).Status)
		require.Equal(t, got.Code >= 300, lastCall(stub).Reason != "")
	})
}

// The recordings hold the messages of the other enums. These follow the server's source.
func TestABadEnumIsAnsweredWithItsValuesInTheServersOrder(t *testing.T) {
	stub := serverstub.Start(t)
	for _, tc := range [][3]string{
		{"GET " + api + "/notes?filter[status]=x", "", "'NEEDS_MORE_RATINGS', 'CURRENTLY_RATED_HELPFUL' or 'CURRENTLY_RATED_NOT_HELPFUL'"},
		{"POST /api/v2/moderation-actions", `{"review_group":"x"}`, "'community', 'trusted' or 'staff'"},
	} {
		assert.Contains(t, send(t, stub, tc[0], tc[1]).body, `"msg":"Input should be `+tc[2]+`"`)
	}
}
