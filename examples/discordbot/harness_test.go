package main

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	guild      = "g1"
	otherGuild = "g2"
	patience   = 30 * time.Second
)

type member struct {
	guild, id   string
	permissions int64
}

var (
	author    = member{guild, "author", discordgo.PermissionSendMessages}
	reader    = member{guild, "reader", discordgo.PermissionSendMessages}
	moderator = member{guild, "moderator", discordgo.PermissionManageMessages}
	observer  = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: guild, UserID: "observer"}
)

// runKey marks the context that run is given.
type runKey struct{}

// world is a running bot between the stub and the stand-in.
type world struct {
	*standIn
	stub   *serverstub.Server
	notes  *opennotes.Client // the test's own
	state  string
	rest   time.Duration // between idle looks
	stop   func()
	clicks int
}

func start(t *testing.T) *world { return startResting(t, 10*time.Millisecond) }

func startResting(t *testing.T, rest time.Duration) *world {
	stub := serverstub.Start(t, serverstub.WithScoring(), serverstub.WithMode(serverstub.Deployed), serverstub.WithFailOnFindings())
	w := &world{standIn: newStandIn(t), stub: stub, notes: stub.Client(), state: filepath.Join(t.TempDir(), "state"), rest: rest}
	w.startBot()
	return w
}

func (w *world) startBot() {
	discord, err := discordgo.New("Bot " + botToken)
	require.NoError(w.t, err)
	discord.Client, discord.Dialer = &http.Client{Transport: w.standIn}, new(websocket.Dialer)
	w.with(func() { w.commands = nil })
	ctx, cancel := context.WithCancel(context.WithValue(w.t.Context(), runKey{}, true))
	stopped := make(chan error, 1)
	go func() {
		stopped <- run(ctx, discord, w.stub.Client(), settings{statePath: w.state, interval: w.rest, callsPerMinute: 60000})
	}()
	w.stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(w.t, <-stopped)
	})
	w.t.Cleanup(w.stop)
	w.eventually("the commands are registered", func() (done bool) {
		w.with(func() { done = len(w.commands) == 2 })
		return done
	})
}

func (w *world) eventually(what string, holds func() bool) {
	w.t.Helper()
	require.Eventually(w.t, holds, patience, 2*time.Millisecond, what)
}

// send delivers an interaction, and returns its id.
func (w *world) send(who member, kind int, data object) string {
	w.clicks++
	id := fmt.Sprint("i", w.clicks)
	event := object{"id": id, "application_id": botID, "token": "secret-of-" + id, "type": kind, "channel_id": channel, "data": data}
	if user := (object{"id": who.id, "username": "zoë"}); who.guild == "" {
		event["user"] = user
	} else {
		event["guild_id"], event["member"] = who.guild, object{"user": user, "permissions": fmt.Sprint(who.permissions)}
	}
	if data["component_type"] == nil && kind == 3 { // a hand-made click, on a message that discordgo cannot read
		event["message"] = object{"id": "1", "components": []object{{"type": 17}}}
	}
	w.dispatch("INTERACTION_CREATE", event)
	return id
}

func (w *world) nextAnswer() sent {
	w.t.Helper()
	select {
	case answer := <-w.answers:
		return answer
	case <-time.After(patience):
		require.FailNow(w.t, "the bot did not answer")
		return sent{}
	}
}

// ask returns the answer to an interaction, which must be deferred and private.
func (w *world) ask(who member, kind int, data object) sent {
	w.t.Helper()
	w.send(who, kind, data)
	first := w.nextAnswer()
	require.Equal(w.t, 5, first.Type)
	require.Equal(w.t, 64, first.Data.Flags)
	return w.nextAnswer()
}

func commandOn(name string, m stored) object {
	return object{"name": name, "type": 3, "target_id": m.id, "resolved": object{"messages": object{m.id: m.json()}}}
}

func (w *world) request(who member, m stored) sent {
	return w.ask(who, 2, commandOn("Request a note", m))
}

func (w *world) view(who member, m stored) sent { return w.ask(who, 2, commandOn("View notes", m)) }

