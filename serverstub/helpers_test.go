package serverstub_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	api  = "/api/public/v1"
	noID = "01900000-0000-7000-8000-000000000000"
)

var (
	alice     = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42"}
	outsider  = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.OtherForum, UserID: "42"}
	bothModes = []serverstub.Mode{serverstub.Documented, serverstub.Deployed}

	noRedirects = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
)

type headers = map[string]string

type response struct {
	status int
	header http.Header
	body   string
}

// send makes a call as alice with the adapter key. An empty header is left out.
func send(t *testing.T, stub *serverstub.Server, call, body string, changes ...headers) response {
	t.Helper()
	method, target, _ := strings.Cut(call, " ")
	req, err := http.NewRequestWithContext(t.Context(), method, stub.URL()+target, strings.NewReader(body))
	require.NoError(t, err)
	for _, h := range append([]headers{{
		"Authorization": "Bearer " + serverstub.KeyAdapter, "X-Adapter-Platform": "discourse", "X-Adapter-User-Id": "42", "X-Adapter-Scope": "my-discourse-forum",
	}}, changes...) {
		for name, value := range h {
			if req.Header.Set(name, value); value == "" {
				req.Header.Del(name)
			}
		}
	}
	return do(t, req)
}

func do(t *testing.T, req *http.Request) response {
	t.Helper()
	resp, err := noRedirects.Do(req)
	require.NoError(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	require.NoError(t, err)
	return response{resp.StatusCode, resp.Header, string(body)}
}

// summary is the status, followed by each "type@place" of a 422.
func (r response) summary() string {
	var doc struct {
		Detail []struct {
			Type string
			Loc  []any
		}
	}
	_ = json.Unmarshal([]byte(r.body), &doc) // other bodies list nothing
	text := fmt.Sprint(r.status)
	for _, d := range doc.Detail {
		text += fmt.Sprintf(" %s@%v", d.Type, d.Loc[len(d.Loc)-1])
	}
	return text
}

// newRequest is the body of a create, with more attributes that override its own.
func newRequest(externalID, more string) string {
	return `{"data":{"type":"requests","attributes":{"request_id":"` + externalID +
		`","requested_by":"42","community_server_id":"my-discourse-forum","original_message_content":"x"` + more + `}}}`
}

func submit(t *testing.T, stub *serverstub.Server, who opennotes.Identity, externalID string) *opennotes.Request {
	t.Helper()
	req, err := stub.Client().Requests.Create(t.Context(), who, opennotes.CreateRequestParams{ExternalID: externalID, Content: "x"})
	require.NoError(t, err)
	return req
}

func lastCall(stub *serverstub.Server) serverstub.Call {
	calls := stub.Calls()
	return calls[len(calls)-1]
}
