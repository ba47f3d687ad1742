package serverstub_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestWhichFaultsDoTheWork(t *testing.T) {
	for name, tc := range map[string]struct {
		fault       serverstub.Fault
		fails, done bool
	}{
		"a status":                   {serverstub.Fault{Status: 503}, true, false},
		"a short delay":              {serverstub.Fault{Delay: time.Microsecond}, false, true},
		"a dropped connection":       {serverstub.Fault{Drop: true}, true, false},
		"a truncated body":           {serverstub.Fault{Truncate: true}, true, true},
		"a lost answer":              {serverstub.Fault{LoseAnswer: true}, true, true},
		"an answer lost to a status": {serverstub.Fault{LoseAnswer: true, Status: 504}, true, true},
	} {
		socketless, err := serverstub.New()
		require.NoError(t, err)
		t.Cleanup(socketless.Close)
		for _, stub := range []*serverstub.Server{serverstub.Start(t), socketless} {
			tc.fault.Times = 1
			require.NoError(t, stub.Inject(tc.fault))
			client := stub.Client(opennotes.WithMaxRetries(0))
			_, err := client.Requests.Create(t.Context(), alice, opennotes.CreateRequestParams{ExternalID: "p", Content: "x"})
			assert.Equal(t, tc.fails, err != nil, name)
			_, created, err := client.Requests.Ensure(t.Context(), alice, opennotes.CreateRequestParams{ExternalID: "p", Content: "x"})
			require.NoError(t, err)
			assert.Equal(t, tc.done, !created, name)
		}
	}
}

func TestADelayEndsWithItsCaller(t *testing.T) {
	for _, workFirst := range []bool{false, true} {
		stub, err := serverstub.New()
		require.NoError(t, err)
		t.Cleanup(stub.Close)
		require.NoError(t, stub.Inject(serverstub.Fault{Times: 1, Delay: time.Hour, LoseAnswer: workFirst}))
		ctx, cancel := context.WithCancel(t.Context())
		params := opennotes.CreateRequestParams{ExternalID: "p", Content: "x"}
		go func() {
			defer cancel()
			for len(stub.Calls()) == 0 {
				time.Sleep(time.Millisecond)
			}
		}()
		_, err = stub.Client().Requests.Create(ctx, alice, params)
		require.ErrorIs(t, err, context.Canceled)
		_, created, err := stub.Client().Requests.Ensure(t.Context(), alice, params)
		require.NoError(t, err)
		assert.Equal(t, workFirst, !created)
	}
}

func TestAFaultKeepsToItsRouteAndItsCount(t *testing.T) {
	stub := serverstub.Start(t)
	require.NoError(t, stub.Inject(serverstub.Fault{Route: "GET /notes/{id}", Times: 2, Status: 429, Header: http.Header{"retry-after": {"7"}}, Body: "slow"}))
	require.NoError(t, stub.Inject(serverstub.Fault{Route: "GET " + api + "/notes/{id}", Status: 502}))
	get := func() response { return send(t, stub, "GET "+api+"/notes/"+noID, "") }
	assert.Equal(t, 200, send(t, stub, "GET "+api+"/notes", "").status)
	first := get()
	assert.Equal(t, []any{429, "7", "slow"}, []any{first.status, first.header.Get("Retry-After"), first.body})
	assert.Equal(t, []int{429, 502, 502}, []int{get().status, get().status, get().status})
	stub.ClearFaults()
	assert.Equal(t, 404, get().status)
}

func TestAFaultKeepsToItsCommunity(t *testing.T) {
	stub := serverstub.Start(t)
	require.NoError(t, stub.Inject(serverstub.Fault{Scope: serverstub.OtherForum, Times: 1, Status: 503}))
	get := func(scope string) int {
		return send(t, stub, "GET "+api+"/notes", "", headers{"X-Adapter-Scope": scope}).status
	}
	assert.Equal(t, []int{200, 503, 200}, []int{get("my-discourse-forum"), get("other-forum"), get("other-forum")})
}

func TestAFaultThatCouldNotWorkIsRefused(t *testing.T) {
	stub := serverstub.Start(t)
	for want, fault := range map[string]serverstub.Fault{
		"no route":     {Route: "POST /reqests", Drop: true},
		"does nothing": {Times: 1},
		"200 to 599":   {Status: 42},
		"0 to 1":       {Drop: true, Chance: 30},
		"no Status":    {Drop: true, Status: 500},
	} {
		assert.ErrorContains(t, stub.Inject(fault), want)
	}
}
