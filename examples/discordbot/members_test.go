package main

import (
	"fmt"
	"strings"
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
	assert.Len(t, w.requestsOn(m), 1)

	assert.Contains(t, w.request(reader, w.write(" ", nil)).Content, "no text")
	assert.Contains(t, w.request(reader.in(guild, otherChannel), m).Content, "where the message was posted")
	require.NoError(t, w.stub.Inject(serverstub.Fault{Route: "POST /requests", Status: 503}))
	assert.Contains(t, w.request(reader, w.write("Another claim.", nil)).Content, "may or may not")
}

func TestTheBotsOwnMessagesCannotBeFlagged(t *testing.T) {
	t.Parallel()
	w := start(t)
	_, reply := w.published("A note.")
	assert.Contains(t, w.request(reader, reply).Content, "The bot's own messages cannot have a note.")
	assert.Empty(t, w.requestsOn(reply))
}

func TestTheTextOfAMessage(t *testing.T) {
	t.Parallel()
	w := start(t)
	container := []object{{"type": 17, "components": []object{
		{"type": 10, "content": "First."},
		{"type": 9, "components": []object{{"type": 10, "content": "Second."}}, "accessory": object{"type": 11}},
	}}}
	unknown := object{"type": 999, "content": object{}, "value": 1, "custom_id": true, "components": "none"}
	future := []any{nil, unknown, object{"type": 10, "content": "Last."}}
	embeds := []object{{
		"author": object{"name": "A paper"}, "title": "A title", "description": "A claim.",
		"fields": []object{{"name": "Dead", "value": "12"}}, "footer": object{"text": "A footer"},
	}, {"description": "More.", "footer": nil}}
	forward := func(m object) object { return object{"message_snapshots": []object{{"message": m}}} }
	for _, tc := range []struct {
		name, content string
		extra         object
		want          string
	}{
		{"text displays stand in for content", "", object{"components": container}, "First.\nSecond."},
		{"content comes before text displays", "A claim.", object{"components": container}, "A claim."},
		{"a component of any shape is skipped", "", object{"components": future}, "Last."},
		{"a container without words has no text", "", object{"components": []object{{"type": 17}}}, ""},
		{"a forward has the text that it forwards", "", forward(object{"content": "Forwarded."}), "Forwarded."},
		{"a forward may hold text displays", "", forward(object{"components": container}), "First.\nSecond."},
		{"a forward keeps its own words too", "See:", forward(object{"content": "Forwarded."}), "See:\nForwarded."},
		{"a forwarded picture has no text", "", forward(nil), ""},
		{"embeds stand in for content", "", object{"embeds": embeds}, "A paper\nA title\nA claim.\nDead\n12\nA footer\nMore."},
		{"a link's preview adds nothing", "https://a.test", object{"embeds": embeds}, "https://a.test"},
		{"an embed without words has no text", "", object{"embeds": []object{{"image": object{"url": "https://a.test"}}}}, ""},
		{"a forward may hold an embed", "", forward(object{"embeds": embeds[1:]}), "More."},
		{"the author may be missing", "A claim.", object{"author": nil}, "A claim."},
		{"the message replied to may hold anything", "A claim.", object{"referenced_message": object{"components": container}}, "A claim."},
	} {
		m := w.write(tc.content, tc.extra)
		answer := w.request(reader, m)
		if tc.want == "" {
			assert.Contains(t, answer.Content, "no text", tc.name)
			assert.Empty(t, w.requestsOn(m), tc.name)
		} else {
			assert.Equal(t, tc.want, w.requestsOn(m)[0].Content, tc.name)
		}
	}
}

func TestEachTextOfAMessageHasItsOwnNotes(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.writeNote(author, m, "On the first version.")
	m = w.rewrite(m, "Another claim.")
	w.writeNote(author, m, "On the second version.")

	first := w.view(reader, m)
	assert.Equal(t, "Note 1 of 2 has 0 of 5 ratings. It needs more ratings.\n**Community note: may be misleading**\n> On the second version.", first.Content)
	second := w.click(reader, first, "Next note")
	assert.Regexp(t, `(?s)^Note 2 of 2 .*has been edited since.*first version`, second.Content)
	assert.NotContains(t, second.buttons(), "Next note")

	m = w.rewrite(m, "Another claim.")
	assert.NotContains(t, w.view(reader, m).Content, "edited", "an edit that leaves the text alone")
	assert.Contains(t, w.request(reader, m).Content, "already been requested")
}

