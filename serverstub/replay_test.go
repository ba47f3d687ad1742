package serverstub_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// An answer matches when its status, headers and JSON equal the recording's, up
// to a one-to-one renaming of UUIDs, the values (not the forms) of times, and the
// wording of AI notes and of validation messages, except those that list an enum's
// values. A row's updated_at must move when the recorded one did, and only then.
func TestDeployedModeMatchesEveryRecording(t *testing.T) {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer receiver.Close()
	for name, tc := range map[string]struct {
		folder    string
		exchanges int
		option    serverstub.Option
	}{
		"from the built-in world": {"recordings", 274, serverstub.WithSeedFile("")},
		"from world.json":         {"recordings", 274, serverstub.WithSeedFile("../testdata/world.json")},
		"with scoring":            {"scoring", 191, serverstub.WithScoring()},
		"with ordinary mistakes":  {"generated", 494, serverstub.WithSeedFile("")},
	} {
		files, err := filepath.Glob("../testdata/" + tc.folder + "/*.jsonl")
		require.NoError(t, err)
		count := 0
		for _, file := range files {
			exchanges, err := recording.Read[recording.Exchange](file)
			require.NoError(t, err)
			count += len(exchanges)
			t.Run(name+"/"+filepath.Base(file), func(t *testing.T) {
				stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed), tc.option)
				recorded, live := newAliases(), newAliases()
				for _, e := range exchanges {
					e.Request.Body = hookOrigin.ReplaceAllString(e.Request.Body, receiver.URL)
					e.Response.Body = hookOrigin.ReplaceAllString(e.Response.Body, receiver.URL)
					replay(t, stub, e, recorded, live)
				}
			})
		}
		assert.Equal(t, tc.exchanges, count, name)
	}
}

func replay(t *testing.T, stub *serverstub.Server, e recording.Exchange, recorded, live *aliases) {
	translate := func(text string) string {
		text = timePattern.ReplaceAllStringFunc(strings.ReplaceAll(text, "%3A", ":"), func(at string) string {
			if n := slices.Index(recorded.times, at); n >= 0 {
				return live.times[n]
			}
			return at
		})
		return uuidPattern.ReplaceAllStringFunc(text, func(id string) string {
			n := number(&recorded.ids, id)
			if n == len(live.ids) { // an id that the client made up stays as it is
				number(&live.ids, id)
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
		assert.Equal(t, recorded.rename(e.Response.Headers[name]), live.rename(got.header.Get(name)), "%s: %s", e.Name, name)
	}
	require.Equal(t, recorded.normalize(e.Response.Body), live.normalize(got.body), e.Name)
}

var (
	hookOrigin  = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	uuidPattern = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	timePattern = regexp.MustCompile(`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?`)
	runID       = regexp.MustCompile(`("workflow_id":"score-community-[^-]+)-\d{19}"`)
	wording     = regexp.MustCompile(`"msg":"[^"]+"`)
	choices     = regexp.MustCompile(`"msg":"Input should be '[^"]+"`)
	syntaxPlace = regexp.MustCompile(`"json_invalid","loc":\["body",\d+`)
	aiText      = regexp.MustCompile(`"summary":"[^"]+"(,[^{}]*"ai_generated":true),"ai_provider":"\w+"`)
	rowUpdate   = regexp.MustCompile(`"id":"(id'*)","attributes":.*?"updated_at":"([^"]+)"`)
)

// aliases numbers what one server made up, in the order of its appearance.
type aliases struct {
	ids, times []string
	updates    map[string]*[]string // each row's values of updated_at
}

func newAliases() *aliases { return &aliases{updates: map[string]*[]string{}} }

func number(known *[]string, value string) int {
	if !slices.Contains(*known, value) {
		*known = append(*known, value)
	}
	return slices.Index(*known, value)
}

func (a *aliases) rename(text string) string {
	text = uuidPattern.ReplaceAllStringFunc(text, func(id string) string { return "id" + strings.Repeat("'", number(&a.ids, id)) })
	return strings.NewReplacer("%5B", "[", "%5D", "]", url.QueryEscape(":"), ":").Replace(text)
}

func (a *aliases) normalize(body string) any {
	body = a.rename(body)
	var revisions []int
	for _, match := range rowUpdate.FindAllStringSubmatch(body, -1) {
		if a.updates[match[1]] == nil {
			a.updates[match[1]] = new([]string)
		}
		revisions = append(revisions, number(a.updates[match[1]], match[2]))
	}
	a.times = append(a.times, timePattern.FindAllString(body, -1)...)
	body = timePattern.ReplaceAllString(body, "time")
	body = aiText.ReplaceAllString(body, `"summary":"some"$1`)
	body = runID.ReplaceAllString(body, `$1"`)
	listedChoices := choices.FindAllString(body, -1)
	body = wording.ReplaceAllString(body, `"msg":"some"`)
	body = syntaxPlace.ReplaceAllString(body, `"json_invalid","loc":["body"`)
	dec := json.NewDecoder(strings.NewReader(body))
	dec.UseNumber()
	var value any
	if dec.Decode(&value) != nil {
		return body
	}
	return []any{value, revisions, listedChoices}
}
