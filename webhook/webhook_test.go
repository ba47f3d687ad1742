package webhook_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

var now = time.Unix(1800000000, 0)

func verifier(t *testing.T, secret string, at time.Time, opts ...webhook.Option) *webhook.Verifier {
	v, err := webhook.NewVerifier(secret, append(opts, webhook.WithClock(func() time.Time { return at }))...)
	require.NoError(t, err)
	return v
}

func signed(t *testing.T, secret string, at time.Time, body string) http.Header {
	header, err := webhook.Sign(secret, at, []byte(body))
	require.NoError(t, err)
	return header
}

type delivery struct {
	Name, Secret, Body string
	Headers            map[string]string
}

func (d delivery) open(t *testing.T) (*webhook.Verifier, http.Header, time.Time) {
	header := http.Header{}
	for name, value := range d.Headers {
		header.Set(name, value)
	}
	seconds, err := strconv.ParseInt(header.Get("X-Webhook-Timestamp"), 10, 64)
	require.NoError(t, err)
	return verifier(t, d.Secret, time.Unix(seconds, 0)), header, time.Unix(seconds, 0)
}

func deliveries(t require.TestingT) []delivery {
	all, err := recording.Read[delivery]("../testdata/deliveries.jsonl")
	require.NoError(t, err)
	require.Len(t, all, 13)
	return all
}

func TestRealDeliveriesVerifyUntilAnyByteIsAltered(t *testing.T) {
	for _, d := range deliveries(t) {
		t.Run(d.Name, func(t *testing.T) {
			v, header, at := d.open(t)
			_, err := v.Verify(header, []byte(d.Body))
			require.NoError(t, err)
			assert.Equal(t, header, signed(t, d.Secret, at, d.Body), "Sign agrees with the server")

			for i := range len(d.Body) {
				altered := []byte(d.Body)
				altered[i] ^= 1
				_, err := v.Verify(header, altered)
				require.Error(t, err, "%s", altered)
			}
			header.Set("X-Webhook-Timestamp", strconv.FormatInt(at.Unix()+1, 10))
			_, err = v.Verify(header, []byte(d.Body))
			assert.ErrorIs(t, err, webhook.ErrWrongSignature)
		})
	}
}

func TestPayloadsSignedWithTheRealOrjsonVerify(t *testing.T) {
	vectors, err := recording.Read[struct{ Body, Signature string }]("testdata/vectors.jsonl")
	require.NoError(t, err)
	require.NotEmpty(t, vectors)
	t.Log(len(vectors), "vectors")
	v := verifier(t, "secret", now)
	for _, vector := range vectors {
		_, err := v.Verify(http.Header{"X-Webhook-Signature": {vector.Signature}, "X-Webhook-Timestamp": {"1800000000"}}, []byte(vector.Body))
		require.NoError(t, err, vector.Body)
	}
}