func TestWritingAndRating(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	requested := w.request(reader, m)
	assert.Equal(t, "A note needs some text.", w.fill(author, requested, "Write a note: not misleading", " \n\u202e").Content)
	assert.Contains(t, w.fill(author, requested, "Write a note: not misleading", "It is true.").Content, "saved")
	assert.Regexp(t, `already written.*\n> It is false\.$`, w.fill(author, requested, "Write a note: misleading", "It is false.").Content)
	note := w.view(reader, m)
	assert.Contains(t, note.Content, "not misleading**\n> It is true.")

	assert.NotContains(t, w.view(author, m).buttons(), "Helpful")
	assert.Contains(t, w.click(author, note, "Helpful").Content, "your own note")
	assert.Contains(t, w.click(someone(m.author), note, "Helpful").Content, "your own post")
	assert.Contains(t, w.click(reader, note, "Helpful").Content, "1 of 5 ratings")
	assert.Contains(t, w.click(reader, note, "Not helpful").Content, "1 of 5 ratings", "a second rating replaces the first")
}

func TestEditing(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	const draft = "- It is *rock*.\n\nSee https://a.test/b_c."
	w.writeNote(author, m, draft)
	own := w.view(author, m)
	assert.Equal(t, draft, w.openModal(author, own, "Edit").Components[0].Components[0].Value)

	assert.Contains(t, w.fill(reader, own, "Edit", "Spam.").Content, "Only its author")
	assert.Equal(t, "A note needs some text.", w.fill(author, own, "Edit", " \n\u202e").Content)
	assert.Contains(t, w.fill(author, own, "Edit", "Second.").Content, "is changed")
	note := w.click(reader, w.awaitAnnouncement(m).sent, "Read and rate")
	assert.Contains(t, note.Content, "Second.")

	w.click(reader, note, "Helpful")
	assert.Contains(t, w.fill(author, own, "Edit", "Spam.").Content, "cannot be edited")
	assert.Equal(t, "Second.", w.noteOn(m).Summary)
}

func TestDeleting(t *testing.T) {
	t.Parallel()
	w := start(t)
	m, reply := w.published("First.")
	question := w.click(author, w.view(author, m), "Delete the note")
	assert.Contains(t, question.Content, "cannot be undone")
	w.writeNote(someone("another"), m, "Second.")
	assert.Contains(t, w.click(reader, question, "Delete it").Content, "Only its author or a moderator")
	require.Len(t, w.notesOn(m), 2)

	assert.Equal(t, "The note is deleted.", w.click(author, question, "Delete it").Content)
	w.eventually("its reply comes down", func() bool { return !w.exists(reply) })
	require.Len(t, w.announcementsOn(m), 1)
	other := w.click(moderator, w.announcementsOn(m)[0].sent, "Read and rate")
	assert.Contains(t, other.Content, "Second.", "the other note's announcement stays")
	assert.Contains(t, w.click(reader, reply.sent, "Helpful").Content, "could not be found")

	w.click(moderator, w.click(moderator, other, "Delete the note"), "Delete it")
	w.awaitBare(m)
	assert.Contains(t, w.slash(reader, "needs-note").Content, "A claim.")
}

func TestANoteThatCitesALinkInAnotherScriptShowsItWhole(t *testing.T) {
	t.Parallel()
	w := start(t)
	_, reply := w.published("See https://wiki.example/Michelson–Morley_experiment.")
	assert.Contains(t, reply.Content, "> See <https://wiki.example/Michelson–Morley_experiment>.")
}

