package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// linkTo is the part of a link that names an event.
func linkTo(eventID id.EventID) string {
	return strings.TrimPrefix(eventID.String(), "$")
}

// flaggedTexts returns what the stub holds of the room's posts, newest first.
func (r *room) flaggedTexts() []string {
	var texts []string
	for request, err := range r.stub.Client().Requests.All(r.t.Context(), r.identity(), opennotes.RequestFilter{}) {
		require.NoError(r.t, err)
		texts = append(texts, request.Content)
	}
	return texts
}

func TestTheWholeLifeOfAPost(t *testing.T) {
	r := newWorld(t).newRoom()
	poster := r.newMember("poster")
	author := r.newMember("author")
	reader := r.newMember("reader")
	post := r.post(poster, "The moon is cheese.")

	assert.Contains(t, r.ask(author, post, "!flag").body, "Flagged")
	assert.Contains(t, r.ask(poster, post, "!flag").body, "already")
	assert.Equal(t, []string{"The moon is cheese."}, r.flaggedTexts())
	assert.Contains(t, r.ask(author, "", "!needs-note").body, linkTo(post))

	announcement := r.writeNote(author, post, "It is rok.")
	assert.Equal(t, post, announcement.parent())
	assert.Contains(t, announcement.body, "> It is rok.")
	assert.Contains(t, announcement.body, "!rate helpful")
	assert.NotContains(t, r.ask(author, "", "!needs-note").body, linkTo(post))

	r.ask(author, announcement.ID, "!edit It is rock.")
	assert.Equal(t, announcement.ID, r.waitForAnnouncement("> It is rock.").ID, "raters must read what they rate")

	assert.NotContains(t, r.ask(author, "", "!needs-rating").body, "It is rock.")
	assert.Contains(t, r.ask(reader, "", "!needs-rating").body, "> It is rock.")
	assert.NotContains(t, r.ask(author, announcement.ID, "!rate helpful").body, "Rated")
	assert.NotContains(t, r.ask(poster, announcement.ID, "!rate unhelpful").body, "Rated")
	assert.Contains(t, r.ask(reader, announcement.ID, "!rate somewhat").body, "1 of 5")
	assert.Contains(t, r.ask(reader, post, "!notes").body, "It needs more ratings.")
	assert.NotContains(t, r.ask(reader, "", "!needs-rating").body, "It is rock.")
	assert.NotContains(t, r.ask(author, announcement.ID, "!edit SPAM").body, "Edited")

	// These arrive together, so that the last tends to fall into a scoring run, which misses it.
	var raters []*user
	for i := range 4 {
		raters = append(raters, r.newMember(fmt.Sprint("rater", i)))
	}
	assert.Empty(t, r.replies())
	for _, rater := range raters {
		r.send(rater, textMessage(announcement.ID, "!rate helpful"))
	}
	reply := r.waitForReply("> It is rock.")
	assert.Equal(t, announcement.ID, reply.ID)
	assert.NotContains(t, reply.body, "!rate")
	assert.NotContains(t, reply.body, "edited")
	assert.Contains(t, r.ask(poster, post, "!notes").body, "rated helpful")

	r.edit(poster, post, "The moon is Gouda.")
	assert.Equal(t, reply.ID, r.waitForReply("has been edited since").ID)

	confirmation := r.ask(r.owner, reply.ID, "!dismiss")
	r.waitForNoReply()
	dismissed := r.ask(author, post, "!notes").body
	assert.Contains(t, dismissed, "was dismissed")
	assert.NotContains(t, dismissed, "It is rock.")
	r.ask(r.owner, confirmation.ID, "!reopen")
	assert.NotEqual(t, reply.ID, r.waitForReply("> It is rock.").ID)

	assert.Contains(t, r.ask(r.owner, post, "!hide").body, "cannot be undone")
	r.waitFor("the post and its edit to go", func() bool { return !r.holds(poster, "The moon") })
	r.waitForNoReply()
}

func TestADeletedNoteLeavesNothingOfTheBots(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	stranger := r.newMember("stranger")
	post := r.post(r.owner, "A claim.")
	announcement := r.writeNote(author, post, "First wording.")
	r.ask(author, announcement.ID, "!edit Second wording.")
	r.ask(r.owner, announcement.ID, "!publish")
	reply := r.waitForReply("Second wording.")

	assert.NotContains(t, r.ask(stranger, reply.ID, "!delete").body, "Deleted")
	assert.Contains(t, r.ask(author, reply.ID, "!delete").body, "Deleted")
	r.waitFor("the message and its edits to go", func() bool { return !r.holds(r.botAccount, "wording") })
	assert.Contains(t, r.ask(author, "", "!needs-note").body, linkTo(post))
}

