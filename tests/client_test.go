package tests

import (
	"bytes"
	"encoding/json"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestBaseURLForms(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { answer(400, r.RequestURI)(w, r) }))
	defer server.Close()
	for suffix, prefix := range map[string]string{
		"": "", "/": "", "/api/public/v1": "", "/api/public/v1/": "", "/notes/": "/notes", "/a%2Fb/api/public/v1": "/a%2Fb",
	} {
		client := clientFor(t, server.URL+suffix)
		for _, name := range []string{"Requests.Get", "Actions.Move"} {
			op := operations[name]
			_, path, _ := strings.Cut(strings.Replace(op.route, "{id}", noID, 1), " ")
			assert.Equal(t, prefix+path, as[*opennotes.APIError](t, op.call(t.Context(), client, alice)).Message)
		}
	}
}

func TestTheConstructorRefusesWhatCannotWork(t *testing.T) {
	for _, base := range []string{
		"", "notes.test", "localhost:8000", "ftp://notes.test", "https://", "https://:80", "https://notes.test:0", "https://notes.test:99999",
		"https://notes.test?x=1", "https://notes.test/#x", "https://me:hunter2@notes.test", "https://me:hunter2@no tes", testKey,
	} {
		_, err := opennotes.NewClient(testKey, opennotes.WithBaseURL(base))
		require.ErrorIs(t, err, opennotes.ErrInvalidArgument, base)
		assert.ErrorContains(t, err, "base URL")
		assert.NotRegexp(t, "hunter2|s3cr3t", err.Error())
	}
	for _, key := range []string{"", " \n", "s3cr3t\nx", "s3cr3t\x00"} {
		_, err := opennotes.NewClient(key)
		require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.NotContains(t, err.Error(), "s3cr3t")
	}
	for name, opt := range map[string]opennotes.Option{
		"WithMaxRetries": opennotes.WithMaxRetries(-1), "WithRetryWait": opennotes.WithRetryWait(2, 1), "WithSearchLimit": opennotes.WithSearchLimit(0),
		"WithAttemptTimeout": opennotes.WithAttemptTimeout(0), "WithUserAgent": opennotes.WithUserAgent("a\nb"),
	} {
		_, err := opennotes.NewClient(testKey, opt)
		require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.ErrorContains(t, err, name)
	}
}

func TestUserAgent(t *testing.T) {
	w := newWorld(t, serverstub.Documented)
	w.submit(alice, "a")
	assert.Regexp(t, `^opennotes-go/\d+\.\d+\.\d+$`, w.lastCall().Header.Get("User-Agent"))
	w.Client = w.stub.Client(opennotes.WithUserAgent("mybot/1.2"))
	w.submit(alice, "b")
	assert.Regexp(t, `^mybot/1.2 opennotes-go/`, w.lastCall().Header.Get("User-Agent"))
}

func TestAnIDIsOnePathSegment(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	for id, want := range map[opennotes.RequestID]string{"a/../b": "a%2F..%2Fb", "a?b#c": "a%3Fb%23c", "50%2F": "50%252F", "é {id}": "%C3%A9%20%7Bid%7D"} {
		require.Error(t, errOf(w.Requests.Get(t.Context(), alice, id)))
		assert.Equal(t, "/api/public/v1/requests/"+want, w.lastCall().Path)
		assert.Empty(t, w.lastCall().Query)
	}
	assert.Empty(t, w.callsDuring(func() {
		for _, id := range []opennotes.RequestID{"", " ", ".", ".."} {
			assert.ErrorIs(t, errOf(w.Requests.Get(t.Context(), alice, id)), opennotes.ErrInvalidArgument)
		}
	}))
}

func TestTheCallersHTTPClientIsUsedButNotChanged(t *testing.T) {
	hc := &http.Client{Timeout: time.Millisecond}
	w := newWorld(t, serverstub.Documented, opennotes.WithHTTPClient(hc), opennotes.WithMaxRetries(0))
	w.inject(serverstub.Fault{Delay: time.Hour})
	assert.ErrorContains(t, errOf(w.Requests.Get(t.Context(), alice, noID)), "no answer within 1ms")
	assert.Equal(t, &http.Client{Timeout: time.Millisecond}, hc)
}

func TestTheLoggerGetsOneLinePerAttempt(t *testing.T) {
	var logged bytes.Buffer
	w := newWorld(t, serverstub.Documented, opennotes.WithLogger(slog.New(slog.NewJSONHandler(&logged, nil))))
	w.inject(serverstub.Fault{Times: 1, Status: 503, Body: "Text of p"})
	w.inject(serverstub.Fault{Times: 1, Drop: true})
	_, err := w.Requests.Create(opennotes.ContextWithCallID(t.Context(), "job-9"), alice, post("p"))
	require.NoError(t, err)

	var lines []map[string]any
	for line := range strings.Lines(logged.String()) {
		var fields map[string]any
		require.NoError(t, json.Unmarshal([]byte(line), &fields))
		assert.Contains(t, fields, "duration")
		delete(fields, "duration")
		delete(fields, "time")
		lines = append(lines, fields)
	}
	line := func(attempt, status float64) map[string]any {
		return map[string]any{
			"level": "INFO", "msg": "opennotes attempt", "method": "POST", "route": "/api/public/v1/requests",
			"request_id": "job-9", "attempt": attempt, "status": status,
		}
	}
	dropped := line(2, 0)
	dropped["failure"] = "connection"
	assert.Equal(t, []map[string]any{line(1, 503), dropped, line(3, 201)}, lines)
}

