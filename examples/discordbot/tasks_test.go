package main

import (
	"errors"
	"log"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestRequesting(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	assert.Equal(t, "A note has been requested.", w.request(reader, m).Content)
	call := w.stub.CallsTo("POST /requests")[0]
	assert.Equal(t, opennotes.Identity{Platform: "discord", Scope: guild, UserID: "reader", Username: "zoë"}, call.Identity)
	assert.Contains(t, call.Body, `"platform_author_id":"poster"`)
	assert.Contains(t, w.request(author, m).Content, "already been requested")
	assert.Contains(t, w.request(reader, w.write(" ", nil)).Content, "no text")
	assert.Contains(t, w.request(member{id: "stranger"}, m).Content, "only in a server")
	assert.Equal(t, map[string]string{"discord:" + m.id: "A claim."}, w.requests())

	require.NoError(t, w.stub.Inject(serverstub.Fault{Route: "POST /requests", Status: 503}))
	assert.Contains(t, w.request(reader, w.write("Another claim.", nil)).Content, "safe to try again")
}

func TestTheTextOfAMessage(t *testing.T) {
	t.Parallel()
	w := start(t)
	container := []object{{"type": 17, "components": []object{
		{"type": 10, "content": "First."},
		{"type": 9, "components": []object{{"type": 10, "content": "Second."}}, "accessory": object{"type": 11}},
	}}}
	future := []any{nil, object{"type": 999, "content": object{}, "value": 1, "custom_id": true, "components": "none"}, object{"type": 10, "content": "Last."}}
	forward := func(m object) object { return object{"message_snapshots": []object{{"message": m}}} }
	for _, tc := range []struct {
		name, content string
		extra         object
		want          string
	}{
		{"text displays stand in for content", "", object{"components": container}, "First.\nSecond."},
		{"content comes before text displays", "A claim.", object{"components": container}, "A claim."},
		{"a component of any shape is passed over", "", object{"components": future}, "Last."},
		{"a container without words has no text", "", object{"components": []object{{"type": 17}}}, ""},
		{"a forward has the text that it forwards", "", forward(object{"content": "Forwarded."}), "Forwarded."},
		{"a forward may hold text displays", "", forward(object{"components": container}), "First.\nSecond."},
		{"a forward keeps its own words too", "Look:", forward(object{"content": "Forwarded."}), "Look:\nForwarded."},
		{"a forwarded picture has no text", "", forward(nil), ""},
		{"the author may be missing", "A claim.", object{"author": nil}, "A claim."},
		{"the message replied to may hold anything", "A claim.", object{"referenced_message": object{"components": container}}, "A claim."},
	} {
		m := w.write(tc.content, tc.extra)
		assert.Equal(t, tc.want == "", strings.Contains(w.request(reader, m).Content, "no text"), tc.name)
		assert.Equal(t, tc.want, w.requests()["discord:"+m.id], tc.name)
	}
}

func TestEachRevisionHasItsOwnRequest(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.writeNote(author, m, "On the first version.")
	m.Content, m.extra = "abc", object{"edited_timestamp": "2026-03-01T12:05:00.123000+00:00"}
	w.writeNote(author, m, "On the second version.")
	m.extra = object{"edited_timestamp": "2026-03-01T12:06:00+00:00"}
	assert.Contains(t, w.request(reader, m).Content, "already been requested", "an edit that leaves the text alone")
	assert.Equal(t, map[string]string{"discord:" + m.id: "A claim.", "discord:" + m.id + ":ba7816bf8f01cfea": "abc"}, w.requests())

	first := w.view(reader, m)
	assert.Regexp(t, `(?s)^Note 1 of 2 has 0 of 5 ratings\.\n.*second version`, first.Content)
	second := w.click(reader, first, "Next note")
	assert.Regexp(t, `(?s)^Note 2 of 2 .* an earlier version of the message\.\n.*first version`, second.Content)
	assert.NotContains(t, second.buttons(), "Next note")
	w.rateFiveTimes(second, "Helpful")
	w.eventually("the reply appears", func() bool { return len(w.repliesTo(m)) == 1 })
	assert.Contains(t, w.repliesTo(m)[0].Content, "On the first version.")
}

func TestWritingAndRating(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	requested := w.request(reader, m)
	assert.Contains(t, w.fill(author, requested, "Write a note: not misleading", " \n").Content, "needs some text")
	assert.Contains(t, w.fill(author, requested, "Write a note: not misleading", "It is true.").Content, "saved")
	assert.Contains(t, w.fill(author, requested, "Write a note: misleading", "It is false.").Content, "already written")
	note := w.view(reader, m)
	assert.Contains(t, note.Content, "not misleading**\nIt is true.")

	assert.Contains(t, w.click(reader, note, "Helpful").Content, "1 of 5 ratings")
	assert.Contains(t, w.click(reader, note, "Not helpful").Content, "1 of 5 ratings", "a second rating replaces the first")
	require.NoError(t, w.stub.Inject(serverstub.Fault{Route: "GET /notes/{id}/ratings/stats", Status: 500}))
	assert.Equal(t, "Your rating is saved.", w.click(moderator, note, "Helpful").Content)

	require.NoError(t, w.notes.Notes.Delete(t.Context(), observer, w.noteOn(m).ID))
	assert.Contains(t, w.click(reader, note, "Helpful").Content, "has been deleted")
}

func TestOnlyAModeratorRules(t *testing.T) {
	t.Parallel()
	w := start(t)
	note := w.writeNote(author, w.write("A claim.", nil), "A note.")
	const all = discordgo.PermissionAdministrator | discordgo.PermissionManageServer | discordgo.PermissionManageMessages | discordgo.PermissionModerateMembers
	for label, route := range map[string]string{"Publish (moderators)": "POST /notes/{id}/force-publish", "Dismiss (moderators)": "POST /notes/{id}/dismiss"} {
		demoted := member{guild, moderator.id, (1<<50 - 1) &^ all}
		assert.Contains(t, w.click(demoted, note, label).Content, "Only a moderator", "the buttons were given to this member")
		assert.Zero(t, w.stub.CallCount(route))
		for n, tc := range []struct {
			permission int64
			admin      bool
		}{
			{discordgo.PermissionManageMessages, false}, {discordgo.PermissionModerateMembers, false},
			{discordgo.PermissionManageServer, true}, {discordgo.PermissionAdministrator, true},
		} {
			assert.Contains(t, w.click(member{guild, "m", tc.permission}, note, label).Content, "whatever its ratings")
			want := opennotes.Identity{Platform: "discord", Scope: guild, UserID: "m", Username: "zoë", Admin: tc.admin, Moderator: true}
			assert.Equal(t, want, w.stub.CallsTo(route)[n].Identity)
		}
	}
	require.NoError(t, w.stub.Inject(serverstub.Fault{Route: "POST /notes/{id}/dismiss", Status: 400}))
	assert.Contains(t, w.click(moderator, note, "Dismiss (moderators)").Content, "could not take")
}

func TestAnotherGuildsIDsAreRefused(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	note := w.writeNote(author, m, "A note.")
	outsider := member{otherGuild, "outsider", discordgo.PermissionAdministrator}
	for label := range note.buttons() {
		assert.Contains(t, w.click(outsider, note, label).Content, "another server", label)
	}
	assert.Contains(t, w.fill(outsider, w.request(reader, m), "Write a note: misleading", "From outside.").Content, "another server")
	assert.Contains(t, w.view(outsider, m).Content, "no notes")

	after := w.noteOn(m)
	assert.Zero(t, after.RatingsCount)
	assert.False(t, after.ForcePublished)
	assert.Equal(t, 1, w.stub.CallCount("POST /notes"))
}

func TestOddInteractionsAreAnswered(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.writeNote(author, m, "A note.")
	w.send(reader, 3, nil) // not the bot's, so it has no answer
	for id, want := range map[string]string{
		"rate":                                 "could not take",
		"rate:HELPFUL:no-such-note":            "could not take",
		"rate:BEST:" + string(w.noteOn(m).ID):  "could not take",
		"rule:other:" + string(w.noteOn(m).ID): "could not take",
		"view:0:":                              "has been deleted",
		"view:-1:" + m.id:                      "Note 1 of 1",
		"view:99999999999999999999:" + m.id:    "Note 1 of 1",
	} {
		assert.Contains(t, w.ask(moderator, 3, object{"custom_id": id}).Content, want, id)
	}
	assert.Contains(t, w.ask(reader, 5, object{"custom_id": "write"}).Content, "needs some text")
	assert.Contains(t, w.ask(reader, 2, object{"name": "Request a note"}).Content, "no text")
	assert.Zero(t, w.noteOn(m).RatingsCount)
	assert.False(t, w.noteOn(m).ForcePublished)
}

func TestDiscordIsAnsweredBeforeOpenNotesIsCalled(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.with(func() {
		w.intercept = func(r *http.Request, next func() (*http.Response, error)) (*http.Response, error) {
			if path, ok := strings.CutPrefix(r.URL.Path, "/api/v9/interactions/"); ok {
				id, _, _ := strings.Cut(path, "/")
				for _, call := range w.stub.Calls() {
					assert.NotEqual(t, id, call.Header.Get("X-Request-ID"), call.String())
				}
			}
			return next()
		}
	})
	note := w.writeNote(author, w.write("A claim.", nil), "A note.")
	w.click(reader, note, "Helpful")
	w.click(moderator, note, "Dismiss (moderators)")
	assert.Equal(t, "i1", w.stub.CallsTo("POST /requests")[0].Header.Get("X-Request-ID"), "a call carries its interaction's id")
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

func TestFailuresAreLoggedWithoutTokens(t *testing.T) { // not parallel: it takes over the log
	var logs logged
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logs)
	w := start(t)
	m := w.write("A claim.", object{"components": []object{{"type": 17}}})
	for _, failing := range []string{"/callback", "/@original", "panic"} {
		w.with(func() {
			w.intercept = func(r *http.Request, next func() (*http.Response, error)) (*http.Response, error) {
				if failing == "panic" {
					panic(r.URL.Path)
				}
				if strings.HasSuffix(r.URL.Path, failing) {
					return nil, errors.New("no route")
				}
				return next()
			}
		})
		id := w.send(reader, 2, commandOn("Request a note", m))
		w.eventually("the failure is logged", func() bool { return strings.Contains(logs.String(), "interaction "+id) })
	}
	assert.Equal(t, 3, strings.Count(logs.String(), "[token]"))
	assert.NotContains(t, logs.String(), "secret-of-")
}
