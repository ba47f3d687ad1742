package main

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const asAlice = " -platform discourse -scope my-discourse-forum -user 42"

// rig runs the command against a stub. Its transport reaches nothing else, whatever baseURL says.
type rig struct {
	command
	t    *testing.T
	stub *serverstub.Server
}

func newRig(t *testing.T, opts ...serverstub.Option) *rig {
	r := &rig{t: t, stub: serverstub.Start(t, opts...)}
	r.key = serverstub.KeyAdapter
	r.stdin = http.NoBody
	r.aimAt(r.stub.URL())
	return r
}

func inBothModes(t *testing.T, name string, test func(*testing.T, *rig)) {
	for _, mode := range []serverstub.Mode{serverstub.Documented, serverstub.Deployed} {
		t.Run(name+"/"+string(mode), func(t *testing.T) { test(t, newRig(t, serverstub.WithMode(mode))) })
	}
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func (r *rig) aimAt(url string) {
	r.baseURL = url
	loopback := &http.Transport{DisableKeepAlives: true}
	r.transport = transportFunc(func(req *http.Request) (*http.Response, error) {
		if "http://"+req.URL.Host != url {
			r.t.Errorf("the command called %s", req.URL.Host)
			return nil, errors.New("not the test's server")
		}
		return loopback.RoundTrip(req)
	})
}

// answerWith puts a server that gives one answer in the stub's place.
func (r *rig) answerWith(status int, body string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	r.t.Cleanup(server.Close)
	r.aimAt(server.URL)
}

type outcome struct {
	exit           int
	stdout, stderr string
}

// exec also checks that no key was printed.
func (r *rig) exec(line string) outcome {
	r.t.Helper()
	var stdout, stderr strings.Builder
	c := r.command
	c.stdout, c.stderr = &stdout, &stderr
	exit := c.run(r.t.Context(), strings.Fields(line))
	assert.NotContains(r.t, stdout.String()+stderr.String(), "opk_")
	return outcome{exit, stdout.String(), stderr.String()}
}

func TestWrongArgumentsSendNothingAndExitWith2(t *testing.T) {
	for line, want := range map[string]string{
		"":                                    "name a subcommand",
		"opk_other_key":                       "must be check or api",
		"-user 42 check":                      "flags go after it",
		"check opk_other_key":                 "reads the key from OPENNOTES_API_KEY",
		"check -key=opk_other_key":            "not defined: -key",
		"check -user":                         "needs an argument: -user",
		"api" + asAlice:                       "takes a METHOD and a PATH",
		"api POST /api/v2/notes {}" + asAlice: "a body on standard input",
		"api GET /api/v2/notes":               "-platform is required; -user is required; -scope is required",
		"api /api/v2/notes GET" + asAlice:     "PATH comes after METHOD",
		"api GET notes" + asAlice:             "starts with a slash",
		"api GOT /api/v2/notes" + asAlice:     "METHOD must be GET",
		"api GET /api/v2/notes?%zz" + asAlice: "must be URL-encoded",
	} {
		r := newRig(t)
		got := r.exec(line)
		assert.Equal(t, 2, got.exit, line)
		assert.Contains(t, got.stderr, want, line)
		assert.Empty(t, got.stdout, line)
		assert.Empty(t, r.stub.Calls(), line)
	}
}

func TestHelpNeedsNoSettings(t *testing.T) {
	r := newRig(t)
	r.key, r.baseURL = "", ""
	for line, want := range map[string]string{
		"help":     "OPENNOTES_BASE_URL",
		"-h":       "opennotes check",
		"check -h": "the server creates the profile",
		"api -h":   "checks no role and no community",
	} {
		got := r.exec(line)
		assert.Zero(t, got.exit, line)
		assert.Contains(t, got.stdout, want, line)
	}
}

var bothSubcommands = []string{"check" + asAlice, "api GET /api/public/v1/requests" + asAlice}

func TestAnUnsetURLIsNotTheHostedService(t *testing.T) {
	r := newRig(t)
	for _, r.baseURL = range []string{"", " "} {
		for _, line := range bothSubcommands {
			got := r.exec(line)
			assert.Equal(t, 1, got.exit, line)
			assert.Contains(t, got.stdout+got.stderr, "OPENNOTES_BASE_URL is not set; export your server's URL, or "+opennotes.DefaultBaseURL)
		}
	}
}

func TestTheKeyIsHiddenWhereverItTurnsUp(t *testing.T) {
	const key = serverstub.KeyAdapter
	r := newRig(t)
	for _, r.key = range []string{key, `"Bearer ` + key + "\"\n"} {
		r.aimAt(r.stub.URL())
		assert.Contains(t, r.exec("check"+asAlice+" -user "+key).stdout, `user "[redacted]"`)
		assert.Contains(t, r.exec("check -"+key).stderr, "-[redacted]")
		r.baseURL += "/" + key
		assert.Contains(t, r.exec("check"+asAlice).stdout, "/[redacted] does not answer")

		for _, status := range []int{http.StatusOK, http.StatusUnauthorized} {
			r.answerWith(status, `{"echo":"Bearer `+key+`"}`)
			assert.Contains(t, r.exec("api GET /echo"+asAlice).stdout, `"Bearer [redacted]"`)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestOutputThatIsLostIsAFailure(t *testing.T) {
	r := newRig(t)
	for _, line := range bothSubcommands {
		var stderr strings.Builder
		r.stdout, r.stderr = fullDisk{}, &stderr
		assert.Equal(t, 1, r.run(t.Context(), strings.Fields(line)), line)
		assert.Contains(t, stderr.String(), "no space left", line)
	}
}
