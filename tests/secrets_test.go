package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

// Every secret in these tests holds this word.
const secretMark = "s3cr3t"

func assertKeepsSecrets(t *testing.T, value any) {
	t.Helper()
	var shown bytes.Buffer
	for _, v := range []any{value, struct{ hidden any }{value}} {
		for _, verb := range strings.Fields("%v %+v %#v %s %q %d %x %p %t") {
			fmt.Fprintf(&shown, verb, v)
		}
		_ = json.NewEncoder(&shown).Encode(v) // some cannot be encoded
		slog.New(slog.NewTextHandler(&shown, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "v", v)
	}
	for _, form := range []string{secretMark, fmt.Sprintf("%x", secretMark), strings.Trim(fmt.Sprintf("%d", []byte(secretMark)), "[]")} {
		assert.NotContains(t, shown.String(), form, "%T", value)
	}
	if err, ok := value.(error); ok && errors.Unwrap(err) != nil {
		assertKeepsSecrets(t, errors.Unwrap(err))
	}
}

type gatewayTransport struct {
	http.RoundTripper
	token string
}

func TestOurTypesShowNoSecret(t *testing.T) {
	secret := opennotes.NewSecret("hook-s3cr3t")
	transport, err := opennotes.NewTransport(testKey, "https://notes.test", gatewayTransport{token: "gateway-s3cr3t"})
	require.NoError(t, err)
	verifier, err := webhook.NewVerifier("hook-s3cr3t", webhook.WithExtraSecrets("old-s3cr3t"))
	require.NoError(t, err)

	stub, err := serverstub.New(serverstub.WithInternalSecret("internal-s3cr3t"))
	require.NoError(t, err)
	defer stub.Close()
	stub.AddKey(testKey, serverstub.ScopeAdapter)
	server := httptest.NewServer(stub)
	defer server.Close()
	client := clientFor(t, server.URL, opennotes.WithLegacyKeyHeader())
	params := opennotes.RegisterWebhookParams{URL: "http://127.0.0.1:9/", Secret: secret}
	hook, err := client.Webhooks.Register(t.Context(), dana, params)
	require.NoError(t, err)

	withPassword := map[string]string{"url": "http://bot:s3cr3t@127.0.0.1:9/"}
	refused := errOf(client.Webhooks.Update(t.Context(), dana, hook.ID, opennotes.UpdateWebhookParams{URL: withPassword["url"]}))
	require.ErrorIs(t, refused, opennotes.ErrInvalidArgument)
	require.NoError(t, client.Do(t.Context(), dana, opennotes.RawCall{Method: "PUT", Path: "/api/v1/webhooks/" + string(hook.ID), Body: withPassword}, nil))
	hooks, err := client.Webhooks.List(t.Context(), dana)
	require.NoError(t, err)
	assert.Equal(t, "http://bot:[redacted]@127.0.0.1:9/", hooks[0].URL)

	server.Close() // fmt reads the stub without its lock
	for _, value := range []any{client, client.Requests, transport, *transport, secret, params, &params, hook, hooks[0], refused, verifier, *verifier, stub, stub.Calls()} {
		assertKeepsSecrets(t, value)
	}
}

func TestAnEchoedSecretReachesNoErrorOrLog(t *testing.T) {
	const hookSecret = `hook-"s3cr3t"<&>`
	quoted := func(s string) string { text, _ := json.Marshal(s); return string(text) }
	for name, echo := range map[string]func(secrets string) http.HandlerFunc{
		"in a message": func(s string) http.HandlerFunc { return answer(401, `{"detail":`+quoted(s)+`}`) },
		"in a field": func(s string) http.HandlerFunc {
			return answer(422, `{"detail":[{"loc":[`+quoted(s)+`],"msg":`+quoted(s)+`}]}`)
		},
		"in other JSON":            func(s string) http.HandlerFunc { return answer(500, `{"got":`+quoted(s)+`}`) },
		"in a page":                func(s string) http.HandlerFunc { return answer(502, "<p>"+html.EscapeString(s)+"</p>") },
		"in a success":             func(s string) http.HandlerFunc { return answer(200, s) },
		"at the end of an excerpt": func(s string) http.HandlerFunc { return answer(400, strings.Repeat("x", 189)+s) },
		"in a redirect": func(s string) http.HandlerFunc {
			return answer(302, "", "Location", "https://me:s3cr3t@notes.invalid/?k="+url.QueryEscape(s))
		},
		"in a cut body": func(s string) http.HandlerFunc { return answer(400, "got "+s[:12], "Content-Length", "99") },
		"in place of HTTP": func(s string) http.HandlerFunc {
			return func(w http.ResponseWriter, _ *http.Request) {
				conn, _, _ := http.NewResponseController(w).Hijack()
				_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\n"+s+"\r\n\r\n")
				_ = conn.Close()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			var logged bytes.Buffer
			client, _ := serve(t, echo(testKey+" "+hookSecret), opennotes.WithLogger(slog.New(slog.NewTextHandler(&logged, nil))))
			err := errOf(client.Webhooks.Update(t.Context(), dana, noID, opennotes.UpdateWebhookParams{Secret: opennotes.NewSecret(hookSecret)}))
			require.Error(t, err)
			assertKeepsSecrets(t, err)
			if apiErr := new(opennotes.APIError); errors.As(err, &apiErr) {
				assertKeepsSecrets(t, *apiErr)
			}
			assert.NotEmpty(t, logged.String())
			assertKeepsSecrets(t, logged.String())
		})
	}
}
