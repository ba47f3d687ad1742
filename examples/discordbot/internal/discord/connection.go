package discord

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
)

// intents ask for the list of guilds, and for word of edited and deleted messages.
// Neither is privileged.
const intents = discordgo.IntentGuilds | discordgo.IntentGuildMessages

const (
	helloTimeout = 30 * time.Second
	writeTimeout = 5 * time.Second
)

type opcode int

const (
	opDispatch       opcode = 0
	opHeartbeat      opcode = 1
	opIdentify       opcode = 2
	opResume         opcode = 6
	opReconnect      opcode = 7
	opInvalidSession opcode = 9
	opHello          opcode = 10
	opHeartbeatACK   opcode = 11
)

var (
	errReconnect    = errors.New("the gateway asked for a reconnect")
	errSessionEnded = errors.New("the gateway ended the session")
)

// frame is one message from the gateway.
type frame struct {
	Op       opcode          `json:"op"`
	Data     json.RawMessage `json:"d"`
	Sequence *int64          `json:"s"`
	Event    string          `json:"t"`
}

// connection is one WebSocket to the gateway. Only serve's goroutine writes to it.
type connection struct {
	gateway *Gateway
	socket  *websocket.Conn

	timer       *time.Timer   // for Hello, and after that for each heartbeat
	interval    time.Duration // between heartbeats; 0 before Hello
	awaitingACK bool
}

func (g *Gateway) dial(ctx context.Context, address string) (*websocket.Conn, error) {
	address += "?encoding=json&v=" + discordgo.APIVersion
	dialer := cmp.Or(g.dialer, websocket.DefaultDialer)
	socket, _, err := dialer.DialContext(ctx, address, nil) //nolint:bodyclose // gorilla owns the body
	if err != nil {
		return nil, fmt.Errorf("connecting: %w", err)
	}
	return socket, nil
}

// serve closes the socket, and returns the reason, when the connection fails or ctx ends.
func (c *connection) serve(ctx context.Context) error {
	// Without a close frame, Discord keeps the session for the next connection.
	defer func() { _ = c.socket.Close() }()
	c.timer = time.NewTimer(helloTimeout)
	defer c.timer.Stop()

	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	frames := make(chan frame)
	readErr := make(chan error, 1)
	go func() { readErr <- c.read(reading, frames) }()

	var err error
	for err == nil {
		select {
		case f := <-frames:
			err = c.receive(f)
		case <-c.timer.C:
			err = c.onTimer()
		case err = <-readErr:
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	if ctx.Err() != nil { // a normal close ends the session, and shows the bot as offline
		goodbye := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
		_ = c.socket.WriteControl(websocket.CloseMessage, goodbye, time.Now().Add(writeTimeout))
	}
	return err
}

func (c *connection) read(ctx context.Context, frames chan<- frame) error {
	for {
		var f frame
		if err := c.socket.ReadJSON(&f); err != nil {
			return err
		}
		select {
		case frames <- f:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// receive acts on one frame. An error ends the connection.
func (c *connection) receive(f frame) error {
	switch f.Op {
	case opHello:
		return c.onHello(f)
	case opDispatch:
		return c.onDispatch(f)
	case opHeartbeat:
		return c.send(opHeartbeat, c.gateway.session.sequence)
	case opHeartbeatACK:
		c.awaitingACK = false
	case opReconnect:
		return errReconnect
	case opInvalidSession:
		if mayResume := string(f.Data) == "true"; mayResume {
			return errReconnect
		}
		return errSessionEnded
	}
	return nil
}

// onHello starts the heartbeat, and then resumes the session or starts one.
func (c *connection) onHello(f frame) error {
	var hello struct {
		IntervalMS int32 `json:"heartbeat_interval"`
	}
	if err := json.Unmarshal(f.Data, &hello); err != nil || hello.IntervalMS <= 0 {
		return errors.New("the gateway's Hello has no heartbeat interval")
	}
	c.interval = time.Duration(hello.IntervalMS) * time.Millisecond
	c.timer.Reset(rand.N(c.interval)) // Discord asks for this jitter

	token := c.gateway.Client.Token
	if s := c.gateway.session; s.ID != "" {
		return c.send(opResume, map[string]any{"token": token, "session_id": s.ID, "seq": s.sequence})
	}
	properties := map[string]string{"os": runtime.GOOS, "browser": BotName, "device": BotName}
	return c.send(opIdentify, map[string]any{"token": token, "intents": intents, "properties": properties})
}

func (c *connection) onDispatch(f frame) error {
	g := c.gateway
	if f.Event == "READY" {
		if err := json.Unmarshal(f.Data, &g.session); err != nil {
			return fmt.Errorf("reading READY: %w", err)
		}
	}
	if f.Sequence != nil {
		g.session.sequence = f.Sequence
	}
	if err := g.onEvent(f.Event, f.Data); err != nil {
		log.Printf("gateway: reading %s: %v", f.Event, err)
	}
	g.connected.Store(true)
	return nil
}

// onTimer sends a heartbeat, unless the gateway has fallen silent.
func (c *connection) onTimer() error {
	if c.interval == 0 {
		return errors.New("the gateway did not say Hello")
	}
	if c.awaitingACK {
		return errors.New("the gateway did not acknowledge a heartbeat")
	}
	c.awaitingACK = true
	c.timer.Reset(c.interval)
	return c.send(opHeartbeat, c.gateway.session.sequence)
}

func (c *connection) send(op opcode, data any) error {
	if err := c.socket.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	err := c.socket.WriteJSON(map[string]any{"op": op, "d": data})
	if errors.Is(err, websocket.ErrCloseSent) {
		return nil // the gateway has closed, and read is about to return its code
	}
	return err
}
