package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
)

// gatewayState is the stand-in's gateway. The stand-in's mutex guards it, and every write
// to a socket.
type gatewayState struct {
	socket   *websocket.Conn // of the session that is ready
	sessions int
	sequence int
	// handshakes tells of each, as "identify with intents 513" or "resume s1 from 2 at /resume".
	handshakes []string
	heartbeats []*int
	closeCodes []int // with which the bot has ended connections

	sessionsLeft int
	intervalMS   int
	dropsACKs    bool
	// Each of these takes the place of one Hello, or of one answer to a handshake.
	inPlaceOfHello []func(*websocket.Conn)
	inPlaceOfReady []func(*websocket.Conn)
}

func (d *standIn) routeGateway() {
	d.sessionsLeft = 1000
	d.intervalMS = 3600000
	d.mux.HandleFunc("GET /gateway", d.connect)
	d.mux.HandleFunc("GET /resume", d.connect)
	d.route("GET /gateway/bot", func(r *http.Request, _ sent) (int, any) {
		limit := object{"total": 1000, "remaining": d.sessionsLeft, "reset_after": 3600000}
		return 200, object{"url": "ws://" + r.Host + "/gateway", "session_start_limit": limit}
	})
}

func sendFrame(f object) func(*websocket.Conn) {
	return func(conn *websocket.Conn) { _ = conn.WriteJSON(f) }
}

func closeWith(code int) func(*websocket.Conn) {
	return func(conn *websocket.Conn) {
		_ = conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(code, ""), time.Now().Add(patience))
	}
}

// runNext runs and removes the first step of a script, and reports whether there was one.
func runNext(script *[]func(*websocket.Conn), conn *websocket.Conn) bool {
	if len(*script) == 0 {
		return false
	}
	(*script)[0](conn)
	*script = (*script)[1:]
	return true
}

// botFrame is a frame from the bot that is no heartbeat.
type botFrame struct {
	Token     string
	Intents   int
	SessionID string `json:"session_id"`
	Seq       int
}

func (d *standIn) connect(w http.ResponseWriter, r *http.Request) {
	assert.Equal(d.t, "encoding=json&v=9", r.URL.RawQuery)
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = conn.Close() }()
	conn.SetCloseHandler(func(code int, _ string) error {
		d.with(func() { d.closeCodes = append(d.closeCodes, code) })
		return nil
	})
	d.with(func() {
		if !runNext(&d.inPlaceOfHello, conn) {
			sendFrame(object{"op": 10, "d": object{"heartbeat_interval": d.intervalMS}})(conn)
		}
	})
	for {
		_, data, err := conn.ReadMessage()
		if err != nil {
			return
		}
		d.with(func() { d.onFrame(conn, r, data) })
	}
}

func (d *standIn) onFrame(conn *websocket.Conn, r *http.Request, data []byte) {
	var beat struct {
		Op int
		D  json.RawMessage
	}
	assert.NoError(d.t, json.Unmarshal(data, &beat))
	if beat.Op == 1 {
		var sequence *int
		assert.NoError(d.t, json.Unmarshal(beat.D, &sequence))
		d.heartbeats = append(d.heartbeats, sequence)
		if !d.dropsACKs {
			sendFrame(object{"op": 11})(conn)
		}
		return
	}

	var f struct{ D botFrame }
	assert.NoError(d.t, json.Unmarshal(data, &f))
	assert.Equal(d.t, botToken, f.D.Token)
	if beat.Op == 2 {
		d.sessionsLeft--
		d.handshakes = append(d.handshakes, fmt.Sprint("identify with intents ", f.D.Intents))
	} else {
		assert.Equal(d.t, 6, beat.Op)
		d.handshakes = append(d.handshakes, fmt.Sprintf("resume %s from %d at %s", f.D.SessionID, f.D.Seq, r.URL.Path))
	}
	if runNext(&d.inPlaceOfReady, conn) {
		return
	}

	d.socket = conn
	if beat.Op == 6 {
		d.send("RESUMED", nil)
		return
	}
	d.sessions++
	d.sequence = 0
	d.send("READY", object{
		"session_id": fmt.Sprint("s", d.sessions), "resume_gateway_url": "ws://" + r.Host + "/resume",
		"user": object{"id": botID}, "guilds": []object{{"id": guild, "unavailable": true}},
	})
}

func (d *standIn) send(event string, data object) {
	d.sequence++
	sendFrame(object{"op": 0, "s": d.sequence, "t": event, "d": data})(d.socket)
}

func (d *standIn) dispatch(event string, data object) { d.with(func() { d.send(event, data) }) }

// interrupt does something to the ready session's socket, and forgets that.
func (d *standIn) interrupt(how func(*websocket.Conn)) {
	d.with(func() {
		how(d.socket)
		d.socket = nil
	})
}

func (d *standIn) isReady() (ready bool) {
	d.with(func() { ready = d.socket != nil })
	return ready
}

func (d *standIn) handshakesSoFar() (all []string) {
	d.with(func() { all = slices.Clone(d.handshakes) })
	return all
}