func TestEventsAreTyped(t *testing.T) {
	events := map[string]*webhook.Event{}
	for _, d := range deliveries(t) {
		v, header, _ := d.open(t)
		event, err := v.Verify(header, []byte(d.Body))
		require.NoError(t, err)
		if events[d.Name] == nil {
			events[d.Name] = event
		}
	}
	plain := events["proposed: plain"]
	assert.Equal(t, &webhook.Event{
		ID: "1VuKQJPbCWrN6hd9BiEi_w", Type: opennotes.EventActionProposed, Version: "1.0", Time: time.Date(2026, 12, 21, 12, 18, 36, 512974000, time.UTC),
		ActionID: "01a2988a-174e-7ca0-83b4-4c7ff699b15d", RequestID: "01a2988a-1620-7092-b0f5-d869ecb52e93", CommunityID: "01a2988a-138b-7768-b21b-5c020c762ad4",
		ActionType: opennotes.ActionTypeHide, Tier: opennotes.TierConsensus, ReviewGroup: opennotes.ReviewCommunity,
		Evidence: opennotes.JSONObject{"labels": map[string]any{"spam": true}, "scores": map[string]any{"spam": json.Number("0.91")}},
		Payload:  plain.Payload,
	}, plain)
	assert.Equal(t, "hide-1", events["applied"].PlatformActionID)
	assert.Equal(t, "Satire <3", events["overturned"].OverturnedReason)
	for name, want := range map[string]opennotes.EventType{
		"applied": opennotes.EventActionApplied, "retro_review": opennotes.EventActionRetroReview, "confirmed": opennotes.EventActionConfirmed,
		"overturned": opennotes.EventActionOverturned, "dismissed": opennotes.EventActionDismissed,
	} {
		assert.Equal(t, want, events[name].Type)
	}

	const unknown = `{"event_type":"note.created","action_id":1234567890123456789,"timestamp":[]}`
	event, err := verifier(t, "s", now).Verify(signed(t, "s", now, unknown), []byte(unknown))
	require.NoError(t, err)
	assert.EqualValues(t, "note.created", event.Type)
	assert.Equal(t, json.Number("1234567890123456789"), event.Payload["action_id"])
}

