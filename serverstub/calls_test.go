package serverstub_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestACallPrintsAsOneLine(t *testing.T) {
	stub := serverstub.Start(t)
	send(t, stub, "POST "+api+"/requests", newRequest(`a\nb`, ""))
	require.NoError(t, stub.Inject(serverstub.Fault{Route: "GET /notes", Status: 503}))
	for _, tc := range [][3]string{
		{"POST " + api + "/requests", newRequest(`a\nb`, ""), `POST /api/public/v1/requests as "discourse/my-discourse-forum/42": 409 "Request a\nb already exists"`},
		{"GET " + api + "/notes?page%5Bsize%5D=1&k=" + serverstub.KeyAdapter + "&secret=s", "", `GET /api/public/v1/notes?page[size]=1&k=[redacted]&secret=[redacted] as "discourse/my-discourse-forum/42": 503 "injected fault"`},
	} {
		send(t, stub, tc[0], tc[1])
		assert.Equal(t, tc[2], fmt.Sprint(lastCall(stub)))
	}
	assert.Equal(t, `GET /\n: no answer`, serverstub.Call{Method: "GET", Path: "/\n"}.String())
}

func TestCallsArePickedCountedAndClearedByThemselves(t *testing.T) {
	stub := serverstub.Start(t)
	path := "/requests/" + string(submit(t, stub, alice, "p").ID)
	send(t, stub, "GET "+api+path, "")
	send(t, stub, "GET /api/v2"+path, "")
	for route, want := range map[string]int{"": 3, "GET /requests/{id}": 2, "GET /api/v2/requests/{id}": 1, "GET /notes": 0} {
		assert.Len(t, stub.CallsTo(route), want, route)
		assert.Equal(t, want, stub.CallCount(route), route)
	}
	assert.Panics(t, func() { stub.CallsTo("GET /nots") })
	assert.Panics(t, func() { stub.CallCount("/notes") })

	stub.ClearCalls()
	assert.Equal(t, 200, send(t, stub, "GET "+api+path, "").status)
	assert.Equal(t, []int{1, 1}, []int{len(stub.Calls()), stub.CallCount("")})
}

func TestAnUnknownRouteMayBeOneThatIsNotImitated(t *testing.T) {
	stub := serverstub.Start(t)
	assert.JSONEq(t, `{"detail":"Not Found"}`, send(t, stub, "GET /api/v2/community-servers/"+noID+"/scoring-analysis", "").body)
	assert.Contains(t, lastCall(stub).Reason, "does not imitate")
}

// The log has no lock, so the race detector also sees a line that comes late.
func TestCloseWaitsForCallsAndEndsTheLog(t *testing.T) {
	var log strings.Builder
	stub := serverstub.Start(t, serverstub.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	require.NoError(t, stub.Inject(serverstub.Fault{Delay: time.Hour}))
	ended := make(chan error)
	go func() {
		_, err := stub.Client().Requests.Get(t.Context(), alice, noID)
		ended <- err
	}()
	for stub.CallCount("") == 0 {
		runtime.Gosched()
	}
	stub.Close()
	assert.Contains(t, log.String(), "given up during the delay")
	require.Error(t, <-ended)
	stub.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/late", nil))
	assert.NotContains(t, log.String(), "/late")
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
		assert.Equal(t, want+5, stub.CallCount(""))
	}
}
