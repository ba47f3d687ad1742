package tests

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestEveryErrorBodyGivesAReadableMessage(t *testing.T) {
	for name, tc := range map[string]struct{ body, want string }{
		"a text":              {`{"detail":"No."}`, "No."},
		"a list of faults":    {`{"detail":[{"loc":["body","events",0],"msg":"Bad"},{"loc":["query","x"],"msg":"Worse"}]}`, "body.events.0: Bad; query.x: Worse"},
		"JSON:API":            {`{"errors":[{"title":"Conflict","detail":"Taken"},{"title":"Also"}]}`, "Taken; Also"},
		"a code and a text":   {`{"error":"rate_limit_exceeded","message":"Too many"}`, "Too many"},
		"a proxy's page":      {"<!DOCTYPE html><style>p{}</style>\n<h1>Bad   Gateway</h1><p>try &amp; see</p>", "Bad Gateway try & see"},
		"a long page":         {strings.Repeat("é", 5000), strings.Repeat("é", 200) + "…"},
		"an unclosed script":  {"<p>Oops</p>" + strings.Repeat("<script>f()", 5000), "Oops"},
		"other JSON":          {`{"oops":1}`, `{"oops":1}`},
		"nothing":             {"", "no text in the body"},
		"a forged log line":   {`{"detail":"a\r\nlevel=ERROR\u001b[2J\u2028\u202eb"}`, "a level=ERROR [2J b"},
		"an endless body":     {strings.Repeat("x ", 1<<20), strings.Repeat("x ", 100) + "… (the body is over the limit of 64 KiB)"},
		"fields of odd types": {`{"detail":7,"errors":"x","message":"Still read"}`, "Still read"},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := serve(t, answer(400, tc.body))
			err := errOf(client.Requests.Get(opennotes.ContextWithCallID(t.Context(), "c1"), alice, noID))
			assert.Equal(t, tc.want, as[*opennotes.APIError](t, err).Message)
			assert.EqualError(t, err, "opennotes: GET /api/public/v1/requests/{id}: 400 Bad Request: "+tc.want+" (1 attempt, X-Request-ID c1)")
		})
	}
}

func TestAuthFailuresAreToldApartWithoutText(t *testing.T) {
	dropKey := through(roundTripper(func(r *http.Request) (*http.Response, error) {
		r.Header.Del("Authorization")
		return http.DefaultTransport.RoundTrip(r)
	}))
	inBothModes(t, func(t *testing.T, w world) {
		with := func(key string) error {
			client, err := opennotes.NewClient(key, opennotes.WithBaseURL(w.stub.URL()))
			require.NoError(t, err)
			return errOf(client.Requests.Create(t.Context(), alice, post("p")))
		}
		for _, key := range []string{"k", serverstub.KeyRevoked, serverstub.KeyExpired, serverstub.KeyUnscoped} {
			e := as[*opennotes.AuthError](t, with(key))
			assert.False(t, e.MissingCredentials)
			assert.Equal(t, "Invalid authentication credentials", e.Message)
			assert.ErrorContains(t, e, "revoked")
		}
		assert.True(t, as[*opennotes.AuthError](t, errOf(w.stub.Client(dropKey).Requests.Get(t.Context(), alice, noID))).MissingCredentials)

		err := with(serverstub.KeyReader)
		assert.True(t, as[*opennotes.PermissionError](t, err).MissingScope)
		assert.Equal(t, 403, as[*opennotes.APIError](t, err).StatusCode)
		assert.ErrorContains(t, err, "platform:adapter")
	})
	csrf := errOf(newWorld(t, serverstub.Deployed, dropKey).Requests.Create(t.Context(), alice, post("p")))
	assert.False(t, as[*opennotes.PermissionError](t, csrf).MissingScope)
	assert.ErrorContains(t, csrf, "Authorization")
}

func TestAValidationErrorListsItsFields(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		e := as[*opennotes.ValidationError](t, errOf(w.Requests.Get(t.Context(), alice, "post-456")))
		assert.Equal(t, []opennotes.FieldError{{Path: "path.request_id", Message: "Input should be a valid UUID"}}, e.Fields)
		assert.Contains(t, e.Hint, "server's id")
	})
}

func TestARedirectIsAnErrorThatNamesTheLocation(t *testing.T) {
	for _, status := range []int{301, 302, 303, 307, 308} {
		for _, location := range []string{"/login?next=x", "http://[broken"} {
			client, calls := serve(t, answer(status, "", "Location", location))
			err := errOf(client.Requests.Create(t.Context(), alice, post("p")))
			assert.Equal(t, status, as[*opennotes.APIError](t, err).StatusCode)
			assert.ErrorContains(t, err, location)
			assert.EqualValues(t, 1, calls.Load())
		}
	}
}

func TestASuccessThatIsNotTheResourceIsAnError(t *testing.T) {
	for _, body := range []string{
		"", "{}", "null", `{"data":null}`, `{"data":{}}`, `{"data":[null]}`, `[null]`, "<html><h1>Log in</h1></html>",
		`{"data":{"type":"requests","id":"1"}}`, `{"data":{"type":"aliens","id":"1","attributes":{}}}`, someRequest + "x",
	} {
		client := serveKnowing(t, noID, answer(200, body))
		for name, op := range operations {
			if strings.HasSuffix(name, ".Delete") && body == "" || strings.HasPrefix(name, "Do") && json.Valid([]byte(body)) {
				continue // right for these
			}
			err := op.call(t.Context(), client, dana)
			require.Error(t, err, "%s: %s", name, body)
			assert.Equal(t, 200, as[*opennotes.APIError](t, err).StatusCode)
			assert.Equal(t, op.safety != read, errors.Is(err, opennotes.ErrOutcomeUnknown), name)
		}
	}
}

func TestABare500CarriesAHint(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	req := w.submit(alice, "p")
	telegram := opennotes.Identity{Platform: "telegram", Scope: "chat-1", UserID: "1"}
	stranger := noteOn("")
	stranger.AuthorID = noID
	for want, err := range map[string]error{
		"telegram: use PlatformOther":      errOf(w.Requests.Create(t.Context(), telegram, post("q"))),
		"use PlatformOther":                errOf(w.Notes.List(t.Context(), telegram, opennotes.NoteFilter{}, opennotes.PageParams{})),
		"NoteID may not exist":             errOf(w.Requests.Update(t.Context(), alice, req.ID, opennotes.UpdateRequestParams{NoteID: noID})),
		"AuthorID or the CommunityID may ": errOf(w.Notes.Create(t.Context(), alice, stranger)),
		"RaterID may not exist": errOf(w.Ratings.Create(t.Context(), alice,
			opennotes.CreateRatingParams{NoteID: w.write(alice, "").ID, RaterID: noID, Helpfulness: opennotes.Helpful})),
	} {
		assert.Equal(t, 500, as[*opennotes.APIError](t, err).StatusCode)
		assert.ErrorContains(t, err, want)
	}
}
