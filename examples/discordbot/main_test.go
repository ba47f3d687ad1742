package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// standIn is as much of Discord's gateway and REST API as the bot uses. As a
// transport, it keeps every call of the bot's on this machine.
type standIn struct {
	t      *testing.T
	server *httptest.Server
	events chan string
	calls  chan string
	resume chan struct{} // each REST call waits for this, so that the test sees their order
}

func (d *standIn) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "http", d.server.Listener.Addr().String()
	return d.server.Client().Transport.RoundTrip(r)
}

func (d *standIn) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case strings.HasSuffix(r.URL.Path, "/gateway"):
		fmt.Fprintf(w, `{"url":"ws://%s"}`, d.server.Listener.Addr())
	case websocket.IsWebSocketUpgrade(r):
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if !assert.NoError(d.t, err) {
			return
		}
		defer func() { _ = conn.Close() }()
		for event := range d.events {
			assert.NoError(d.t, conn.WriteMessage(websocket.TextMessage, []byte(event)))
		}
	default:
		body, _ := io.ReadAll(r.Body)
		d.calls <- r.Method + " " + r.URL.Path + " " + string(body)
		<-d.resume
		fmt.Fprint(w, "{}")
	}
}

// expect checks the bot's next REST call, and runs meanwhile before answering it.
func (d *standIn) expect(pattern string, meanwhile func()) {
	d.t.Helper()
	select {
	case call := <-d.calls:
		assert.Regexp(d.t, pattern, call)
		meanwhile()
		d.resume <- struct{}{}
	case <-time.After(time.Minute):
		require.FailNow(d.t, "the bot made no call", pattern)
	}
}

func TestTheBot(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed))
	d := &standIn{t: t, events: make(chan string, 2), calls: make(chan string), resume: make(chan struct{})}
	d.server = httptest.NewServer(d)
	defer d.server.Close()
	defer close(d.events)
	discord, err := discordgo.New("Bot test")
	require.NoError(t, err)
	discord.Client, discord.Dialer = &http.Client{Transport: d}, new(websocket.Dialer)

	d.events <- `{"op":10,"d":{"heartbeat_interval":3600000}}`
	d.events <- `{"op":0,"s":1,"t":"READY","d":{"user":{"id":"app"}}}`
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- run(ctx, discord, stub.Client()) }()
	d.expect(`^POST .*/applications/app/commands .*"type":3,"name":"Request a note"`, func() {})

	click := func(permissions int, messageID, text, answer string) {
		before := len(stub.Calls())
		d.events <- fmt.Sprintf(`{"op":0,"s":2,"t":"INTERACTION_CREATE","d":{"id":"i1","application_id":"app","token":"tok","type":2,"guild_id":"g1",
			"member":{"permissions":"%d","user":{"id":"u1","username":"zoë"}},"data":{"name":"Request a note","target_id":%[2]q,"resolved":{"messages":
			{%[2]q:{"id":%[2]q,"channel_id":"c1","content":%[3]q,"author":{"id":"u2"},"timestamp":"2026-03-01T12:00:00Z"}}}}}}`, permissions, messageID, text)
		d.expect(`^POST .*/interactions/i1/tok/callback \{"type":5,.*"flags":64`, func() {
			assert.Len(t, stub.Calls(), before, "Discord is answered before Open Notes is called, however slow that is")
		})
		d.expect(`^PATCH .*/webhooks/app/tok/messages/@original .*`+answer, func() {})
	}
	for i, tc := range []struct {
		permissions      int
		admin, moderator bool
	}{{discordgo.PermissionSendMessages, false, false}, {discordgo.PermissionManageMessages, false, true}, {discordgo.PermissionAdministrator, true, true}} {
		click(tc.permissions, fmt.Sprint("m", i), "A claim.", "A note has been requested")
		call := stub.Calls()[i]
		assert.Equal(t, opennotes.Identity{Platform: "discord", Scope: "g1", UserID: "u1", Username: "zoë", Admin: tc.admin, Moderator: tc.moderator}, call.Identity)
		assert.Contains(t, call.Body, `"original_message_content":"A claim."`)
	}
	click(0, "m0", "A claim.", "already been requested")
	click(0, "picture", "", "no text")
	require.NoError(t, stub.Inject(serverstub.Fault{Status: 503}))
	click(0, "m9", "A claim.", "safe to try again")

	stop()
	assert.NoError(t, <-stopped)
}
