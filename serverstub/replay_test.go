package serverstub_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// An answer matches when its status, headers and JSON equal the recording's, up
// to a one-to-one renaming of UUIDs, the values (not the forms) of times, and the
// wording of validation messages.
func TestDeployedModeMatchesEveryRecording(t *testing.T) {
	files, err := filepath.Glob("../testdata/recordings/*.jsonl")
	require.NoError(t, err)
	require.Len(t, files, 10)
	for _, file := range files {
		for name, seed := range map[string]string{"built-in world": "", "world.json": "../testdata/world.json"} {
			t.Run(filepath.Base(file)+"/"+name, func(t *testing.T) {
				exchanges, err := recording.Read[recording.Exchange](file)
				require.NoError(t, err)
				stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed), serverstub.WithSeedFile(seed))
				recorded, live := &aliases{}, &aliases{}
				for _, e := range exchanges {
					replay(t, stub, e, recorded, live)
				}
			})
		}
	}
}

func replay(t *testing.T, stub *serverstub.Server, e recording.Exchange, recorded, live *aliases) {
	translate := func(text string) string {
		return uuidPattern.ReplaceAllStringFunc(text, func(id string) string {
			n := recorded.number(id)
			if n == len(live.ids) { // an id that the client made up stays as it is
				live.number(id)
			}
			return live.ids[n]
		})
	}
	target, body := translate(e.Request.Target), translate(e.Request.Body)+strings.Repeat(" ", e.Request.Pad)
	req, err := http.NewRequestWithContext(t.Context(), e.Request.Method, stub.URL()+target, strings.NewReader(body))
	require.NoError(t, err)
	req.Host = "opennotes.test"
	for name, value := range e.Request.Headers {
		req.Header.Set(name, value)
	}
	got := do(t, req)
	require.Equal(t, e.Response.Status, got.status, "%s: %s", e.Name, got.body)
	for _, name := range []string{"content-type", "www-authenticate", "retry-after", "location", "allow"} {
		assert.Equal(t, e.Response.Headers[name], got.header.Get(name), "%s: %s", e.Name, name)
	}
	require.Equal(t, recorded.normalize(e.Response.Body), live.normalize(got.body), e.Name)
}

var (
	uuidPattern = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	timePattern = regexp.MustCompile(`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?`)
	wording     = regexp.MustCompile(`"msg":"[^"]+"`)
	syntaxPlace = regexp.MustCompile(`"json_invalid","loc":\["body",\d+`)
)

// aliases numbers UUIDs in the order of their first appearance.
type aliases struct{ ids []string }

func (a *aliases) number(id string) int {
	for n, known := range a.ids {
		if known == id {
			return n
		}
	}
	a.ids = append(a.ids, id)
	return len(a.ids) - 1
}

func (a *aliases) normalize(body string) any {
	body = uuidPattern.ReplaceAllStringFunc(body, func(id string) string { return "id" + strings.Repeat("'", a.number(id)) })
	body = strings.NewReplacer("%5B", "[", "%5D", "]", url.QueryEscape(":"), ":").Replace(body)
	body = timePattern.ReplaceAllString(body, "time")
	body = wording.ReplaceAllString(body, `"msg":"some"`)
	body = syntaxPlace.ReplaceAllString(body, `"json_invalid","loc":["body"`)
	dec := json.NewDecoder(strings.NewReader(body))
	dec.UseNumber()
	var value any
	if dec.Decode(&value) != nil {
		return body
	}
	return value
}
