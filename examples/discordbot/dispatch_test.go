package main

import (
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

func TestDiscordIsAnsweredBeforeOpenNotesIsCalled(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.intercept("POST /callback", func(rw http.ResponseWriter, r *http.Request, next http.HandlerFunc) {
		for _, call := range w.stub.Calls() {
			assert.NotEqual(t, r.PathValue("interaction"), call.Header.Get("X-Request-ID"), call.String())
		}
		next(rw, r)
	})
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	w.fill(author, w.view(author, m), "Edit", "Another note.")
	w.click(reader, w.slash(reader, "needs-rating"), "Helpful")
	w.click(moderator, note, "Dismiss (moderators)")
	assert.Equal(t, "5001", w.stub.CallsTo("POST /requests")[0].Header.Get("X-Request-ID"), "a call carries its interaction's id")
}

func TestATaskRunsOnlyWhereItsInteractionWasAcknowledged(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.intercept("POST /callback", func(rw http.ResponseWriter, r *http.Request, next http.HandlerFunc) {
		w.stopIntercepting()
		next(httptest.NewRecorder(), r)
		rw.WriteHeader(http.StatusBadGateway)
	})
	assert.Equal(t, "A note has been requested.", w.request(reader, m).Content, "the acknowledgement arrived, and its answer was lost")

	taken := w.write("Another process has this one.", nil)
	w.with(func() { w.acknowledged["5002"] = true })
	w.interact(reader, kindCommand, commandOn("Request a note", taken))
	w.eventually("the bot has tried", func() bool { return w.count("POST /interactions/5002") == 1 })
	w.stop()
	assert.Empty(t, w.requestsOn(taken))
}

func TestTheCommandsAreRegisteredUnderTheApplicationsID(t *testing.T) {
	t.Parallel()
	w := start(t)
	require.NotEqual(t, botID, appID)
	assert.Equal(t, len(commands), w.count("POST /applications/"+appID+"/commands"))
}

func TestTheCommandsAreForGuildsThatHaveAddedTheBot(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.with(func() {
		for name, kind := range map[string]int{"Request a note": 3, "View notes": 3, "needs-note": 1, "needs-rating": 1} {
			assert.Equal(t, sent{Type: kind, Name: name, IntegrationTypes: []int{0}, Contexts: []int{0}}, w.commands[name])
		}
	})

	m := w.write("A stranger's words.", nil)
	for name, who := range map[string]member{
		"a user's own install, in another guild": reader.in(otherGuild, channel),
		"a direct message":                       reader.in("", channel),
	} {
		assert.Contains(t, w.request(who, m).Content, "only in a server that has added the bot", name)
	}
	for _, call := range w.stub.Calls() {
		assert.NotEqual(t, "reader", call.Identity.UserID, call.String())
	}
}

// logged keeps what is written to it.
type logged struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logged) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logged) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// captureLog takes over the log, so its test must not be parallel.
func captureLog(t *testing.T) *logged {
	logs := new(logged)
	previous := log.Writer()
	log.SetOutput(logs)
	t.Cleanup(func() { log.SetOutput(previous) })
	return logs
}

func TestFailuresAreLoggedWithoutTokens(t *testing.T) {
	logs := captureLog(t)
	w := start(t)
	m := w.write("A claim.", nil)
	hangUp := func(http.ResponseWriter, *http.Request, http.HandlerFunc) { panic(http.ErrAbortHandler) }
	for _, fail := range []func(){
		func() { w.intercept("POST /callback", hangUp) },
		func() { w.intercept("PATCH /@original", hangUp) },
		func() { w.refuse("POST /callback", 404, `{"code":10062,"message":"Unknown interaction"}`) },
	} {
		fail()
		id := w.interact(reader, kindCommand, commandOn("Request a note", m))
		w.eventually("the failure is logged", func() bool { return strings.Contains(logs.String(), "interaction "+id) })
	}
	w.interrupt(closeWith(4000))
	w.eventually("the bot has resumed", w.isReady)
	assert.NotContains(t, logs.String(), "secret-of-")
	assert.NotContains(t, logs.String(), "[token]", "no error held one to begin with")
}

// panickingTransport puts a call's path into a panic.
type panickingTransport struct{}

func (panickingTransport) RoundTrip(r *http.Request) (*http.Response, error) { panic(r.URL.Path) }

func TestAPanicIsLoggedWithoutTheToken(t *testing.T) {
	logs := captureLog(t)
	b := &bot{discord: &discord.Client{BaseURL: "http://127.0.0.1/", HTTP: &http.Client{Transport: panickingTransport{}}}}
	i := interaction{&discord.Interaction{ID: "1", Token: "secret-of-1"}}
	i.Data.Name = commandView
	require.NotPanics(t, func() { b.handle(t.Context(), i) })
	assert.Contains(t, logs.String(), "panic: /interactions/1/[token]")
}
