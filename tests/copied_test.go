package tests

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const copiedProgram = `package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"

	"copied/opennotes"
)

func submit(key, attributes string) error {
	transport, err := opennotes.NewTransport(key, os.Args[1], nil)
	if err != nil {
		return err
	}
	ctx := opennotes.ContextWithIdentity(context.Background(), opennotes.Identity{Platform: "discourse", UserID: "42", Scope: "my-discourse-forum"})
	body := strings.NewReader("{\"data\":{\"type\":\"requests\",\"attributes\":" + attributes + "}}")
	req, _ := http.NewRequestWithContext(ctx, "POST", os.Args[1]+"/api/public/v1/requests", body)
	req.Header.Set("Content-Type", "application/json")
	resp, err := (&http.Client{Transport: transport}).Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	return opennotes.CheckResponse(resp)
}

func main() {
	fmt.Println(
		submit("opk_adapter_test", os.Args[2]),
		errors.Is(submit("opk_adapter_test", os.Args[2]), opennotes.ErrConflict),
		errors.As(submit("opk_revoked_test", os.Args[2]), new(*opennotes.AuthError)),
		errors.As(submit("opk_reader_test", os.Args[2]), new(*opennotes.PermissionError)),
		errors.As(submit("opk_adapter_test", "{}"), new(*opennotes.ValidationError)),
	)
}
`

func TestThreeFilesCopiedAloneMakeACallAndTypeItsErrors(t *testing.T) {
	files := map[string]string{"go.mod": "module copied\n\ngo 1.24\n", "main.go": copiedProgram}
	for _, name := range []string{"identity.go", "transport.go", "errors.go"} {
		files["opennotes/"+name] = readFile(t, "../"+name)
	}
	w := newWorld(t, serverstub.Documented)
	attributes := `{"request_id":"post-1","requested_by":"42","community_server_id":"my-discourse-forum","original_message_content":"A claim."}`
	assert.Equal(t, "<nil> true true true true\n", goInModule(t, files, "run", ".", w.stub.URL(), attributes))
	assert.Len(t, collect(t, w.Requests.All(t.Context(), alice, opennotes.RequestFilter{})), 1)
}

func TestCheckResponseLeavesASuccessUnread(t *testing.T) {
	body := strings.NewReader(someRequest)
	require.NoError(t, opennotes.CheckResponse(&http.Response{StatusCode: 201, Body: io.NopCloser(body)}))
	assert.Equal(t, len(someRequest), body.Len())
}

func TestCheckResponseReadsWellOnItsOwn(t *testing.T) {
	req := asAlice(t, "https://notes.test/api/x?q=private")
	req.Header.Set("Authorization", "Bearer "+testKey)
	for want, resp := range map[string]*http.Response{
		"opennotes: 502 Bad Gateway: no text in the body":  {StatusCode: 502},
		"opennotes: 502 Bad Gateway: the body was cut off": {StatusCode: 502, Body: io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF))},
		"opennotes: GET /api/x: 400 Bad Request: bad key [redacted]": {
			StatusCode: 400, Request: req, Body: io.NopCloser(strings.NewReader(fmt.Sprintf(`{"detail":"bad key\n%s"}`, testKey))),
		},
	} {
		assert.EqualError(t, opennotes.CheckResponse(resp), want)
	}
}
