package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
)

const (
	botID    = "42"
	botToken = "secret-of-the-bot"
	channel  = "7"
)

// object is JSON as a test writes it, apart from the bot's types.
type object = map[string]any

// sent is the body of a call from the bot.
type sent struct {
	Type int   // of a first answer
	Data *sent // likewise

	Name       string
	Flags      int
	CustomID   string `json:"custom_id"`
	Content    string
	Components []struct {
		Components []struct {
			Type     int    `json:"type"`
			Label    string `json:"label"`
			CustomID string `json:"custom_id"`
		} `json:"components"`
	}
	AllowedMentions json.RawMessage `json:"allowed_mentions"`
	Nonce           string
	EnforceNonce    bool `json:"enforce_nonce"`
	Reference       struct {
		MessageID string `json:"message_id"`
	} `json:"message_reference"`
}

// buttons returns the custom ids by label.
func (s sent) buttons() map[string]string {
	ids := map[string]string{}
	for _, row := range s.Components {
		for _, c := range row.Components {
			ids[c.Label] = c.CustomID
		}
	}
	return ids
}

// stored is a message in the stand-in's one channel.
type stored struct {
	sent
	id, author string
	extra      object // further fields of its JSON
}

func (m stored) json() object {
	o := object{"id": m.id, "channel_id": channel, "author": object{"id": m.author}, "content": m.Content,
		"timestamp": "2026-03-01T12:00:00.000000+00:00", "edited_timestamp": nil, "components": m.Components}
	maps.Copy(o, m.extra)
	return o
}

// standIn is as much of Discord's gateway and REST API as the bot uses. As a
// transport, it keeps every call of the bot's on this machine.
type standIn struct {
	t       *testing.T
	server  *httptest.Server
	mux     *http.ServeMux
	answers chan sent // to interactions, first ones and edits alike

	mu          sync.Mutex
	gateway     *websocket.Conn
	intents     int
	commands    []string
	messages    []stored // oldest first
	lastID      int
	nonces      map[string]stored
	channelGone bool
	// intercept, if set, makes each REST call in place of the transport. next delivers it.
	intercept func(r *http.Request, next func() (*http.Response, error)) (*http.Response, error)
}

func newStandIn(t *testing.T) *standIn {
	d := &standIn{t: t, mux: http.NewServeMux(), answers: make(chan sent, 16), lastID: 1000, nonces: map[string]stored{}}
	d.mux.HandleFunc("GET /ws/", d.connect)
	d.route("GET /gateway", func(*http.Request, sent) (int, any) {
		return 200, object{"url": "ws://" + d.server.Listener.Addr().String() + "/ws/"}
	})
	d.route("POST /applications/"+botID+"/commands", func(_ *http.Request, body sent) (int, any) {
		assert.Equal(t, 3, body.Type, "a message command")
		d.commands = append(d.commands, body.Name)
		return 200, object{}
	})
	d.route("POST /interactions/{interaction}/{token}/callback", d.takeAnswer)
	d.route("PATCH /webhooks/"+botID+"/{token}/messages/@original", d.takeAnswer)
	d.route("GET /channels/{channel}/messages", d.list)
	d.route("POST /channels/{channel}/messages", d.create)
	for _, method := range []string{"GET", "PATCH", "DELETE"} {
		d.route(method+" /channels/{channel}/messages/{id}", d.one)
	}
	d.server = httptest.NewServer(d.mux)
	t.Cleanup(d.server.Close)
	return d
}

func (d *standIn) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "http", d.server.Listener.Addr().String()
	if !strings.HasSuffix(r.URL.Path, "/gateway") { // discordgo's Open takes no context
		assert.NotNil(d.t, r.Context().Value(runKey{}), "%s %s lacks the bot's context", r.Method, r.URL.Path)
	}
	next := func() (*http.Response, error) { return d.server.Client().Transport.RoundTrip(r) }
	d.mu.Lock()
	intercept := d.intercept
	d.mu.Unlock()
	if intercept != nil {
		return intercept(r, next)
	}
	return next()
}

