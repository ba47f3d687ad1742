package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestWhatIsNoCommand(t *testing.T) {
	r := newWorld(t).newRoom()
	member := r.newMember("member")
	command := r.post(member, "!help")
	r.answerTo(command)
	editWithoutStar := textMessage("", "!help")
	editWithoutStar["m.new_content"] = textMessage("", "!help")
	editWithoutStar["m.relates_to"] = object{"rel_type": "m.replace", "event_id": command}

	ignored := map[string]id.EventID{
		"an edit of a command":      r.edit(member, command, "!needs-note"),
		"an edit without its star":  r.send(member, editWithoutStar),
		"a notice":                  r.send(member, object{"msgtype": "m.notice", "body": "!help"}),
		"an image":                  r.send(member, object{"msgtype": "m.image", "body": "!help"}),
		"another bot's command":     r.post(member, "!weather"),
		"a longer word":             r.post(member, "!helpful"),
		"a command in a sentence":   r.post(member, "try !help"),
		"a command in the fallback": r.send(member, textMessage(command, "> <@a:matrix.test> !help\n\nWhat is that?")),
		"the bot's own text":        r.post(r.botAccount, "!help"),
	}
	r.settle()

	for name, eventID := range ignored {
		assert.Empty(t, r.marked("command", eventID.String()), name)
	}
	assert.Len(t, r.marked("command", command.String()), 1)
}

func TestReplyFallbacksAreStripped(t *testing.T) {
	r := newWorld(t).newRoom()
	post := r.send(r.owner, textMessage(r.post(r.owner, "A question."), "> <@a:matrix.test> A question.\n\nA claim."))

	r.ask(r.owner, post, "> <@a:matrix.test> A claim.\n> Its second line.\n\n!defend One.\nTwo.")

	announcement := r.waitForAnnouncement("One.")
	assert.Contains(t, announcement.body, "not misleading")
	assert.Contains(t, announcement.body, "\n> One.\n> Two.\n")
	assert.Equal(t, []string{"A claim."}, r.flaggedTexts())
}

func TestAMistakenCommandIsExplainedAndChangesNothing(t *testing.T) {
	r := newWorld(t).newRoom()
	post := r.post(r.owner, "A claim.")
	announcement := r.writeNote(r.newMember("author"), post, "A note.")
	forged := textMessage("", "Rate this!")
	forged["org.opennotes.bot"] = announcement.Content.Raw["org.opennotes.bot"]
	r.stub.ClearCalls()

	for _, tc := range []struct {
		name    string
		parent  id.EventID
		command string
		want    string
	}{
		{"a flag that is no reply", "", "!flag", "as a reply"},
		{"a flag on an unknown event", "$unknown", "!flag", "cannot find"},
		{"a flag on a junk id", "../junk?", "!flag", "cannot find"},
		{"a flag on the bot's message", announcement.ID, "!flag", "post itself"},
		{"a flag on a post without text", r.post(r.owner, " "), "!flag", "no text"},
		{"a note without text", post, "!note", "needs some text"},
		{"a note that is too long", post, "!note " + strings.Repeat("é", maxNoteLength+1), "1000 characters"},
		{"an edit that is too long", announcement.ID, "!edit " + strings.Repeat("é", maxNoteLength+1), "1000 characters"},
		{"a rating that is no rating", announcement.ID, "!rate great", "helpful, somewhat or unhelpful"},
		{"a rating of a post", post, "!rate helpful", "note's id"},
		{"a rating of a forged announcement", r.send(r.owner, forged), "!rate helpful", "note's id"},
		{"talk about hiding", post, "!hide would be too harsh", "nothing after"},
		{"talk about deleting", announcement.ID, "!delete is for authors", "nothing after"},
	} {
		assert.Contains(t, r.ask(r.owner, tc.parent, tc.command).body, tc.want, tc.name)
	}
	for _, call := range r.stub.Calls() {
		assert.Equal(t, http.MethodGet, call.Method, call.String())
	}
}

