package serverstub_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const communities = "/api/v2/community-servers/"

// Beyond the recorded calls, these answers follow the server's source.
func TestHowClearingAndScoringAnswer(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed))
	id := string(stub.AddCommunity(alice.Platform, alice.Scope, "My Forum"))
	clearing, scoring := "DELETE "+communities+id+"/clear-requests", "POST "+communities+id+"/score"
	for name, tc := range map[string]struct {
		call       string
		headers    headers
		want, body string
	}{
		"all, in any case":              {clearing + "?mode=ALL", nil, "200", "Deleted all 0 requests"},
		"days as Python reads them":     {clearing + "?mode=+%2B0_7+", nil, "200", "older than 7 days"},
		"days in another script":        {clearing + "?mode=%D9%A3", nil, "200", "older than 3 days"},
		"the last of two modes":         {clearing + "?mode=all&mode=2", nil, "200", "older than 2 days"},
		"no mode":                       {clearing, nil, "422 missing@mode", ""},
		"an empty mode":                 {clearing + "?mode=", nil, "422", "Mode must be"},
		"a fraction":                    {clearing + "?mode=1.0", nil, "422", "Mode must be"},
		"too many digits":               {clearing + "?mode=" + strings.Repeat("1", 4301), nil, "422", "Mode must be"},
		"zero days":                     {clearing + "?mode=0", nil, "422", "Days must be"},
		"negative days":                 {clearing + "?mode=-1", nil, "422", "Days must be"},
		"days within the calendar":      {clearing + "?mode=700000", nil, "200", "700000 days"},
		"days beyond it":                {clearing + "?mode=800000", nil, "500", "internal_server_error"},
		"an unknown community, no mode": {"DELETE " + communities + noID + "/clear-requests", nil, "404", noID},
		"a bad id is listed twice": {
			"DELETE " + communities + "x/clear-requests?mode=all", nil,
			"422 uuid_parsing@community_server_id uuid_parsing@community_server_id", "",
		},
		"clearing with a bad key":       {clearing + "?mode=all", bearer("nope"), "401", ""},
		"clearing with any valid key":   {clearing + "?mode=all", bearer(serverstub.KeyReader), "200", ""},
		"clearing under the public API": {"DELETE " + api + "/community-servers/" + id + "/clear-requests", nil, "404", ""},

		"a run":                         {scoring, nil, "202", "score-community-" + id},
		"a run with any valid key":      {scoring, bearer(serverstub.KeyReader), "202", ""},
		"a run with a bad key":          {scoring, bearer("nope"), "401", ""},
		"a run without credentials":     {scoring, headers{"Authorization": ""}, "403", "CSRF"},
		"a run of an unknown community": {"POST " + communities + noID + "/score", nil, "404", `{"detail":"Community server `},
		"a run of a bad id":             {"POST " + communities + "x/score", nil, "422 uuid_parsing@community_server_id", ""},
		"a run by GET":                  {"GET " + communities + id + "/score", nil, "405", ""},
	} {
		t.Run(name, func(t *testing.T) {
			got := send(t, stub, tc.call, "", tc.headers)
			assert.Equal(t, tc.want, got.summary())
			assert.Contains(t, got.body, tc.body)
		})
	}
}

func TestClearingByAgeDeletesOnlyTheCommunitysOlderRequests(t *testing.T) {
	stub := serverstub.Start(t)
	client, advance := stub.Client(), stoppedClock(stub)
	old, foreign := submit(t, stub, alice, "old"), submit(t, stub, outsider, "foreign")
	note := write(t, client, alice, old.ID)
	advance(time.Microsecond)
	recent := submit(t, stub, alice, "exactly two days old")
	require.NoError(t, second(stub.ProposeAction(serverstub.Proposal{RequestID: recent.ID})))
	advance(48 * time.Hour)
	remaining := func() (ids []opennotes.RequestID) {
		for req, err := range client.Requests.All(t.Context(), alice, opennotes.RequestFilter{AllCommunities: true}) {
			require.NoError(t, err)
			ids = append(ids, req.ID)
		}
		return ids
	}
	clearing := "DELETE " + communities + string(old.CommunityID) + "/clear-requests?mode="

	assert.Equal(t, 500, send(t, stub, clearing+"1", "").status, "one of them has an action")
	assert.Len(t, remaining(), 3)

	assert.JSONEq(t, `{"deleted_count":1,"message":"Deleted 1 requests older than 2 days"}`, send(t, stub, clearing+"2", "").body)
	assert.Equal(t, []opennotes.RequestID{recent.ID, foreign.ID}, remaining())
	note.RequestID = ""
	assert.Equal(t, note, get(t, client, note.ID), "its note only loses the request")
	assert.NotEqual(t, old.ID, submit(t, stub, alice, "old").ID, "its external id is free again")
}
