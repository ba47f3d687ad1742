package tests

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
)

// Each recorded answer is fed to the method for its route, with no stub between.
func TestEveryRecordedAnswerDecodes(t *testing.T) {
	files, err := filepath.Glob("../testdata/recordings/*.jsonl")
	require.NoError(t, err)
	count := 0
	for _, file := range files {
		exchanges, err := recording.Read[recording.Exchange](file)
		require.NoError(t, err)
		for _, e := range exchanges {
			count++
			t.Run(filepath.Base(file)+"/"+e.Name, func(t *testing.T) {
				client, _ := serve(t, answer(e.Response.Status, e.Response.Body, "Location", e.Response.Headers["location"]))
				got, err := operationFor(t.Context(), e).run(t.Context(), client, dana)
				if e.Response.Status >= 300 {
					checkRecordedError(t, e, err)
					return
				}
				require.NoError(t, err)
				if got != nil {
					checkRecordedValues(t, decodeExact(t, []byte(e.Response.Body)), got)
				}
			})
		}
	}
	assert.Equal(t, 274, count)
}

func operationFor(ctx context.Context, e recording.Exchange) operation {
	mux, byRoute := http.NewServeMux(), map[string]operation{}
	for _, op := range operations {
		if op.route != "" {
			mux.Handle(op.route, mux)
			byRoute[op.route] = op
		}
	}
	_, route := mux.Handler(httptest.NewRequestWithContext(ctx, e.Request.Method, e.Request.Target, nil))
	return byRoute[route]
}

func checkRecordedError(t *testing.T, e recording.Exchange, err error) {
	status, body := e.Response.Status, e.Response.Body
	apiErr := as[*opennotes.APIError](t, err)
	assert.Equal(t, status, apiErr.StatusCode)
	assert.Equal(t,
		[]bool{status == 401, status == 403, status == 404, status == 409, status == 422, status == 429},
		[]bool{
			errors.As(err, new(*opennotes.AuthError)), errors.As(err, new(*opennotes.PermissionError)), errors.Is(err, opennotes.ErrNotFound),
			errors.Is(err, opennotes.ErrConflict), errors.As(err, new(*opennotes.ValidationError)), errors.Is(err, opennotes.ErrRateLimited),
		})
	texts := regexp.MustCompile(`"(?:detail|msg|message)":"([^"]+)"`).FindAllStringSubmatch(body, -1)
	for _, text := range texts {
		assert.Contains(t, apiErr.Message, text[1])
	}
	switch status {
	case 307:
		assert.Contains(t, apiErr.Message, e.Response.Headers["location"])
	case 401:
		assert.Equal(t, strings.Contains(body, "Missing"), as[*opennotes.AuthError](t, err).MissingCredentials)
	case 403:
		assert.Equal(t, strings.Contains(body, "scope"), as[*opennotes.PermissionError](t, err).MissingScope)
	case 422:
		assert.Len(t, as[*opennotes.ValidationError](t, err).Fields, strings.Count(body, `"loc"`))
	default:
		assert.NotEmpty(t, texts)
	}
}

func decodeExact(t *testing.T, data []byte) (value any) {
	dec := json.NewDecoder(strings.NewReader(string(data)))
	dec.UseNumber()
	require.NoError(t, dec.Decode(&value))
	return value
}

// checkRecordedValues finds every recorded attribute in the result's JSON form.
func checkRecordedValues(t *testing.T, recorded, result any) {
	encoded, err := json.Marshal(result)
	require.NoError(t, err)
	want, got := recorded, decodeExact(t, encoded)
	if doc, ok := want.(map[string]any); ok && doc["data"] != nil {
		want = doc["data"]
		if page, ok := got.(map[string]any); ok && page["Items"] != nil {
			assert.Equal(t, doc["meta"].(map[string]any)["count"], page["Total"])
			got = page["Items"]
		}
	}
	if _, isList := want.([]any); !isList {
		want, got = []any{want}, []any{got}
	}
	require.Len(t, got, len(want.([]any)))
	for i, item := range want.([]any) {
		fields, have := item.(map[string]any), got.([]any)[i].(map[string]any)
		if attributes, ok := fields["attributes"].(map[string]any); ok {
			attributes[map[bool]string{false: "id", true: "note_id"}[fields["type"] == "rating-stats"]] = fields["id"]
			fields = attributes
		}
		delete(fields, "secret")
		delete(fields, "settings") // only in the answer to registering
		assert.Len(t, have, len(fields))
		for name, value := range fields {
			require.Contains(t, have, name)
			assert.Equal(t, comparableForm(name, value), comparableForm(name, have[name]), name)
		}
	}
}

// comparableForm equates null with zero, 0.0 with 0, and the spellings of UTC.
func comparableForm(name string, value any) any {
	if s, ok := value.(string); ok && strings.HasSuffix(name, "_at") {
		at, err := time.Parse("2006-01-02T15:04:05", strings.TrimSuffix(strings.TrimSuffix(s, "Z"), "+00:00"))
		if err != nil {
			return s
		}
		value = at
	}
	if n, ok := value.(json.Number); ok {
		return strings.TrimSuffix(string(n), ".0")
	}
	if value == nil || value != false && reflect.ValueOf(value).IsZero() {
		return nil
	}
	return value
}
