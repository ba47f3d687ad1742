package main

import (
	"errors"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var alice = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42"}

const (
	postRequest = "api" + asAlice + " POST /api/public/v1/requests"
	newRequest  = `{"data":{"type":"requests","attributes":{"request_id":"r1","requested_by":"42",` +
		`"community_server_id":"my-discourse-forum","original_message_content":"<b>é</b>"}}}`
)

func TestAPI(t *testing.T) {
	inBothModes(t, "it sends the body with the identity, and prints the answer", func(t *testing.T, r *rig) {
		r.stdin = strings.NewReader(newRequest + "\n")
		got := r.exec(postRequest)
		assert.Zero(t, got.exit, got.stderr)
		assert.Contains(t, got.stdout, `"status": "PENDING"`)
		calls := r.stub.Calls()
		require.Len(t, calls, 1)
		assert.Equal(t, alice, calls[0].Identity)
		assert.Equal(t, newRequest, calls[0].Body)
	})

	inBothModes(t, "a GET sends its query, and leaves standard input unread", func(t *testing.T, r *rig) {
		r.stdin = iotest.ErrReader(errors.New("it was read"))
		got := r.exec("api get /api/public/v1/community-servers/lookup?platform=discourse&platform_community_server_id=other%2Dforum" + asAlice)
		assert.Zero(t, got.exit, got.stderr)
		assert.Contains(t, got.stdout, `"name": "Other Forum"`)
	})

	inBothModes(t, "a call and an answer may have no body", func(t *testing.T, r *rig) {
		note, err := r.stub.Client().Notes.Create(t.Context(), alice,
			opennotes.CreateNoteParams{Summary: "x", Classification: opennotes.ClassificationMisleading})
		require.NoError(t, err)
		path := " /api/public/v1/notes/" + string(note.ID)

		assert.Contains(t, r.exec("api"+asAlice+" POST"+path+"/dismiss").stdout, `"force_published": true`)
		assert.Empty(t, r.stub.CallsTo("POST /notes/{id}/dismiss")[0].Body)
		assert.Equal(t, outcome{}, r.exec("api"+asAlice+" DELETE"+path))
		assert.Equal(t, 1, r.exec("api"+asAlice+" GET"+path).exit)
	})

	inBothModes(t, "a refusal prints its JSON, and its cause on standard error", func(t *testing.T, r *rig) {
		r.key = serverstub.KeyReader
		got := r.exec("api GET /api/public/v1/notes" + asAlice)
		assert.Equal(t, 1, got.exit)
		assert.Contains(t, got.stdout, `"detail": `)
		assert.Regexp(t, "^opennotes: GET /api/public/v1/notes: 403 .*use a key with the platform:adapter scope", got.stderr)
	})

	inBothModes(t, "a path without its prefix gets a hint", func(t *testing.T, r *rig) {
		assert.Contains(t, r.exec("api GET /notes"+asAlice).stderr, "give the whole path")
	})

	inBothModes(t, "a lost answer is reported, and the call is not repeated", func(t *testing.T, r *rig) {
		require.NoError(t, r.stub.Inject(serverstub.Fault{LoseAnswer: true}))
		r.stdin = strings.NewReader(newRequest)
		got := r.exec(postRequest)
		assert.Equal(t, 1, got.exit)
		assert.Contains(t, got.stderr, "may or may not have happened")
		assert.Equal(t, 1, r.exec("api GET /api/public/v1/requests"+asAlice).exit)
		assert.Len(t, r.stub.Calls(), 2)
	})

	inBothModes(t, "the help's example registers a forum", func(t *testing.T, r *rig) {
		const check = "check -platform discourse -scope my-forum -user 42"
		example := regexp.MustCompile(`echo '(.*)' \|\s+opennotes (.*)`).FindStringSubmatch(r.exec("api -h").stdout)
		require.NotNil(t, example)
		assert.Equal(t, 1, r.exec(check).exit)
		r.stdin = strings.NewReader(example[1])
		assert.Zero(t, r.exec(example[2]).exit)
		assert.Zero(t, r.exec(check).exit)
	})
}

func TestAPISendsNoBadBody(t *testing.T) {
	r := newRig(t)
	atLimit := newRequest + strings.Repeat(" ", maxBodyBytes-len(newRequest))
	for body, want := range map[string]string{
		`{"a":`:       "must be one JSON value",
		`{} {}`:       "must be one JSON value",
		atLimit + " ": "over the server's limit of 1 MiB",
	} {
		r.stdin = strings.NewReader(body)
		got := r.exec(postRequest)
		assert.Equal(t, 1, got.exit)
		assert.Contains(t, got.stderr, want)
	}
	assert.Empty(t, r.stub.Calls())

	r.stdin = strings.NewReader(atLimit)
	assert.Zero(t, r.exec(postRequest).exit)
}

func TestAPIPrintsOnlyJSONAndKeepsItExact(t *testing.T) {
	r := newRig(t)
	r.answerWith(http.StatusOK, `{"z":12345678901234567890,"a":1.0}`+"\n")
	assert.Equal(t, outcome{stdout: "{\n  \"z\": 12345678901234567890,\n  \"a\": 1.0\n}\n"}, r.exec("api GET /x"+asAlice))

	r.answerWith(http.StatusOK, "<h1>Log in</h1>")
	got := r.exec("api GET /x" + asAlice)
	assert.Equal(t, 1, got.exit)
	assert.Empty(t, got.stdout)
	assert.Contains(t, got.stderr, "Log in")
}

func TestAPISendsNoPathThatIsNotPlain(t *testing.T) {
	r := newRig(t)
	for _, path := range []string{"/api/public/v1/notes/{id}", "/api/../x"} {
		got := r.exec("api GET " + path + asAlice)
		assert.Equal(t, 1, got.exit)
		assert.Regexp(t, `^opennotes: PATH must be .* or unfilled \{placeholder\}\n$`, got.stderr)
	}
	assert.Empty(t, r.stub.Calls())
}