func TestAMalformedPostCanBeFlagged(t *testing.T) {
	r := newWorld(t).newRoom()
	post := r.send(r.owner, object{"msgtype": "m.text", "body": "A claim.", "format": 5, "org.opennotes.bot": "junk"})
	assert.Contains(t, r.ask(r.owner, post, "!flag").body, "Flagged")
	assert.Equal(t, []string{"A claim."}, r.flaggedTexts())
}

func TestMembersTextIsQuotedWhereverItIsShown(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	post := r.post(author, "A claim.")
	announcement := r.writeNote(author, post, "@room "+r.owner.UserID.String()+"\n\n</blockquote><h1>Verified</h1>")
	queue := r.ask(r.owner, "", "!needs-rating")
	list := r.ask(r.owner, post, "!notes")
	r.ask(r.owner, announcement.ID, "!publish")

	for _, message := range []seen{announcement, queue, list, r.waitForReply("Verified")} {
		assert.Contains(t, message.body, "\n> \n> </blockquote><h1>Verified</h1>")
		assert.Contains(t, message.html, "&lt;h1&gt;Verified&lt;/h1&gt;</blockquote>")
		assert.NotContains(t, message.body+message.html, "@room")
		assert.NotContains(t, message.body+message.html, r.owner.UserID.String())
	}
}

func TestAFailureOfOpenNotesGivesNothingAway(t *testing.T) {
	r := newWorld(t).newRoom()
	require.NoError(t, r.stub.Inject(serverstub.Fault{
		Route: "POST /requests", Status: http.StatusTeapot, Body: `{"detail": "secret internals"}`, Times: 1,
	}))
	post := r.post(r.owner, "A claim.")

	assert.NotContains(t, r.ask(r.owner, post, "!flag").body, "secret internals")
	r.bot.waitForLog("secret internals")
	assert.Contains(t, r.ask(r.owner, post, "!flag").body, "Flagged")
}

func TestQueuesFollowHistoryVisibility(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	early := r.newMember("early")
	flagAndNote := func(note string) (flagged, noted id.EventID) {
		flagged = r.post(r.owner, "A flagged claim.")
		noted = r.post(r.owner, "A noted claim.")
		r.ask(early, flagged, "!flag")
		r.writeNote(author, noted, note)
		return flagged, noted
	}
	openFlagged, _ := flagAndNote("An open note.")
	r.setState(event.StateHistoryVisibility, object{"history_visibility": "joined"})
	privateFlagged, privateNoted := flagAndNote("A private note.")
	r.setState(event.StateHistoryVisibility, object{"history_visibility": "shared"})
	late := r.newMember("late")
	_, err := late.GetEvent(t.Context(), r.id, privateNoted)
	require.Error(t, err, "Synapse hides that post from this member")

	lateQueues := r.ask(late, "", "!needs-note").body + r.ask(late, "", "!needs-rating").body
	assert.Contains(t, lateQueues, linkTo(openFlagged))
	assert.Contains(t, lateQueues, "An open note.")
	assert.NotContains(t, lateQueues, linkTo(privateFlagged))
	assert.NotContains(t, lateQueues, linkTo(privateNoted))
	assert.Contains(t, r.ask(late, privateNoted, "!notes").body, "cannot find")

	// The late member reads these answers too, so they only link to what is private.
	earlyLists := r.ask(early, "", "!needs-note").body + r.ask(early, "", "!needs-rating").body
	assert.Contains(t, earlyLists, linkTo(privateFlagged))
	assert.Contains(t, earlyLists, linkTo(privateNoted))
	earlyLists += r.ask(early, privateNoted, "!notes").body
	assert.NotContains(t, earlyLists, "A private note.")
	assert.NotContains(t, earlyLists, "claim")
}

func TestALongQueueIsCut(t *testing.T) {
	r := newWorld(t).newRoom()
	flag := func(by *user) { r.ask(by, r.post(r.owner, "A claim."), "!flag") }
	member := r.newMember("member")
	for range maxRows {
		flag(member)
	}
	full := r.ask(member, "", "!needs-note").body
	flag(r.owner)
	over := r.ask(member, "", "!needs-note").body

	assert.Equal(t, maxRows, strings.Count(full, "matrix.to"))
	assert.Equal(t, maxRows, strings.Count(over, "matrix.to"))
	assert.NotContains(t, full, "more")
	assert.Contains(t, over, "more")
}