// with runs f while no call is being served.
func (d *standIn) with(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// loseNextPost lets a message be posted, forgets its nonce as Discord does after some
// minutes, runs meanwhile, and keeps the answer from the bot.
func (d *standIn) loseNextPost(meanwhile func()) {
	d.with(func() {
		d.intercept = func(r *http.Request, next func() (*http.Response, error)) (*http.Response, error) {
			resp, err := next()
			if err != nil || r.Method != http.MethodPost || !strings.HasSuffix(r.URL.Path, "/messages") {
				return resp, err
			}
			resp.Body.Close()
			d.with(func() { d.intercept = nil; clear(d.nonces) })
			meanwhile()
			return nil, errors.New("the answer was lost")
		}
	})
}

func (d *standIn) connect(w http.ResponseWriter, r *http.Request) {
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if !assert.NoError(d.t, err) {
		return
	}
	defer func() { _ = conn.Close() }()
	var identify struct{ D struct{ Intents int } }
	assert.NoError(d.t, conn.WriteJSON(object{"op": 10, "d": object{"heartbeat_interval": 3600000}}))
	assert.NoError(d.t, conn.ReadJSON(&identify))
	d.with(func() { d.gateway, d.intents = conn, identify.D.Intents })
	d.dispatch("READY", object{"user": object{"id": botID}, "guilds": []object{{"id": guild, "unavailable": true}}})
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
}

func (d *standIn) dispatch(event string, data object) {
	d.with(func() { assert.NoError(d.t, d.gateway.WriteJSON(object{"op": 0, "s": 1, "t": event, "d": data})) })
}

func (d *standIn) route(pattern string, serve func(*http.Request, sent) (int, any)) {
	method, path, _ := strings.Cut(pattern, " ")
	d.mux.HandleFunc(method+" /api/v9"+path, func(w http.ResponseWriter, r *http.Request) {
		var body sent
		if data, err := io.ReadAll(r.Body); err == nil && len(data) > 0 {
			assert.NoError(d.t, json.Unmarshal(data, &body))
		}
		d.check(body)
		d.mu.Lock()
		defer d.mu.Unlock()
		status, answer := 404, any(object{"code": 10003, "message": "Unknown Channel"})
		if id := r.PathValue("channel"); id == "" || id == channel && !d.channelGone {
			status, answer = serve(r, body)
		}
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(answer) // a 204 takes no body
	})
}

// check holds whatever the bot sends, in any test, to Discord's limits and to no pings.
func (d *standIn) check(body sent) {
	if body.Data != nil {
		d.check(*body.Data)
	}
	if body.Content != "" {
		assert.JSONEq(d.t, `{"parse":[],"replied_user":false}`, string(body.AllowedMentions))
	}
	assert.LessOrEqual(d.t, len(utf16.Encode([]rune(body.Content))), 2000)
	assert.LessOrEqual(d.t, len(body.Nonce), 25)
	for _, id := range body.buttons() {
		assert.LessOrEqual(d.t, len(id), 100)
	}
}

func (d *standIn) takeAnswer(_ *http.Request, body sent) (int, any) {
	d.answers <- body
	return 200, object{}
}

func (d *standIn) index(id string) int {
	return slices.IndexFunc(d.messages, func(m stored) bool { return m.id == id })
}

func (d *standIn) add(m stored) stored {
	d.lastID++
	m.id = fmt.Sprint(d.lastID)
	d.messages = append(d.messages, m)
	return m
}

func (d *standIn) list(r *http.Request, _ sent) (int, any) {
	limit, err := strconv.Atoi(r.FormValue("limit"))
	assert.True(d.t, err == nil && limit <= 100, "limit")
	page := []object{}
	for _, m := range slices.Backward(d.messages) {
		if before := r.FormValue("before"); len(page) < limit && (before == "" || m.id < before) {
			page = append(page, m.json())
		}
	}
	return 200, page
}

func (d *standIn) create(_ *http.Request, body sent) (int, any) {
	if earlier, ok := d.nonces[body.Nonce]; ok && body.EnforceNonce {
		return 200, earlier.json()
	}
	i := d.index(body.Reference.MessageID)
	if i < 0 {
		return 400, object{"code": 50035, "message": "Invalid Form Body"}
	}
	m := d.add(stored{sent: body, author: botID, extra: object{"referenced_message": d.messages[i].json()}})
	d.nonces[body.Nonce] = m
	return 200, m.json()
}

func (d *standIn) one(r *http.Request, body sent) (int, any) {
	i := d.index(r.PathValue("id"))
	switch {
	case i < 0:
		return 404, object{"code": 10008, "message": "Unknown Message"}
	case r.Method != http.MethodGet && !assert.Equal(d.t, botID, d.messages[i].author, "the bot changes only its own messages"):
		return 403, object{"code": 50013, "message": "Missing Permissions"}
	case r.Method == http.MethodDelete:
		d.messages = slices.Delete(d.messages, i, i+1)
		return 204, nil
	case r.Method == http.MethodPatch:
		d.messages[i].Content, d.messages[i].Components = body.Content, body.Components
	}
	return 200, d.messages[i].json()
}

// write puts a member's message in the channel.
func (d *standIn) write(content string, extra object) (m stored) {
	d.with(func() { m = d.add(stored{sent: sent{Content: content}, author: "poster", extra: extra}) })
	return m
}

func (d *standIn) remove(m stored) {
	d.with(func() { d.messages = slices.DeleteFunc(d.messages, func(o stored) bool { return o.id == m.id }) })
}

// repliesTo returns the bot's replies to a message.
func (d *standIn) repliesTo(m stored) (replies []stored) {
	d.with(func() {
		for _, o := range d.messages {
			if o.author == botID && o.Reference.MessageID == m.id {
				replies = append(replies, o)
			}
		}
	})
	return replies
}
