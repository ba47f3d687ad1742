package serverstub_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestAClosedStubTakesNothing(t *testing.T) {
	stub, err := serverstub.New(serverstub.WithControlRoutes())
	require.NoError(t, err)
	ctx, client := t.Context(), stub.Client()
	req := submit(t, stub, alice, "p")
	note := write(t, client, alice, req.ID)
	calls := stub.Calls()
	stub.Close()

	for name, err := range map[string]error{
		"a write":       second(client.Notes.Dismiss(ctx, alice, note.ID)),
		"a read":        second(stub.Client().Notes.Get(ctx, alice, note.ID)),
		"SetNoteStatus": stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful),
		"SetNoteScore":  stub.SetNoteScore(note.ID, 50),
		"ProposeAction": second(stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})),
		"Inject":        stub.Inject(serverstub.Fault{Drop: true}),
		"RevokeKey":     stub.RevokeKey(serverstub.KeyAdapter),
		"ExpireKey":     stub.ExpireKey(serverstub.KeyAdapter, newYear),
	} {
		assert.ErrorContains(t, err, "the stub is closed", name)
	}
	for _, call := range []string{"POST " + api + "/requests", "POST /_stub/reset", "GET /health/ready"} {
		method, path, _ := strings.Cut(call, " ")
		got := httptest.NewRecorder()
		stub.ServeHTTP(got, httptest.NewRequestWithContext(ctx, method, path, nil))
		assert.Equal(t, http.StatusServiceUnavailable, got.Code, call)
	}
	assert.Equal(t, calls, stub.Calls())
	stub.Close()
}

// closingBody closes a stub while the stub reads it.
type closingBody struct {
	io.Reader
	stub *serverstub.Server
}

func (b closingBody) Read(p []byte) (int, error) {
	b.stub.Close()
	return b.Reader.Read(p)
}

func TestACallWhoseBodyArrivesAfterCloseIsRefused(t *testing.T) {
	for path, body := range map[string]string{
		"/api/v2/requests":   newRequest("p", ""),
		"/_stub/communities": `{"platform":"discourse","platform_community_server_id":"new"}`,
	} {
		stub, err := serverstub.New(serverstub.WithControlRoutes())
		require.NoError(t, err)
		req := httptest.NewRequestWithContext(t.Context(), http.MethodPost, path, closingBody{strings.NewReader(body), stub})
		req.Header.Set("Authorization", "Bearer "+serverstub.KeyAdapter)
		got := httptest.NewRecorder()
		stub.ServeHTTP(got, req)
		assert.Equal(t, http.StatusServiceUnavailable, got.Code, path)
	}
}