func TestADismissedNotesAnnouncementGoesUntilItIsReopened(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	post := r.post(r.owner, "A claim.")
	announcement := r.writeNote(author, post, "An insult.")

	confirmation := r.ask(r.owner, announcement.ID, "!dismiss")
	r.waitFor("the announcement to go", func() bool { return !r.holds(r.botAccount, "insult") })
	assert.Contains(t, r.ask(author, post, "!note An insult.").body, "already")
	assert.Contains(t, r.ask(author, confirmation.ID, "!reopen").body, "moderator")
	r.ask(author, post, "!notes")
	assert.False(t, r.holds(r.botAccount, "insult"))

	assert.Contains(t, r.ask(r.owner, confirmation.ID, "!reopen").body, "Reopened")
	r.waitForAnnouncement("An insult.")
}

func TestADryRunOnlyAnswersAndGoingLiveDoesWhatIsDue(t *testing.T) {
	w := newQuietWorld(t)
	w.startBot("MATRIXBOT_DRY_RUN=1")
	r := w.newRoom()
	spam := r.post(r.owner, "Spam.")
	saved := r.ask(r.owner, r.post(r.owner, "A claim."), "!note A note.")
	r.ask(r.owner, saved.ID, "!publish")
	assert.Contains(t, r.ask(r.owner, spam, "!hide").body, "dry run")
	r.bot.waitForLog(string(adapter.OpStepReply))
	r.bot.waitForLog(string(adapter.OpStepHide))
	r.bot.stop()
	assert.False(t, r.holds(r.botAccount, "A note."))
	assert.False(t, r.isRedacted(spam))

	r.startBot()

	r.waitForReply("A note.")
	r.waitFor("the post to go", func() bool { return r.isRedacted(spam) })
}

func TestTwoRoomsAreTwoCommunities(t *testing.T) {
	w := newWorld(t)
	here := w.newRoom()
	there := w.newRoom()
	author := here.newMember("author")
	there.join(author)
	post := here.post(author, "A claim.")
	here.ask(author, here.post(w.owner, "Another claim."), "!flag")
	announcement := here.writeNote(author, post, "A note.")
	note := announcement.mark("note")

	unknown := there.ask(w.owner, "", "!publish 01900000-0000-7000-8000-000000000000").body
	for _, command := range []string{"!rate %s helpful", "!publish %s", "!dismiss %s", "!delete %s"} {
		assert.Equal(t, unknown, there.ask(w.owner, "", fmt.Sprintf(command, note)).body, command)
	}
	assert.Equal(t, unknown, there.ask(author, "", "!edit "+note+" SPAM").body)
	assert.Contains(t, there.ask(w.owner, post, "!hide").body, "cannot find")
	assert.Contains(t, there.ask(w.owner, announcement.ID, "!delete").body, "cannot find")
	assert.Contains(t, there.ask(w.owner, "", "!needs-note").body, "Nothing")
	assert.Contains(t, there.ask(w.owner, "", "!needs-rating").body, "Nothing")

	there.setLevel(author, 50)
	assert.NotContains(t, here.ask(author, "", "!publish "+note).body, "Published", "a moderator there is none here")
	assert.Contains(t, here.ask(w.owner, "", "!rate "+note+" helpful").body, "1 of 5")
	here.ask(w.owner, "", "!publish "+note)
	here.waitForReply("> A note.")
	assert.Empty(t, there.replies())
	assert.True(t, here.holds(author, "A claim."))
}

func TestARedactedPost(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	flagged := r.post(r.owner, "Only flagged.")
	noted := r.post(r.owner, "Has notes.")
	r.ask(author, flagged, "!flag")
	reader := r.newMember("reader")
	waiting := r.writeNote(author, noted, "Waits for ratings.")
	r.publishNote(r.newMember("other"), noted, "Is shown.")
	require.Contains(t, r.ask(r.owner, "", "!needs-note").body, linkTo(flagged))
	require.Contains(t, r.ask(reader, "", "!needs-rating").body, "Waits for ratings.")

	r.redact(r.owner, flagged)
	r.redact(r.owner, noted)

	r.waitFor("the reply and the announcement to go", func() bool { return len(r.replies())+len(r.marked("kind", "announcement")) == 0 })
	assert.Contains(t, r.ask(r.owner, "", "!needs-note").body, "Nothing")
	assert.Contains(t, r.ask(reader, "", "!needs-rating").body, "Nothing")
	for _, command := range []string{"!flag", "!note Too late.", "!notes", "!hide"} {
		assert.Contains(t, r.ask(r.owner, flagged, command).body, "cannot find", command)
	}
	assert.Contains(t, r.ask(r.owner, "", "!publish "+waiting.mark("note")).body, "Its post no longer exists.")

	// A ruling made elsewhere gets no reply either. The later note shows that the bot has seen it.
	moderator := r.identity()
	moderator.Moderator = true
	_, err := r.stub.Client().Notes.ForcePublish(t.Context(), moderator, opennotes.NoteID(waiting.mark("note")))
	require.NoError(t, err)
	r.publishNote(author, r.post(r.owner, "A later post."), "A later note.")
	assert.Len(t, r.replies(), 1)
}