func TestHTTP2AndAPrivateCA(t *testing.T) {
	stub := serverstub.Start(t)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, 2, r.ProtoMajor)
		stub.ServeHTTP(w, r)
	}))
	server.EnableHTTP2 = true
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()

	require.NoError(t, stub.Inject(serverstub.Fault{Times: 1, LoseAnswer: true})) // a stream reset
	client := stub.Client(opennotes.WithBaseURL(server.URL), opennotes.WithHTTPClient(server.Client()))
	require.NoError(t, errOf(client.Requests.Create(t.Context(), alice, post("p"))))

	err := errOf(clientFor(t, server.URL).Requests.Create(t.Context(), alice, post("q")))
	assert.ErrorContains(t, err, "certificate")
	assert.ErrorContains(t, err, "1 attempt,", "no retry cures an unknown CA")
	assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
}

// net/http reads the proxy settings once, so this needs a process of its own,
// whose output also shows that a client is silent by default.
func TestTheDefaultClientUsesTheEnvironmentsProxyAndIsSilent(t *testing.T) {
	if os.Getenv("OPENNOTES_TEST_CHILD") != "" {
		client, err := opennotes.NewClient(serverstub.KeyAdapter, opennotes.WithBaseURL("http://notes.invalid"), opennotes.WithRetryWait(0, 0))
		require.NoError(t, err)
		require.NoError(t, errOf(client.Requests.Create(t.Context(), alice, post("p"))))
		return
	}
	stub := serverstub.Start(t)
	require.NoError(t, stub.Inject(serverstub.Fault{Times: 2, Status: 429, Header: http.Header{"Connection": {"close"}}}))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "http://notes.invalid/api/public/v1/requests", r.RequestURI)
		w.Header().Set("Connection", "close")
		stub.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "OPENNOTES_TEST_CHILD=1", "HTTP_PROXY="+proxy.URL, "NO_PROXY=", "no_proxy=")
	output, err := child.CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.NotContains(t, string(output), "requests")
	assert.Len(t, stub.Calls(), 3)
}

func TestTheLegacyHeaderSurvivesAGatewaysToken(t *testing.T) {
	gateway := through(roundTripper(func(r *http.Request) (*http.Response, error) {
		r.Header.Set("Authorization", "Bearer gateway-token")
		return http.DefaultTransport.RoundTrip(r)
	}))
	inBothModes(t, func(t *testing.T, w world) {
		assert.ErrorAs(t, errOf(w.stub.Client(gateway).Requests.Create(t.Context(), alice, post("p"))), new(*opennotes.AuthError))
		require.NoError(t, errOf(w.Requests.Get(t.Context(), alice, w.submit(alice, "p").ID)))
	}, gateway, opennotes.WithLegacyKeyHeader())
}

func TestDo(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		req := w.submit(alice, "p")
		var out struct {
			Data struct{ Attributes map[string]any }
		}
		require.NoError(t, w.Do(t.Context(), alice, opennotes.RawCall{
			Method: "post", Path: "/api/v2/moderation-actions", Query: url.Values{"a b": {"c&d"}},
			Body: map[string]any{
				"request_id": req.ID, "community_server_id": req.CommunityID, "action_type": "warn", "action_tier": "tier_2_consensus",
				"review_group": "staff", "classifier_evidence": map[string]any{"labels": nil, "scores": 1234567890123456789},
			},
		}, &out))
		assert.Equal(t, map[string]any{"labels": nil, "scores": json.Number("1234567890123456789")}, out.Data.Attributes["classifier_evidence"])
		assert.Equal(t, alice, w.lastCall().Identity)
		assert.Equal(t, "a+b=c%26d", w.lastCall().Query)

		require.NoError(t, w.Do(t.Context(), alice, opennotes.RawCall{Method: "DELETE", Path: "/api/v2/notes/" + string(w.write(alice, "").ID)}, nil))
		require.ErrorIs(t, w.Do(t.Context(), alice, opennotes.RawCall{Path: "/api/v2/nothing"}, nil), opennotes.ErrNotFound)

		assert.Empty(t, w.callsDuring(func() {
			for _, path := range []string{"", "api/v2", w.stub.URL() + "/x", "@notes.invalid/", "//notes.invalid/x", "/../x", "/%2e%2E/x", `/a\..\x`, "/x?y", "/x#y", "/%zz", "/a\nb"} {
				assert.ErrorIs(t, w.Do(t.Context(), alice, opennotes.RawCall{Path: path}, nil), opennotes.ErrInvalidArgument, path)
			}
			assert.ErrorIs(t, w.Do(t.Context(), alice, opennotes.RawCall{Path: "/x"}, out), opennotes.ErrInvalidArgument)
			assert.ErrorIs(t, w.Do(t.Context(), alice, opennotes.RawCall{Path: "/x", Body: t.Fail}, nil), opennotes.ErrInvalidArgument)
		}))
	})
}