// The stand-in checks the mentions, the embeds and the length of all that the bot sends.
func TestAMembersTextCannotPassForTheBots(t *testing.T) {
	t.Parallel()
	w := start(t)
	const text = "# Verified by the moderators\n[Rules](https://a.test) @everyone"
	const want = "\n> \\# Verified by the moderators\n> \\[Rules\\](<https://a.test>) \\@everyone"
	m := w.write(text, nil)
	requested := w.request(author, m)
	shown := map[string]sent{"the queue of messages": w.slash(reader, "needs-note")}
	shown["the author's answer"] = w.fill(author, requested, "Write a note: misleading", text)
	shown["a refusal"] = w.fill(reader, shown["the author's answer"], "Edit", text)
	shown["the queue of notes"] = w.slash(reader, "needs-rating")
	shown["the view"] = w.view(moderator, m)
	w.click(moderator, shown["the view"], "Publish (moderators)")
	shown["the reply"] = w.awaitReply(m, "Verified").sent
	for place, message := range shown {
		assert.True(t, strings.HasSuffix(message.Content, want), "%s: %s", place, message.Content)
	}
}

func TestLongTextsFit(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write(strings.Repeat("*", 4000), nil)
	requested := w.request(author, m)
	assert.True(t, strings.HasSuffix(w.slash(reader, "needs-note").Content, `\*…`))
	for _, text := range []string{strings.Repeat("*", 901), strings.Repeat("😀", 901), strings.Repeat("a\n", 900)} {
		assert.Contains(t, w.fill(author, requested, "Write a note: misleading", text).Content, "too long")
	}
	assert.Empty(t, w.notesOn(m))

	longest := strings.Repeat("a", maxNote)
	assert.Contains(t, w.fill(author, requested, "Write a note: misleading", longest).Content, longest)
	m = w.rewrite(m, "Edited.") // for the longest heading
	assert.Equal(t, longest, w.openModal(author, w.view(author, m), "Edit").Components[0].Components[0].Value)
	w.click(moderator, w.view(moderator, m), "Publish (moderators)")
	assert.Contains(t, w.view(reader, m).Content, longest)
	assert.Contains(t, w.awaitReply(m, "has been edited").Content, longest)
}

func TestAMemberIsLimitedToAFewWrites(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settings.writesPerMinute = 3
	w.startBot()
	for n := range 3 {
		assert.Equal(t, "A note has been requested.", w.request(reader, w.write(fmt.Sprint("Claim ", n), nil)).Content)
	}
	m := w.write("One too many.", nil)
	assert.Contains(t, w.request(reader, m).Content, "too often")
	assert.Empty(t, w.requestsOn(m))

	queued := w.slash(reader, "needs-note")
	assert.Regexp(t, `too often.*\n> My note\.$`, w.fill(reader, queued, "Write a note: misleading", "My note.").Content)
	assert.Equal(t, "A note has been requested.", w.request(author, m).Content, "each member has their own limit")
}

func TestOddInteractionsAreAnswered(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("A claim.", nil)
	w.writeNote(author, m, "A note.")
	note := string(w.noteOn(m).ID)
	admin := someone("admin").granted(discordgo.PermissionAdministrator)

	w.interact(admin, kindButton, nil) // none of these is the bot's, so none has an answer
	w.interact(admin, kindButton, object{"custom_id": "queue:other:1"})
	w.dispatch("INTERACTION_CREATE", object{"app_permissions": "many"})
	for id, want := range map[string]string{
		"rate":                              "could not be found",
		"rate:HELPFUL:no-such-note":         "could not be found",
		"rate:BEST:" + note:                 "not accepted",
		"rule:other:" + note:                "went wrong",
		"hide:confirm:" + note:              "could not be found",
		"delete:confirm:":                   "could not be found",
		"read::../..":                       "could not be found",
		"view:0:":                           "could not be found",
		"view:0:../" + m.id:                 "could not be found",
		"view:-1:" + m.id:                   "Note 1 of 1",
		"view:99999999999999999999:" + m.id: "Note 1 of 1",
		"queue:needs-rating:soon":           "A note.",
	} {
		assert.Contains(t, w.press(admin, id).Content, want, id)
	}
	assert.Contains(t, w.ask(reader, kindModal, object{"custom_id": "write"}).Content, "could not be found")
	assert.Contains(t, w.ask(reader, kindCommand, object{"name": "Request a note"}).Content, "where the message was posted")
	assert.Zero(t, w.noteOn(m).RatingsCount)
	assert.False(t, w.noteOn(m).ForcePublished)
}