func TestARedactedReplyComesBackUntilItIsDismissed(t *testing.T) {
	r := newWorld(t).newRoom()
	first := r.publishNote(r.newMember("author"), r.post(r.owner, "A claim."), "A note.")

	r.redact(r.owner, first.ID)

	second := r.waitForReply("A note.")
	assert.NotEqual(t, first.ID, second.ID)
	r.ask(r.owner, second.ID, "!dismiss")
	r.waitForNoReply()
}

func TestEditsOfAPost(t *testing.T) {
	r := newWorld(t).newRoom()
	poster := r.newMember("poster")
	author := r.newMember("author")
	post := r.post(poster, "First.")
	edit := r.edit(poster, post, "Second.")
	r.edit(author, post, "Forged.")

	reply := r.publishNote(author, edit, "A note.")
	assert.Equal(t, []string{"Second."}, r.flaggedTexts(), "the author's newest text is flagged")
	assert.Equal(t, post, reply.parent(), "a reply to an edit means its post")
	assert.NotContains(t, reply.body, "edited")

	// The reply goes from A to B to A to B. Under one transaction id for each text, Synapse would drop the last two.
	r.edit(poster, post, "Third.")
	r.waitForReply("has been edited since")
	r.edit(poster, post, "Second.")
	r.waitFor("the reply to be as it was", func() bool { return r.replies()[0].body == reply.body })
	r.edit(poster, post, "Third.")
	assert.Equal(t, reply.ID, r.waitForReply("has been edited since").ID)
	assert.Contains(t, r.ask(author, post, "!notes").body, "has been edited since")
}

func TestNoEditOfAPostIsMissed(t *testing.T) {
	t.Run("while the reply is being posted", func(t *testing.T) {
		r := newWorld(t).newRoom()
		post := r.post(r.owner, "First.")
		announcement := r.writeNote(r.owner, post, "A note.")
		held := r.toSynapse.holdAnswer(`"kind":"reply"`)
		r.ask(r.owner, announcement.ID, "!publish")
		r.waitUntilClosed("Synapse to store the reply", held.reached)

		r.edit(r.owner, post, "Second.")
		r.settle()
		close(held.release)

		r.waitForReply("has been edited since")
	})
	t.Run("while the bot is down", func(t *testing.T) {
		r := newWorld(t).newRoom()
		post := r.post(r.owner, "First.")
		r.publishNote(r.owner, post, "A note.")
		r.bot.stop()

		r.edit(r.owner, post, "Second.")
		r.startBot()

		r.waitForReply("has been edited since")
	})
}

func TestAnEditedPostAwaitsANoteOnceAndUntilItHasOne(t *testing.T) {
	r := newWorld(t).newRoom()
	post := r.post(r.owner, "First.")
	for _, next := range []string{"Second.", "Third."} {
		r.ask(r.owner, post, "!flag")
		r.edit(r.owner, post, next)
	}
	assert.Equal(t, 1, strings.Count(r.ask(r.owner, "", "!needs-note").body, linkTo(post)))

	r.writeNote(r.owner, post, "A note.")
	assert.Contains(t, r.ask(r.owner, "", "!needs-note").body, "Nothing")
}

func TestThreads(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	root := r.post(r.owner, "The root.")
	inThread := func(parent id.EventID, body string, isFallback bool) object {
		message := textMessage("", body)
		message["m.relates_to"] = object{
			"rel_type": "m.thread", "event_id": root,
			"m.in_reply_to": object{"event_id": parent}, "is_falling_back": isFallback,
		}
		return message
	}
	post := r.send(author, inThread(root, "A claim.", true))

	// Every message in a thread names the one before it, without being a reply to it.
	answer := r.answerTo(r.send(r.owner, inThread(post, "!hide", true)))
	assert.Contains(t, answer.body, "as a reply")
	saved := r.answerTo(r.send(author, inThread(post, "!note A note.", false)))
	r.ask(r.owner, saved.ID, "!publish")
	reply := r.waitForReply("A note.")

	assert.Equal(t, post, reply.parent())
	for _, message := range []seen{answer, saved, reply} {
		assert.Equal(t, "m.thread", stringAt(message.Content.Raw, "m.relates_to", "rel_type"))
		assert.Equal(t, root.String(), stringAt(message.Content.Raw, "m.relates_to", "event_id"))
	}
	assert.True(t, r.holds(author, "A claim."))
}
