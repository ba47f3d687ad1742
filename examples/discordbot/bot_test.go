package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestAWrongKeyEndsTheBotBeforeDiscordHearsOfIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for _, key := range []string{"opk_unknown", serverstub.KeyRevoked, serverstub.KeyReader} {
		client, err := opennotes.NewClient(key, opennotes.WithBaseURL(w.stub.URL()))
		require.NoError(t, err)
		err = run(t.Context(), w.discord, client, w.settings)
		require.ErrorContains(t, err, "OPENNOTES_API_KEY")
		assert.NotContains(t, err.Error(), key)
	}
	assert.Zero(t, w.count(""))
}

func TestAFailedStartSpendsNoSession(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		name  string
		spoil func(*world)
		want  string
	}{
		{"a wrong token", func(w *world) { w.discord.Token = "secret-but-wrong" }, "DISCORD_TOKEN"},
		{"a token that is no header", func(w *world) { w.discord.Token = "secret-\n1" }, "Authorization"},
		{"an unusable state file", func(w *world) { w.settings.statePath = w.t.TempDir() }, "directory"},
		{"a damaged file of hides", func(w *world) {
			require.NoError(w.t, os.WriteFile(w.settings.statePath+".hides", []byte("junk"), 0o600))
		}, ".hides"},
		{"a port that is taken", func(w *world) { w.settings.healthAddr = w.server.Listener.Addr().String() }, "HEALTH_ADDR"},
		{"a refused command", func(w *world) { w.refuse("POST /commands", 403, "") }, "registering"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			w := newWorld(t)
			tc.spoil(w)
			w.launch()
			err := w.exited()
			require.ErrorContains(t, err, tc.want)
			assert.NotContains(t, err.Error(), "secret-")
			assert.Empty(t, w.handshakesSoFar())
		})
	}
}

func TestAKeyThatIsRevokedLaterEndsTheBot(t *testing.T) {
	t.Parallel()
	w := start(t)
	require.NoError(t, w.stub.RevokeKey(serverstub.KeyAdapter))
	assert.ErrorAs(t, w.exited(), new(*opennotes.AuthError))
}

// hold keeps matching calls waiting until release is called, and waits for none of them.
func (w *world) hold(pattern string) (release func()) {
	released := make(chan struct{})
	w.intercept(pattern, func(rw http.ResponseWriter, r *http.Request, next http.HandlerFunc) {
		select {
		case <-released:
			next(rw, r)
		case <-r.Context().Done():
		}
	})
	return func() { close(released) }
}

// awaitGoodbye waits until the bot has left the gateway, which is a stop's first step.
func (w *world) awaitGoodbye() {
	w.t.Helper()
	w.eventually("the bot has left the gateway", func() (left bool) {
		w.with(func() { left = slices.Contains(w.closeCodes, websocket.CloseNormalClosure) })
		return left
	})
}

func TestAStopLetsACommandFinish(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	modal := w.openModal(author, w.request(author, m), "Write a note: misleading")
	release := w.hold("POST /callback")
	id := w.interact(author, kindModal, submission(modal.CustomID, "Just in time."))
	w.eventually("the command is under way", func() bool { return w.count("POST /interactions/"+id) == 1 })

	w.signal()
	w.awaitGoodbye()
	release()
	require.NoError(t, w.exited())
	require.Len(t, w.answers, 2, "both answers came before the exit")
	assert.Equal(t, "Just in time.", w.noteOn(m).Summary)

	w.startBot()
	w.awaitAnnouncement(m)
}

func TestAStopLetsARulingFinish(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, reply := w.published("A note.")
	release := w.hold("POST /callback")
	id := w.interact(moderator, kindButton, object{"custom_id": reply.buttons()["Dismiss (moderators)"]})
	w.eventually("the command is under way", func() bool { return w.count("POST /interactions/"+id) == 1 })

	w.signal()
	w.awaitGoodbye()
	release()
	require.NoError(t, w.exited())
	w.nextAnswer()
	assert.Contains(t, w.nextAnswer().Content, "is dismissed")
	w.startBot()
	w.awaitBare(m)
}

func TestAStopLetsAReplyFinish(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	release := w.hold("PATCH /channels/")
	w.click(moderator, note, "Publish (moderators)")
	w.eventually("the reply is under way", func() bool { return w.count("PATCH /channels/") == 1 })

	w.signal()
	w.awaitGoodbye()
	release()
	require.NoError(t, w.exited())
	w.awaitReply(m, "A note.")
}

func TestAStopCutsShortACommandThatHangsAndHandsBackItsText(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settings.drainTimeout = 10 * time.Millisecond
	w.startBot()
	modal := w.openModal(author, w.request(author, w.write("A claim.", nil)), "Write a note: misleading")
	require.NoError(t, w.stub.Inject(serverstub.Fault{Route: "POST /notes", Delay: time.Hour}))
	w.begin(author, kindModal, submission(modal.CustomID, "My long note."))
	w.eventually("the note is under way", func() bool { return w.stub.CallCount("POST /notes") == 1 })

	w.stop()
	assert.Contains(t, w.nextAnswer().Content, "You wrote:\n> My long note.")
}

func TestAStopDoesNotWaitForAGatewayThatSaysNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	connected := make(chan struct{})
	w.inPlaceOfHello = append(w.inPlaceOfHello, func(*websocket.Conn) { close(connected) })
	w.launch()
	select {
	case <-connected:
	case <-time.After(patience):
		t.Fatal("the bot did not connect")
	}
	w.stop()
	w.awaitGoodbye()
}

func freeAddress(t *testing.T) string {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// awaitHealth waits until the health check gives a status, and returns its body.
func (w *world) awaitHealth(address string, status int) string {
	w.t.Helper()
	var body []byte
	req, err := http.NewRequestWithContext(w.t.Context(), http.MethodGet, "http://"+address+"/healthz", nil)
	require.NoError(w.t, err)
	w.eventually(fmt.Sprint("the health check says ", status), func() bool {
		resp, err := w.server.Client().Do(req)
		if err != nil {
			return false
		}
		defer resp.Body.Close()
		body, err = io.ReadAll(resp.Body)
		return err == nil && resp.StatusCode == status
	})
	return string(body)
}

// This test is not parallel, so that no other takes the port that it has found free.
func TestTheHealthCheckNeedsTheGateway(t *testing.T) {
	w := newWorld(t)
	address := freeAddress(t)
	w.settings.healthAddr = address
	w.startBot()
	assert.Contains(t, w.awaitHealth(address, http.StatusOK), `"worker":{"running":true`)

	w.refuse("GET /gateway/bot", 503, "")
	w.interrupt(closeWith(4009))
	w.awaitHealth(address, http.StatusServiceUnavailable)
	w.stopIntercepting()
	w.awaitHealth(address, http.StatusOK)
}