func (w *world) click(who member, on sent, label string) sent {
	w.t.Helper()
	require.Contains(w.t, on.buttons(), label)
	return w.ask(who, 3, object{"custom_id": on.buttons()[label], "component_type": 2})
}

// fill clicks a button that opens a modal, and submits text in it.
func (w *world) fill(who member, on sent, label, text string) sent {
	w.t.Helper()
	w.send(who, 3, object{"custom_id": on.buttons()[label], "component_type": 2})
	modal := w.nextAnswer()
	require.Equal(w.t, 9, modal.Type)
	input := object{"type": 4, "custom_id": modal.Data.Components[0].Components[0].CustomID, "value": text}
	return w.ask(who, 5, object{"custom_id": modal.Data.CustomID, "components": []object{
		{"type": 18, "component": object{"type": 23, "value": true}}, {"type": 1, "components": []object{input}},
	}})
}

// writeNote writes a note, and returns it as a moderator sees it.
func (w *world) writeNote(who member, m stored, text string) sent {
	w.t.Helper()
	require.Contains(w.t, w.fill(who, w.request(who, m), "Write a note: misleading", text).Content, "Your note is saved")
	return w.view(member{who.guild, moderator.id, moderator.permissions}, m)
}

func (w *world) rateFiveTimes(note sent, label string) {
	w.t.Helper()
	for n := range 5 {
		require.Contains(w.t, w.click(member{guild, fmt.Sprint("rater", n), 0}, note, label).Content, "Your rating is saved")
	}
}

// noteOn returns the server's newest note on a message.
func (w *world) noteOn(m stored) *opennotes.Note {
	w.t.Helper()
	page, err := w.notes.Notes.List(w.t.Context(), observer, opennotes.NoteFilter{PlatformMessageID: m.id}, opennotes.PageParams{})
	require.NoError(w.t, err)
	require.NotEmpty(w.t, page.Items)
	return page.Items[0]
}

func (w *world) editNoteOn(m stored, text string) {
	w.t.Helper()
	_, err := w.notes.Notes.Update(w.t.Context(), observer, w.noteOn(m).ID, opennotes.UpdateNoteParams{Summary: text})
	require.NoError(w.t, err)
}

// requests returns each request's text by its ExternalID.
func (w *world) requests() map[string]string {
	texts := map[string]string{}
	for req, err := range w.notes.Requests.All(w.t.Context(), observer, opennotes.RequestFilter{}) {
		require.NoError(w.t, err)
		texts[req.ExternalID] = req.Content
	}
	return texts
}

// awaitRecord waits until the publisher has recorded the note on a message as wanted.
func (w *world) awaitRecord(m stored, wanted func(publish.Record) bool) {
	w.t.Helper()
	id := w.noteOn(m).ID
	store, err := publish.OpenFileStore(w.state)
	require.NoError(w.t, err)
	w.eventually("the publisher has finished its step", func() bool {
		records, _, err := store.Load(w.t.Context(), publish.Community{Platform: opennotes.PlatformDiscord, Scope: guild})
		assert.NoError(w.t, err)
		for _, r := range records {
			if r.NoteID == id {
				return wanted(r)
			}
		}
		return false
	})
}

func (w *world) awaitPhase(m stored, phase publish.Phase) {
	w.t.Helper()
	w.awaitRecord(m, func(r publish.Record) bool { return r.Phase == phase })
}

// awaitReply waits until the one reply to a message holds text, and is recorded.
func (w *world) awaitReply(m stored, text string) stored {
	w.t.Helper()
	w.awaitRecord(m, func(r publish.Record) bool {
		for _, reply := range w.repliesTo(m) {
			if reply.id == r.PlatformID && strings.Contains(reply.Content, text) {
				return r.Phase == publish.PhaseShown
			}
		}
		return false
	})
	require.Len(w.t, w.repliesTo(m), 1)
	return w.repliesTo(m)[0]
}

// published returns a new message, and the reply that holds its note.
func (w *world) published(text string) (m, reply stored) {
	w.t.Helper()
	m = w.write("A claim.", nil)
	w.click(moderator, w.writeNote(author, m, text), "Publish (moderators)")
	return m, w.awaitReply(m, text)
}
