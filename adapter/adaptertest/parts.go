package adaptertest

import (
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

// parts are what TestPlatform checks. Each runs on a new post.
var parts = []struct {
	name string
	run  func(*trial)
}{
	{"reading", reading},
	{"posting", posting},
	{"editing", editing},
	{"removing", removing},
	{"several notes at once", severalNotes},
	{"a deleted post", deletedPost},
	{"hiding", hiding},
}

func reading(t *trial) {
	t.read("Read must return a post's text and its author, given only its ID and its ChannelID")
}

func posting(t *trial) {
	reply := t.newReply()
	t.findNone(reply, `Find must return "" and no error for a message that was never posted`)
	reply = t.postNew(reply)
	t.shows(reply, "Put must show the note's text in a reply")
	t.find(withoutID(reply), reply.ID, "Find must return the id of the message that was posted with m.Nonce")
	t.find(reply, reply.ID, "Find must return m.ID while that message exists")
	t.findNone(t.newReply(), "Find must not return the message of another note")
}

func editing(t *trial) {
	announcement := t.postNew(t.newAnnouncement())
	announced := t.textOf(announcement)
	t.find(withoutID(announcement), announcement.ID, "Find must find an announcement, as it does a reply")

	reply := asReply(announcement)
	t.edit(reply)
	t.changed(reply, announced, "Put must edit an announcement into the reply, which no longer asks for ratings")
	t.shows(reply, "Put must show the note's text in a reply")
	t.edit(reply) // as after a crash: some platforms refuse an edit that changes nothing

	reworded := withNewText(reply)
	reworded.PostEdited = true
	const findAfterEdit = "Find must find a message after an edit, whatever the note says now, so Put must keep its nonce"
	t.find(withoutID(reworded), reply.ID, findAfterEdit)
	t.edit(reworded)
	t.shows(reworded, "Put must show the note's present text after an edit")
	t.find(withoutID(reworded), reply.ID, findAfterEdit)

	replied := t.textOf(reworded)
	t.edit(asAnnouncement(reworded))
	t.changed(reworded, replied, "Put must edit a reply back into an announcement")
}

func removing(t *trial) {
	reply := t.postNew(t.newReply())
	t.edit(withNewText(reply)) // where an edit is a message of its own, it must not be found later
	orphan := ofDeletedNote(reply)
	t.find(withoutID(orphan), reply.ID, "Find must find the message of a deleted note, of which only the ids are left")
	t.remove(orphan, "Remove must remove the message that m.ID names")
	t.removeAgain(orphan)
	t.findNone(withoutID(reply), `Find must return "" and no error for the nonce of a removed message`)
	t.findNone(reply, `Find must return "" and no error for the ID of a removed message`)
	t.putGone(reply, "Put must return ErrGone, and post nothing, if the message to edit was removed")

	again := withoutID(reply)
	again.Nonce = newNonce()
	again = t.postNew(again)
	t.find(withoutID(again), again.ID, "Find must return a note's new message after its first was removed")
}

func severalNotes(t *trial) {
	messages := []adapter.Message{t.newReply(), t.newAnnouncement(), t.newReply()}
	t.postAtOnce(messages)
	for _, m := range messages {
		t.find(withoutID(m), m.ID, "Find must tell apart the messages of several notes on one post")
	}
	t.remove(messages[1], "Remove must remove the message that m.ID names, and no other")
	t.findNone(messages[1], `Find must return "" for a removed message, although others are under its post`)
}

// postAtOnce posts messages concurrently, and sets their IDs.
func (t *trial) postAtOnce(messages []adapter.Message) {
	if t.failure != nil {
		return
	}
	const rule = "Put must post each of several messages that it is given concurrently"
	errs := make([]error, len(messages))
	var puts sync.WaitGroup
	for i := range messages {
		puts.Add(1)
		go func() {
			defer puts.Done()
			messages[i].ID, errs[i] = t.platform.Put(t.ctx, clone(messages[i]))
		}()
	}
	puts.Wait()
	for i, m := range messages {
		t.succeeded(errs[i], rule)
		t.expected = append(t.expected, m.ID)
	}
	t.compare(rule)
}

func deletedPost(t *trial) {
	reply := t.postNew(t.newReply())
	t.deletePost()
	t.readGone("Read must return ErrGone for a deleted post")
	t.putGone(t.newReply(), "Put must return ErrGone, and post nothing, if the post to reply to was deleted")
	t.clearUp(reply, "deleted")

	if hider, ok := t.platform.(adapter.Hider); ok {
		t.callOrGone(hider.Hide, "Hide must return nil or ErrGone for a deleted post")
	}
	if unhider, ok := t.platform.(adapter.Unhider); ok {
		t.callOrGone(unhider.Unhide, "Unhide must return nil or ErrGone for a deleted post")
	}
}

// clearUp does what the SDK does with the message of a post that was just deleted or hidden.
// On some platforms the message has gone with the post, and on others it stays.
func (t *trial) clearUp(m adapter.Message, state string) {
	if !slices.Contains(t.expected, m.ID) {
		t.findOrGone(m, `Find must return "" or ErrGone for a message that went with its `+state+" post")
		t.removeAgain(m)
		return
	}
	t.find(withoutID(m), m.ID, "Find must find a message that is still there although its post is "+state)
	t.remove(m, "Remove must remove a message that is still there although its post is "+state)
}

func hiding(t *trial) {
	hider, canHide := t.platform.(adapter.Hider)
	unhider, canUnhide := t.platform.(adapter.Unhider)
	if !canHide {
		if canUnhide {
			t.failf("A platform with Unhide must have Hide too", "it is no adapter.Hider")
		}
		return
	}

	reply := t.postNew(t.newReply())
	t.call(hider.Hide, "Hide must hide a post, given only its ID and its ChannelID")
	t.isHidden("Hide must take the post out of view")
	const hideAgain = "Hide must succeed on a hidden post, and leave it hidden"
	if canUnhide {
		t.call(hider.Hide, hideAgain)
	} else {
		t.callOrGone(hider.Hide, hideAgain) // such a hide may be a deletion
	}
	t.isHidden(hideAgain)
	t.acceptMessages()
	t.clearUp(reply, "hidden")
	if !canUnhide {
		return
	}

	t.call(unhider.Unhide, "Unhide must bring a hidden post back, given only its ID and its ChannelID")
	t.isVisible("Unhide must bring the post back into view")
	const unhideAgain = "Unhide must succeed on a visible post, and leave it visible"
	t.call(unhider.Unhide, unhideAgain)
	t.isVisible(unhideAgain)
	t.compare("Remove must remove a message while its post is hidden, so that it does not come back with the post")
	t.postNew(t.newReply())
}
