package serverstub_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func bearer(key string) headers { return headers{"Authorization": "Bearer " + key} }

func TestTheGuidesRulesForKeys(t *testing.T) {
	const missing, invalid = `{"detail":"Missing authentication credentials"}`, `{"detail":"Invalid authentication credentials"}`
	for _, mode := range bothModes {
		stub := serverstub.Start(t, serverstub.WithMode(mode))
		for name, tc := range map[string]struct {
			headers headers
			status  int
			body    string
		}{
			"no header":                          {headers{"Authorization": ""}, 401, missing},
			"an unknown key":                     {bearer("nope"), 401, invalid},
			"a key that is not passed verbatim":  {bearer("OPK_ADAPTER_TEST"), 401, invalid},
			"a revoked key":                      {bearer(serverstub.KeyRevoked), 401, invalid},
			"an expired key":                     {bearer(serverstub.KeyExpired), 401, invalid},
			"a key without the scope":            {bearer(serverstub.KeyReader), 403, `{"detail":"API key lacks required scope"}`},
			"X-API-Key is tried first":           {headers{"X-API-Key": serverstub.KeyReader}, 403, "scope"},
			"a bad X-API-Key falls back":         {headers{"X-API-Key": "nope"}, 200, "data"},
			"X-API-Key alone":                    {headers{"Authorization": "", "X-API-Key": serverstub.KeyAdapter}, 200, "data"},
			"the key is checked before identity": {headers{"Authorization": "Bearer nope", "X-Adapter-Scope": ""}, 401, invalid},
			"and so is the scope":                {headers{"Authorization": "Bearer " + serverstub.KeyReader, "X-Adapter-Scope": ""}, 403, "scope"},
		} {
			t.Run(fmt.Sprint(mode, "/", name), func(t *testing.T) {
				got := send(t, stub, "GET "+api+"/requests", "", tc.headers)
				assert.Equal(t, tc.status, got.status)
				assert.Contains(t, got.body, tc.body)
				assert.Equal(t, tc.status == 200, lastCall(stub).Identity == alice, "only an adapter's key is believed about the user")
			})
		}
	}
}

func TestWhereTheModesDiffer(t *testing.T) {
	for name, tc := range map[string]struct {
		headers              headers
		documented, deployed string
	}{
		"no identity": {
			headers{"X-Adapter-Platform": "", "X-Adapter-User-Id": "", "X-Adapter-Scope": ""},
			"422 missing@X-Adapter-Platform missing@X-Adapter-User-Id missing@X-Adapter-Scope", "201",
		},
		"a blank user id":       {headers{"X-Adapter-User-Id": " "}, "422 missing@X-Adapter-User-Id", "201"},
		"a trust level of 5":    {headers{"X-Adapter-Trust-Level": "5"}, "422 enum@X-Adapter-Trust-Level", "201"},
		"flags that are not":    {headers{"X-Adapter-Admin": "1", "X-Adapter-Moderator": "yes"}, "422 enum@X-Adapter-Admin enum@X-Adapter-Moderator", "201"},
		"no credentials":        {headers{"Authorization": ""}, "401", "403"},
		"X-API-Key alone":       {headers{"Authorization": "", "X-API-Key": serverstub.KeyAdapter}, "201", "403"},
		"a lower-case scheme":   {headers{"Authorization": "bearer " + serverstub.KeyAdapter}, "201", "403"},
		"a custom platform":     {headers{"X-Adapter-Platform": "telegram"}, "201", "500"},
		"only required headers": {nil, "201", "201"},
	} {
		t.Run(name, func(t *testing.T) {
			for mode, want := range map[serverstub.Mode]string{serverstub.Documented: tc.documented, serverstub.Deployed: tc.deployed} {
				stub := serverstub.Start(t, serverstub.WithMode(mode))
				assert.Equal(t, want, send(t, stub, "POST "+api+"/requests", newRequest("p", ""), tc.headers).summary(), mode)
			}
		})
	}
}

func TestPlatformHeadersNeedTheInternalSecretAndAreNeverActedOn(t *testing.T) {
	for name, tc := range map[string]struct {
		opts    []serverstub.Option
		offered string
		kept    bool
	}{
		"no secret is set":   {nil, "x", false},
		"an empty secret":    {[]serverstub.Option{serverstub.WithInternalSecret("")}, "", false},
		"a wrong secret":     {[]serverstub.Option{serverstub.WithInternalSecret("s")}, "x", false},
		"the correct secret": {[]serverstub.Option{serverstub.WithInternalSecret("s")}, "s", true},
	} {
		t.Run(name, func(t *testing.T) {
			stub := serverstub.Start(t, tc.opts...)
			got := send(t, stub, "GET "+api+"/requests", "", headers{"X-Internal-Auth": tc.offered, "X-Platform-User-Id": "1", "X-Adapter-User-Id": ""})
			assert.Equal(t, "422 missing@X-Adapter-User-Id", got.summary())
			assert.Equal(t, tc.kept, lastCall(stub).Header.Get("X-Platform-User-Id") != "")
			assert.Empty(t, lastCall(stub).Header.Get("X-Internal-Auth"))
			assert.Zero(t, lastCall(stub).Identity)
		})
	}
}

func TestKeysChangeMidway(t *testing.T) {
	stub := serverstub.Start(t)
	status := func() int { return send(t, stub, "GET "+api+"/requests", "", bearer("mine")).status }
	require.Error(t, stub.RevokeKey("mine"))
	stub.AddKey("mine", serverstub.ScopeAdapter)
	assert.Equal(t, 200, status())

	end := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	require.NoError(t, stub.ExpireKey("mine", end))
	stub.SetTime(end)
	assert.Equal(t, 401, status())
	stub.SetTime(end.Add(-time.Second))
	assert.Equal(t, 200, status())

	require.NoError(t, stub.RevokeKey("mine"))
	assert.Equal(t, 401, status())
	require.NoError(t, stub.RevokeKey(serverstub.KeyAdapter))
	_, err := stub.Client().Requests.Get(t.Context(), alice, noID)
	assert.ErrorAs(t, err, new(*opennotes.AuthError))
}
