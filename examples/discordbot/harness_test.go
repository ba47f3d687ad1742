package main

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const patience = 30 * time.Second

// maxAttempts is how often the client of Discord tries one call.
const maxAttempts = 4

// invited are the permissions of the README's invite.
const invited = discordgo.PermissionViewChannel | discordgo.PermissionSendMessages |
	discordgo.PermissionSendMessagesInThreads | discordgo.PermissionReadMessageHistory |
	discordgo.PermissionVoiceConnect | discordgo.PermissionManageMessages

const ordinary = discordgo.PermissionViewChannel | discordgo.PermissionSendMessages | discordgo.PermissionReadMessageHistory

// member is someone who clicks, and where they do it.
type member struct {
	id, guild, channel string
	permissions        int64
	extra              object // further fields of their interactions
}

func someone(id string) member {
	return member{id: id, guild: guild, channel: channel, permissions: ordinary}
}

func (m member) granted(permissions int64) member {
	m.permissions |= permissions
	return m
}

func (m member) in(guildID, channelID string) member {
	m.guild = guildID
	m.channel = channelID
	return m
}

func (m member) where(extra object) member {
	m.extra = extra
	return m
}

var (
	author    = someone("author")
	reader    = someone("reader")
	moderator = someone("moderator").granted(discordgo.PermissionManageMessages)
	observer  = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: guild, UserID: "observer", Moderator: true}
)

// world is a bot between the stub and the stand-in.
type world struct {
	*standIn
	stub     *serverstub.Server
	notes    *opennotes.Client // the test's own
	settings settings
	discord  *discord.Client

	clientOptions []opennotes.Option // for the bot's client

	signal func()       // asks the bot to stop
	exited func() error // waits until it has
	clicks int
}

// newWorld leaves the bot to be started.
func newWorld(t *testing.T, options ...serverstub.Option) *world {
	options = append(options, serverstub.WithScoring(), serverstub.WithMode(serverstub.Deployed),
		serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings())
	stub := serverstub.Start(t, options...)
	w := &world{standIn: newStandIn(t), stub: stub, notes: stub.Client()}
	w.discord = w.api()
	w.settings = settings{
		statePath:       filepath.Join(t.TempDir(), "state"),
		writesPerMinute: 1000,
		drainTimeout:    patience,
		interval:        50 * time.Millisecond,
		callsPerMinute:  60000,
	}
	return w
}

func start(t *testing.T, options ...serverstub.Option) *world {
	w := newWorld(t, options...)
	w.startBot()
	return w
}

// launch runs the bot, and does not wait for it to connect.
func (w *world) launch() {
	w.with(func() { w.socket = nil })
	ctx, cancel := context.WithCancel(w.t.Context())
	result := make(chan error, 1)
	go func() { result <- run(ctx, w.discord, w.stub.Client(w.clientOptions...), w.settings) }()
	exited := sync.OnceValue(func() error {
		select {
		case err := <-result:
			return err
		case <-time.After(patience):
			w.t.Error("the bot did not exit")
			return nil
		}
	})
	w.signal = cancel
	w.exited = exited
	w.t.Cleanup(func() { _ = exited() })
}

func (w *world) startBot() {
	w.launch()
	w.eventually("the bot has connected", w.isReady)
}

func (w *world) stop() {
	w.signal()
	require.NoError(w.t, w.exited())
}

func (w *world) eventually(what string, holds func() bool) {
	w.t.Helper()
	require.Eventually(w.t, holds, patience, 5*time.Millisecond, what)
}

// The kinds of interaction.
const (
	kindCommand = 2
	kindButton  = 3
	kindModal   = 5
)

