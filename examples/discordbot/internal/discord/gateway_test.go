//go:build go1.25

package discord

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// pipeWriter lets a WebSocket's server take over one end of a pipe.
type pipeWriter struct {
	http.ResponseWriter
	conn net.Conn
}

func (w pipeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return w.conn, bufio.NewReadWriter(bufio.NewReader(w.conn), bufio.NewWriter(w.conn)), nil
}

// serveOnce takes a handshake, sends one event, and hangs up. A resume gets the deletion
// that it missed. Either way it reports the handshake's opcode.
func serveOnce(t *testing.T, conn net.Conn, handshakes chan<- opcode) {
	defer func() { _ = conn.Close() }()
	req, err := http.ReadRequest(bufio.NewReader(conn))
	if !assert.NoError(t, err) {
		return
	}
	socket, err := new(websocket.Upgrader).Upgrade(pipeWriter{httptest.NewRecorder(), conn}, req, nil)
	if !assert.NoError(t, err) {
		return
	}
	send := func(text string) { assert.NoError(t, socket.WriteMessage(websocket.TextMessage, []byte(text))) }
	send(`{"op":10,"d":{"heartbeat_interval":45000}}`)
	var handshake frame
	assert.NoError(t, socket.ReadJSON(&handshake))
	if handshake.Op == opResume {
		send(`{"op":0,"s":2,"t":"MESSAGE_DELETE","d":{"guild_id":"11","id":"1001"}}`)
	} else {
		send(`{"op":0,"s":1,"t":"READY","d":{"session_id":"s","resume_gateway_url":"ws://127.0.0.1","guilds":[{"id":"11"}]}}`)
	}
	handshakes <- handshake.Op
}

func TestASessionOutlastsAnOutageOfSomeMinutes(t *testing.T) {
	for _, tc := range []struct {
		outage, backWithin time.Duration
		want               opcode
		deleted            []string
	}{
		{10 * time.Second, 16 * time.Second, opResume, []string{"1001"}},
		{130 * time.Second, 16 * time.Second, opResume, []string{"1001"}},
		{280 * time.Second, 16 * time.Second, opResume, []string{"1001"}},
		{6 * time.Minute, 128 * time.Second, opIdentify, nil},
	} {
		t.Run(fmt.Sprint(tc.outage), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := apiServedBy(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"url":"ws://127.0.0.1"}`) })
				client.Backoff = time.Second
				var deleted []string
				g := &Gateway{Client: client, OnChange: func(_ string, ids []string) { deleted = ids }}
				handshakes := make(chan opcode, 2)
				start := time.Now()
				g.dialer = &websocket.Dialer{NetDial: func(string, string) (net.Conn, error) {
					if elapsed := time.Since(start); elapsed > 0 && elapsed < tc.outage {
						return nil, errors.New("the gateway is down")
					}
					near, far := net.Pipe()
					go serveOnce(t, far, handshakes)
					return near, nil
				}}
				ctx, stop := context.WithCancel(t.Context())
				defer stop()
				go func() { assert.NoError(t, g.Run(ctx)) }()

				require.Equal(t, opIdentify, <-handshakes)
				assert.Equal(t, tc.want, <-handshakes)
				assert.LessOrEqual(t, time.Since(start), tc.outage+tc.backWithin)
				synctest.Wait()
				assert.Equal(t, tc.deleted, deleted)
			})
		})
	}
}