func TestRefusalsAreDistinct(t *testing.T) {
	const body = `{"a":"\ufffd","n":1.0}`
	good := signed(t, "new", now, body)
	with := func(name, value string) http.Header {
		header := good.Clone()
		header.Set(name, value)
		return header
	}
	nested := func(depth int) string {
		return `{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	v := verifier(t, "new\n", now, webhook.WithExtraSecrets("old"), webhook.WithTolerance(time.Minute))
	for name, tc := range map[string]struct {
		header http.Header
		body   string
		want   error
	}{
		"the same values, spelt otherwise": {good, ` { "n": 10E-1, "\u0061": "�" } `, nil},
		"an older secret":                  {signed(t, "old", now, body), body, nil},
		"the edge of the tolerance":        {signed(t, "new", now.Add(-time.Minute), body), body, nil},
		"the edge of the nesting":          {signed(t, "new", now, nested(256)), nested(256), nil},
		"no headers":                       {nil, body, webhook.ErrMissingSignature},
		"no timestamp":                     {with("X-Webhook-Timestamp", ""), body, webhook.ErrMissingSignature},
		"a timestamp that is none":         {with("X-Webhook-Timestamp", "99999999999999999999"), body, webhook.ErrWrongSignature},
		"a bare prefix":                    {with("X-Webhook-Signature", "sha256="), body, webhook.ErrWrongSignature},
		"another secret":                   {signed(t, "other", now.Add(-time.Hour), body), body, webhook.ErrWrongSignature},
		"an integer for a float":           {good, `{"a":"\ufffd","n":1}`, webhook.ErrWrongSignature},
		"stale":                            {signed(t, "new", now.Add(-61*time.Second), body), body, webhook.ErrStaleSignature},
		"from the future":                  {signed(t, "new", now.Add(61*time.Second), body), body, webhook.ErrFutureSignature},
		"a repeated key":                   {good, `{"\u0061":"x","a":"\ufffd","n":1.0}`, webhook.ErrMalformed},
		"trailing data":                    {good, body + "{}", webhook.ErrMalformed},
		"a lone surrogate":                 {good, `{"a":"\ud800","n":1.0}`, webhook.ErrMalformed},
		"bytes that are not UTF-8":         {good, "{\"a\":\"\xff\",\"n\":1.0}", webhook.ErrMalformed},
		"a number out of range":            {good, `{"n":1e999}`, webhook.ErrMalformed},
		"no object":                        {good, `[]`, webhook.ErrMalformed},
		"a cut body":                       {good, body[:len(body)-1], webhook.ErrMalformed},
		"too deep":                         {good, nested(257), webhook.ErrMalformed},
		"too large":                        {good, body + strings.Repeat(" ", 2<<20), webhook.ErrTooLarge},
	} {
		t.Run(name, func(t *testing.T) {
			event, err := v.Verify(tc.header, []byte(tc.body))
			require.ErrorIs(t, err, tc.want)
			assert.Equal(t, err == nil, event != nil)
			if err != nil {
				assert.NotRegexp(t, "[0-9a-f]{16}", err.Error())
			}
		})
	}
}

func TestAVerifierThatCouldNotWorkIsRefused(t *testing.T) {
	_, err := webhook.NewVerifier(" \n")
	require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	for _, opt := range []webhook.Option{webhook.WithExtraSecrets(""), webhook.WithTolerance(0), webhook.WithClock(nil)} {
		_, err := webhook.NewVerifier("s", opt)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
}

func TestTheHandlerAsksForARetryOnlyWhereOneCanSucceed(t *testing.T) {
	handler := verifier(t, "s", now).Handler(func(_ context.Context, e *webhook.Event) error {
		if e.ID == "fails" {
			return errors.New("private detail")
		}
		return nil
	})
	server := httptest.NewServer(handler)
	defer server.Close()
	const fails = `{"event_id":"fails"}`
	good := signed(t, "s", now, "{}")
	for _, tc := range []struct {
		method, body string
		header       http.Header
		want         int
	}{
		{"POST", "{}", good, 204}, {"POST", fails, signed(t, "s", now, fails), 500}, {"POST", fails, good, 401}, {"POST", "{}", nil, 401},
		{"POST", "{}", signed(t, "s", now.Add(-time.Hour), "{}"), 401}, {"POST", "{", good, 400}, {"GET", "", good, 405},
		{"POST", strings.Repeat(" ", 2<<20+1), good, 413},
	} {
		req, err := http.NewRequestWithContext(t.Context(), tc.method, server.URL, strings.NewReader(tc.body))
		require.NoError(t, err)
		req.Header = tc.header
		resp, err := server.Client().Do(req)
		require.NoError(t, err)
		text, err := io.ReadAll(resp.Body)
		require.NoError(t, errors.Join(err, resp.Body.Close()))
		assert.Equal(t, tc.want, resp.StatusCode, "%.30s", tc.body)
		assert.NotContains(t, string(text), "private")
	}
	brokenOff := httptest.NewRecorder()
	handler.ServeHTTP(brokenOff, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", iotest.ErrReader(io.ErrUnexpectedEOF)))
	assert.Equal(t, 500, brokenOff.Code)
}

// Whatever is accepted is JSON, is read as encoding/json reads it, and keeps its
// signature when written another way.
func FuzzPayload(f *testing.F) {
	for _, d := range deliveries(f) {
		f.Add([]byte(d.Body))
	}
	f.Add([]byte(`{"\\ud800":"\ud83c\udf89","":[1E+16,-0.0]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		header, err := webhook.Sign("s", now, body)
		if err != nil {
			return
		}
		event, err := verifier(t, "s", now).Verify(header, body)
		require.NoError(t, err)
		again, err := json.Marshal(event.Payload)
		require.NoError(t, err)
		require.True(t, json.Valid(body))
		var want, got any
		if json.Unmarshal(body, &want) == nil { // an integer may overflow a float64
			require.NoError(t, json.Unmarshal(again, &got))
			require.Equal(t, want, got)
		}
		require.Equal(t, header, signed(t, "s", now, string(again)))
	})
}

func TestHeaderNamesMayBeInAnyCase(t *testing.T) {
	header := http.Header{}
	for name, values := range signed(t, "secret", now, "{}") {
		header[strings.ToLower(name)] = values
	}
	_, err := verifier(t, "secret", now).Verify(header, []byte("{}"))
	assert.NoError(t, err)
}

func TestAnEmptyBodyIsExplained(t *testing.T) {
	_, err := verifier(t, "secret", now).Verify(signed(t, "secret", now, "{}"), nil)
	assert.ErrorIs(t, err, webhook.ErrMalformed)
	assert.ErrorContains(t, err, "empty; a middleware")
}