// interact delivers an interaction, and returns its id.
func (w *world) interact(who member, kind int, data object) string {
	w.clicks++
	id := strconv.Itoa(5000 + w.clicks)
	event := object{
		"id": id, "application_id": appID, "token": "secret-of-" + id, "type": kind, "data": data,
		"channel_id": who.channel, "channel": object{"id": who.channel, "type": 0},
		"app_permissions": fmt.Sprint(invited),
	}
	user := object{"id": who.id, "username": "zoë"}
	if who.guild == "" {
		event["user"] = user
	} else {
		event["guild_id"] = who.guild
		event["member"] = object{"user": user, "permissions": fmt.Sprint(who.permissions)}
	}
	maps.Copy(event, who.extra)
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

// begin delivers an interaction, whose first answer must be deferred and private.
func (w *world) begin(who member, kind int, data object) {
	w.t.Helper()
	w.interact(who, kind, data)
	first := w.nextAnswer()
	require.Equal(w.t, 5, first.Type)
	require.Equal(w.t, 64, first.Data.Flags)
}

func (w *world) ask(who member, kind int, data object) sent {
	w.t.Helper()
	w.begin(who, kind, data)
	return w.nextAnswer()
}

func commandOn(name string, m stored) object {
	return object{"name": name, "type": 3, "target_id": m.id, "resolved": object{"messages": object{m.id: m.json()}}}
}

func (w *world) request(who member, m stored) sent {
	return w.ask(who, kindCommand, commandOn("Request a note", m))
}

func (w *world) view(who member, m stored) sent {
	return w.ask(who, kindCommand, commandOn("View notes", m))
}

func (w *world) slash(who member, name string) sent {
	return w.ask(who, kindCommand, object{"name": name, "type": 1})
}

func (w *world) press(who member, customID string) sent {
	w.t.Helper()
	return w.ask(who, kindButton, object{"custom_id": customID, "component_type": 2})
}

func (w *world) click(who member, on sent, label string) sent {
	w.t.Helper()
	require.Contains(w.t, on.buttons(), label, on.Content)
	return w.press(who, on.buttons()[label])
}

// openModal clicks a button that opens one.
func (w *world) openModal(who member, on sent, label string) sent {
	w.t.Helper()
	require.Contains(w.t, on.buttons(), label, on.Content)
	who = who.where(object{"message": stored{sent: on, author: botID}.json()})
	w.interact(who, kindButton, object{"custom_id": on.buttons()[label], "component_type": 2})
	modal := w.nextAnswer()
	require.Equal(w.t, 9, modal.Type)
	return *modal.Data
}

func submission(customID, text string) object {
	input := object{"type": 4, "custom_id": "summary", "value": text}
	return object{"custom_id": customID, "components": []object{
		{"type": 18, "component": object{"type": 23, "value": true}}, // a kind that the bot does not know
		{"type": 1, "components": []object{input}},
	}}
}

// fill clicks a button that opens a modal, and submits text in it.
func (w *world) fill(who member, on sent, label, text string) sent {
	w.t.Helper()
	return w.ask(who, kindModal, submission(w.openModal(who, on, label).CustomID, text))
}

// writeNote writes a note, and returns it as a moderator sees it once it is announced.
func (w *world) writeNote(who member, m stored, text string) sent {
	w.t.Helper()
	saved := w.fill(who, w.request(who, m), "Write a note: misleading", text)
	require.Contains(w.t, saved.Content, "Your note is saved")
	w.awaitAnnouncementOf(strings.TrimPrefix(saved.buttons()["Edit"], "edit::"))
	return w.view(moderator.in(who.guild, who.channel), m)
}

func (w *world) rateFiveTimes(note sent, label string) {
	w.t.Helper()
	for n := range 5 {
		require.Contains(w.t, w.click(someone(fmt.Sprint("rater", n)), note, label).Content, "Your rating is saved")
	}
}

// notesOn returns the server's notes on a message, newest first.
func (w *world) notesOn(m stored) []*opennotes.Note {
	w.t.Helper()
	page, err := w.notes.Notes.List(w.t.Context(), observer, opennotes.NoteFilter{PlatformMessageID: m.id}, opennotes.PageParams{})
	require.NoError(w.t, err)
	return page.Items
}

func (w *world) noteOn(m stored) *opennotes.Note {
	w.t.Helper()
	notes := w.notesOn(m)
	require.NotEmpty(w.t, notes)
	return notes[0]
}

// requestsOn returns the server's requests on a message, newest first.
func (w *world) requestsOn(m stored) (requests []*opennotes.Request) {
	for req, err := range w.notes.Requests.All(w.t.Context(), observer, opennotes.RequestFilter{}) {
		require.NoError(w.t, err)
		if req.PlatformMessageID == m.id {
			requests = append(requests, req)
		}
	}
	return requests
}

// awaitRecord waits until the publisher has recorded the note on a message as wanted.
func (w *world) awaitRecord(m stored, wanted func(publish.Record) bool) {
	w.t.Helper()
	id := w.noteOn(m).ID
	store, err := publish.OpenFileStore(w.settings.statePath)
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

// awaitAnnouncement waits until the newest note on a message is announced.
func (w *world) awaitAnnouncement(m stored) stored {
	w.t.Helper()
	return w.awaitAnnouncementOf(string(w.noteOn(m).ID))
}

func (w *world) awaitAnnouncementOf(noteID string) stored {
	w.t.Helper()
	announcements := func() []stored {
		return w.own(func(o stored) bool { return o.buttons()["Read and rate"] == "read::"+noteID })
	}
	w.eventually("the note is announced", func() bool { return len(announcements()) > 0 })
	require.Len(w.t, announcements(), 1)
	return announcements()[0]
}

// awaitBare waits until the bot has nothing under a message.
func (w *world) awaitBare(m stored) {
	w.t.Helper()
	w.eventually("the bot's messages are gone", func() bool { return len(w.allUnder(m)) == 0 })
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
	return m, w.awaitReply(m, "Community note")
}

// awaitSyncs waits until a loop has called its route often enough to have retried a failure.
func (w *world) awaitSyncs(route string) {
	w.t.Helper()
	wanted := w.stub.CallCount(route) + 12
	w.eventually("the loop has gone on", func() bool { return w.stub.CallCount(route) >= wanted })
}
