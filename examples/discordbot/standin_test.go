package main

import (
	"encoding/json"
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
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"

	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

const (
	botID         = "42"
	appID         = "41"
	botToken      = "secret-of-the-bot"
	guild         = "11"
	otherGuild    = "12"
	channel       = "7"
	otherChannel  = "8"
	directChannel = "direct-" // and a user's id
)

// object is JSON as a test writes it, apart from the bot's types.
type object = map[string]any

// sent is the body of a call from the bot.
type sent struct {
	Type int   // of a first answer, or a command
	Data *sent // of a first answer

	Name             string
	IntegrationTypes []int `json:"integration_types"`
	Contexts         []int

	Recipient string `json:"recipient_id"` // of direct messages

	Flags      int
	CustomID   string `json:"custom_id"`
	Content    string
	Components []struct {
		Type       int `json:"type"`
		Components []struct {
			Type     int    `json:"type"`
			Label    string `json:"label"`
			CustomID string `json:"custom_id"`
			URL      string `json:"url"`
			Value    string `json:"value"`
		} `json:"components"`
	}
	AllowedMentions json.RawMessage `json:"allowed_mentions"`
	Nonce           string
	EnforceNonce    bool `json:"enforce_nonce"`
	Reference       struct {
		MessageID string `json:"message_id"`
	} `json:"message_reference"`
}

// buttons returns each button's custom id or address, by its label.
func (s sent) buttons() map[string]string {
	ids := map[string]string{}
	for _, row := range s.Components {
		for _, c := range row.Components {
			ids[c.Label] = c.CustomID + c.URL
		}
	}
	return ids
}

// stored is a message in one of the stand-in's channels.
type stored struct {
	sent
	id, channel, author string
	postedAt            time.Time
	extra               object // further fields of its JSON
}

func (m stored) json() object {
	o := object{
		"id": m.id, "channel_id": m.channel, "author": object{"id": m.author}, "type": 0,
		"content": m.Content, "components": m.Components,
		"timestamp": m.postedAt, "edited_timestamp": nil,
	}
	if m.Reference.MessageID != "" {
		o["type"] = 19
		o["message_reference"] = m.Reference
	}
	maps.Copy(o, m.extra)
	return o
}

// withoutContent is the message as an app without the Message Content intent reads it.
func (m stored) withoutContent() object {
	o := m.json()
	mentionsBot := strings.Contains(fmt.Sprint(o["content"]), "<@"+botID+">")
	if m.author != botID && !mentionsBot {
		o["content"] = ""
		o["components"] = []object{}
		o["embeds"] = []object{}
		delete(o, "message_snapshots")
	}
	return o
}

// interceptor serves a REST call in the stand-in's place. next lets the stand-in serve it.
type interceptor func(w http.ResponseWriter, r *http.Request, next http.HandlerFunc)

// standIn is as much of Discord's REST API and gateway as the bot uses, on loopback.
type standIn struct {
	t       *testing.T
	server  *httptest.Server
	mux     *http.ServeMux
	answers chan sent // to interactions, first ones and edits alike

	mu           sync.Mutex
	gatewayState // in standin_gateway_test.go
	calls        []string
	commands     map[string]sent
	acknowledged map[string]bool
	messages     []stored // oldest first
	lastID       int
	nonces       map[string]stored
	channelGone  bool
	directOff    bool // users take no direct messages
	interceptor  interceptor
}

func newStandIn(t *testing.T) *standIn {
	d := &standIn{
		t: t, mux: http.NewServeMux(), answers: make(chan sent, 64), lastID: 1000,
		commands: map[string]sent{}, acknowledged: map[string]bool{}, nonces: map[string]stored{},
	}
	d.routeGateway()
	d.route("GET /users/@me", func(*http.Request, sent) (int, any) { return 200, object{"id": botID} })
	d.route("GET /applications/@me", func(*http.Request, sent) (int, any) { return 200, object{"id": appID} })
	d.route("POST /applications/"+appID+"/commands", func(_ *http.Request, body sent) (int, any) {
		d.commands[body.Name] = body
		return 200, object{}
	})
	d.route("POST /interactions/{interaction}/{token}/callback", d.acknowledge)
	d.route("PATCH /webhooks/"+appID+"/{token}/messages/@original", func(_ *http.Request, body sent) (int, any) {
		d.answers <- body
		return 200, object{}
	})
	d.route("POST /users/@me/channels", func(_ *http.Request, body sent) (int, any) {
		return 200, object{"id": directChannel + body.Recipient}
	})
	d.route("GET /channels/{channel}/messages", d.list)
	d.route("POST /channels/{channel}/messages", d.create)
	for _, method := range []string{"GET", "PATCH", "DELETE"} {
		d.route(method+" /channels/{channel}/messages/{id}", d.one)
	}
	d.server = httptest.NewServer(d.mux)
	t.Cleanup(d.server.Close)
	return d
}

// api returns a client of the stand-in that hardly waits after a failure.
func (d *standIn) api() *discord.Client {
	return &discord.Client{BaseURL: d.server.URL + "/api/", Token: botToken, HTTP: d.server.Client(), Backoff: time.Millisecond}
}

// with runs f while no call is being served.
func (d *standIn) with(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// intercept hands f the calls whose method and path match a pattern such as "POST /channels/".
func (d *standIn) intercept(pattern string, f interceptor) {
	method, path, _ := strings.Cut(pattern, " ")
	d.with(func() {
		d.interceptor = func(w http.ResponseWriter, r *http.Request, next http.HandlerFunc) {
			if r.Method == method && strings.Contains(r.URL.Path, path) {
				f(w, r, next)
			} else {
				next(w, r)
			}
		}
	})
}

func (d *standIn) stopIntercepting() { d.with(func() { d.interceptor = nil }) }

// refuse answers every matching call with a status and a body.
func (d *standIn) refuse(pattern string, status int, body string) {
	d.intercept(pattern, func(w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

// count returns how many calls have begun like "POST /channels/".
func (d *standIn) count(prefix string) (n int) {
	d.with(func() {
		for _, call := range d.calls {
			if strings.HasPrefix(call, prefix) {
				n++
			}
		}
	})
	return n
}

func (d *standIn) route(pattern string, serve func(*http.Request, sent) (int, any)) {
	method, path, _ := strings.Cut(pattern, " ")
	d.mux.HandleFunc(method+" /api"+path, func(w http.ResponseWriter, r *http.Request) {
		var body sent
		if data, err := io.ReadAll(r.Body); err == nil && len(data) > 0 {
			assert.NoError(d.t, json.Unmarshal(data, &body))
			assert.Equal(d.t, "application/json", r.Header.Get("Content-Type"))
		}
		assert.Regexp(d.t, `^DiscordBot \(\S+, \S+\)`, r.UserAgent())
		d.check(r, body)

		next := func(w http.ResponseWriter, r *http.Request) {
			d.mu.Lock()
			defer d.mu.Unlock()
			status, answer := refused(401, 0, "401: Unauthorized")
			if d.channelGone && r.PathValue("channel") != "" {
				status, answer = refused(404, 10003, "Unknown Channel")
			} else if r.Header.Get("Authorization") == "Bot "+botToken {
				status, answer = serve(r, body)
			}
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(answer) // a 204 takes no body
		}
		var intercept interceptor
		d.with(func() {
			intercept = d.interceptor
			d.calls = append(d.calls, r.Method+" "+strings.TrimPrefix(r.URL.Path, "/api"))
		})
		if intercept == nil {
			next(w, r)
		} else {
			intercept(w, r, next)
		}
	})
}

func refused(status, code int, message string) (int, any) {
	return status, object{"code": code, "message": message}
}

// check holds whatever the bot sends, in any test, to Discord's limits, and to no pings
// and no embeds.
func (d *standIn) check(r *http.Request, body sent) {
	if body.Data != nil {
		d.check(r, *body.Data)
	}
	if body.Content != "" {
		mentions := `{"parse":[],"replied_user":false}`
		if strings.HasPrefix(body.Content, "<@moderator> ") { // the report of a refused hide
			mentions = `{"parse":[],"users":["moderator"],"replied_user":false}`
		}
		assert.JSONEq(d.t, mentions, string(body.AllowedMentions))
		assert.Equal(d.t, 4, body.Flags, "embeds are suppressed")
	}
	if r.Method == http.MethodPatch {
		assert.Empty(d.t, body.Nonce, "an edit has no nonce")
	}
	assert.LessOrEqual(d.t, len(utf16.Encode([]rune(body.Content))), 2000)
	assert.LessOrEqual(d.t, len(body.Nonce), 25)
	assert.LessOrEqual(d.t, len(body.Components), 5)
	ids := map[string]bool{}
	for _, row := range body.Components {
		assert.LessOrEqual(d.t, len(row.Components), 5)
		for _, c := range row.Components {
			assert.LessOrEqual(d.t, len(c.CustomID), 100)
			assert.False(d.t, ids[c.CustomID], "the custom id %q is used twice", c.CustomID)
			ids[c.CustomID] = true
		}
	}
}

func (d *standIn) acknowledge(r *http.Request, body sent) (int, any) {
	id := r.PathValue("interaction")
	if d.acknowledged[id] {
		return refused(400, 40060, "Interaction has already been acknowledged.")
	}
	d.acknowledged[id] = true
	d.answers <- body
	return 204, nil
}

func (d *standIn) index(channelID, id string) int {
	return slices.IndexFunc(d.messages, func(m stored) bool { return m.channel == channelID && m.id == id })
}

func (d *standIn) add(m stored) stored {
	d.lastID++
	m.id = strconv.Itoa(d.lastID)
	m.postedAt = time.Now().UTC()
	d.messages = append(d.messages, m)
	return m
}

func (d *standIn) list(r *http.Request, _ sent) (int, any) {
	limit, err := strconv.Atoi(r.FormValue("limit"))
	assert.True(d.t, err == nil && limit <= 100, "limit")
	before := r.FormValue("before")
	page := []object{}
	for _, m := range slices.Backward(d.messages) {
		if m.channel == r.PathValue("channel") && len(page) < limit && (before == "" || m.id < before) {
			page = append(page, m.withoutContent())
		}
	}
	return 200, page
}

func (d *standIn) create(r *http.Request, body sent) (int, any) {
	if earlier, ok := d.nonces[body.Nonce]; ok && body.EnforceNonce {
		return 200, earlier.json()
	}
	if strings.HasPrefix(r.PathValue("channel"), directChannel) {
		if d.directOff {
			return refused(403, 50007, "Cannot send messages to this user")
		}
		return 200, d.add(stored{sent: body, channel: r.PathValue("channel"), author: botID}).json()
	}
	i := d.index(r.PathValue("channel"), body.Reference.MessageID)
	if i < 0 {
		return refused(400, 50035, "Invalid Form Body")
	}
	to := d.messages[i]
	m := d.add(stored{sent: body, channel: to.channel, author: botID, extra: object{"referenced_message": to.json()}})
	d.nonces[body.Nonce] = m
	return 200, m.json()
}

func (d *standIn) one(r *http.Request, body sent) (int, any) {
	i := d.index(r.PathValue("channel"), r.PathValue("id"))
	if i < 0 {
		return refused(404, 10008, "Unknown Message")
	}
	switch r.Method {
	case http.MethodDelete:
		d.echo("MESSAGE_DELETE", d.messages[i])
		d.messages = slices.Delete(d.messages, i, i+1)
		return 204, nil
	case http.MethodPatch:
		assert.Equal(d.t, botID, d.messages[i].author, "the bot edits only its own messages")
		d.messages[i].Content = body.Content
		d.messages[i].Components = body.Components
		d.messages[i].extra = object{"edited_timestamp": time.Now().UTC()}
		d.echo("MESSAGE_UPDATE", d.messages[i])
	}
	return 200, d.messages[i].withoutContent()
}

// echo tells the bot of a change to a message, as Discord does even if the bot made it.
func (d *standIn) echo(event string, m stored) {
	if d.socket != nil {
		data := m.withoutContent()
		data["guild_id"] = guild
		d.send(event, data)
	}
}

// write puts a member's message in the usual channel.
func (d *standIn) write(content string, extra object) stored {
	return d.writeIn(channel, content, extra)
}

func (d *standIn) writeIn(channelID, content string, extra object) (m stored) {
	d.with(func() {
		m = d.add(stored{sent: sent{Content: content}, channel: channelID, author: "poster", extra: extra})
	})
	return m
}

// rewrite edits a member's message, and tells the bot.
func (d *standIn) rewrite(m stored, content string) stored {
	m.Content = content
	m.extra = object{"edited_timestamp": time.Now().UTC(), "guild_id": guild}
	d.with(func() { d.messages[d.index(m.channel, m.id)] = m })
	d.dispatch("MESSAGE_UPDATE", m.withoutContent())
	return m
}

// remove deletes a message without telling the bot.
func (d *standIn) remove(m stored) {
	d.with(func() { d.messages = slices.DeleteFunc(d.messages, func(o stored) bool { return o.id == m.id }) })
}

// removeAndTell deletes a message, and tells the bot.
func (d *standIn) removeAndTell(m stored) {
	d.remove(m)
	d.with(func() { d.echo("MESSAGE_DELETE", m) })
}

func (d *standIn) exists(m stored) (found bool) {
	d.with(func() { found = d.index(m.channel, m.id) >= 0 })
	return found
}

// own returns the bot's messages that match.
func (d *standIn) own(matches func(stored) bool) (found []stored) {
	d.with(func() {
		for _, o := range d.messages {
			if o.author == botID && matches(o) {
				found = append(found, o)
			}
		}
	})
	return found
}

func (d *standIn) allUnder(m stored) []stored {
	return d.own(func(o stored) bool { return o.Reference.MessageID == m.id })
}

// under returns the bot's replies to a message that have a button with this label.
func (d *standIn) under(m stored, label string) []stored {
	return slices.DeleteFunc(d.allUnder(m), func(o stored) bool { return o.buttons()[label] == "" })
}

func (d *standIn) repliesTo(m stored) []stored       { return d.under(m, "Helpful") }
func (d *standIn) announcementsOn(m stored) []stored { return d.under(m, "Read and rate") }
