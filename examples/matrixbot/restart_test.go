package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// killAfterReplyIsStored kills the bot after Synapse has stored a reply, and before the
// bot has learnt so.
func killAfterReplyIsStored(r *room) (announcement, reply seen) {
	announcement = r.writeNote(r.owner, r.post(r.owner, "A claim."), "A note.")
	held := r.toSynapse.holdAnswer(`"kind":"reply"`)
	r.ask(r.owner, announcement.ID, "!publish")
	r.waitUntilClosed("Synapse to store the reply", held.reached)
	r.bot.kill()
	return announcement, r.waitForReply("A note.")
}

func TestASIGKILLJustAfterSynapseHasStoredAReplyMakesNoDouble(t *testing.T) {
	for name, forget := range map[string]bool{
		"Synapse remembers the transaction id": false,
		"Synapse has forgotten it":             true,
	} {
		t.Run(name, func(t *testing.T) {
			r := newWorld(t).newRoom()
			announcement, reply := killAfterReplyIsStored(r)
			if forget {
				r.toSynapse.forgetTransactions()
			}

			r.startBot()

			// Once a reply shows this edit, the bot has settled which reply is the note's.
			r.edit(r.owner, announcement.parent(), "Another claim.")
			assert.Equal(t, reply.ID, r.waitForReply("has been edited since").ID)
			assert.Len(t, r.replies(), 1)
			r.ask(r.owner, reply.ID, "!dismiss")
			r.waitForNoReply()
		})
	}
}

func TestAnUnrecordedReplyIsRetracted(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement, _ := killAfterReplyIsStored(r)
	r.toSynapse.forgetTransactions()
	client := r.stub.Client(opennotes.WithScopedProfiles())
	require.NoError(t, client.Notes.Delete(t.Context(), r.identity(), opennotes.NoteID(announcement.mark("note"))))

	r.startBot()

	r.waitForNoReply()
}

func TestAnUnrecordedReplyIsBroughtUpToDate(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement, reply := killAfterReplyIsStored(r)
	r.edit(r.owner, announcement.parent(), "Another claim.")

	r.startBot()

	assert.Equal(t, reply.ID, r.waitForReply("has been edited since").ID)
	assert.Len(t, r.replies(), 1)
}

func TestANoteIsAnnouncedOnceWhereverTheBotIsKilled(t *testing.T) {
	for name, holdAnswer := range map[string]func(*room) *hold{
		"after the note is stored":         func(r *room) *hold { return r.toStub.holdAnswer("A note.") },
		"after the announcement is stored": func(r *room) *hold { return r.toSynapse.holdAnswer("A note.") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newWorld(t).newRoom()
			r.toSynapse.forgetTransactions()
			held := holdAnswer(r)
			command := r.send(r.owner, textMessage(r.post(r.owner, "A claim."), "!note A note."))
			r.waitUntilClosed("the write", held.reached)
			r.bot.kill()

			r.startBot()
			r.settle()

			assert.Len(t, r.marked("kind", "announcement"), 1)
			assert.Len(t, r.marked("command", command.String()), 1)
			r.ask(r.owner, r.answerTo(command).parent(), "!note A note.")
			assert.Len(t, r.marked("kind", "announcement"), 1, "nor does a repeat announce it")
		})
	}
}

func TestCommandsSentWhileTheBotWasDownAreAnsweredOnceAndInOrder(t *testing.T) {
	for name, chatter := range map[string]int{
		"within one batch":      0,
		"over more than a page": pageSize + 30,
	} {
		t.Run(name, func(t *testing.T) {
			r := newWorld(t).newRoom()
			commands := []id.EventID{r.post(r.owner, "!help")}
			r.settle()
			r.bot.stop()

			commands = append(commands, r.post(r.owner, "!needs-note"))
			for i := range chatter {
				r.post(r.owner, fmt.Sprint("Chatter ", i))
			}
			commands = append(commands, r.post(r.owner, "!needs-rating"), r.post(r.owner, "!help"))
			r.startBot()
			r.settle()

			var answered []id.EventID
			for _, message := range r.botMessages()[1:] { // after the greeting
				answered = append(answered, message.parent())
			}
			require.Len(t, answered, len(commands)+2) // settle is a command too
			assert.Equal(t, commands[0], answered[0])
			assert.Equal(t, commands[1:], answered[2:5])
		})
	}
}

func TestAFirstStartReplaysNothing(t *testing.T) {
	w := newQuietWorld(t)
	r := w.createRoom(&mautrix.ReqCreateRoom{})
	r.join(w.botAccount)
	old := r.post(w.owner, "!help")

	w.startBot()
	r.settle()

	assert.Empty(t, r.marked("command", old.String()))
}

func TestAStopLetsWorkInFlightFinish(t *testing.T) {
	r := newWorld(t).newRoom()
	held := r.toStub.holdAnswer("A note.")
	r.send(r.owner, textMessage(r.post(r.owner, "A claim."), "!note A note."))
	next := r.post(r.owner, "!help")
	r.waitUntilClosed("the write", held.reached)

	r.bot.signal(syscall.SIGTERM)
	r.bot.waitForLog("stopping")
	close(held.release)

	assert.Zero(t, r.bot.exitCode())
	assert.Len(t, r.marked("kind", "announcement"), 1)
	assert.Empty(t, r.marked("command", next.String()), "no new work begins")
	r.startBot()
	r.answerTo(next)
	assert.Len(t, r.marked("kind", "announcement"), 1)
}

func TestAStopDoesNotWaitForEver(t *testing.T) {
	for _, tc := range []struct {
		name, drainTimeout string
		secondSignal       bool
		exitCode           int
	}{
		{name: "the drain has a bound", drainTimeout: "100ms", exitCode: 0},
		{name: "a second signal ends it", drainTimeout: "1h", secondSignal: true, exitCode: -1},
	} {
		t.Run(tc.name, func(t *testing.T) {
			w := newQuietWorld(t)
			w.startBot("DRAIN_TIMEOUT=" + tc.drainTimeout)
			r := w.newRoom()
			held := w.toStub.holdAnswer("A note.")
			command := r.send(w.owner, textMessage(r.post(w.owner, "A claim."), "!note A note."))
			w.waitUntilClosed("the write", held.reached)

			w.bot.signal(syscall.SIGTERM)
			if tc.secondSignal {
				w.bot.waitForLog("stopping")
				w.bot.signal(syscall.SIGTERM)
			}

			assert.Equal(t, tc.exitCode, w.bot.exitCode())
			assert.Empty(t, r.marked("command", command.String()))
			w.startBot()
			assert.Equal(t, "announcement", r.answerTo(command).mark("kind"))
		})
	}
}

func TestAFailedStartNamesItsCauseAndChangesNothing(t *testing.T) {
	r := newWorld(t).newRoom()
	_, reply := r.publishNote(r.owner, r.post(r.owner, "A claim."), "A note.")
	second := r.launch()
	assert.Equal(t, 1, second.exitCode())
	assert.Contains(t, second.log.String(), "another bot")
	r.bot.stop()
	waiting := r.post(r.owner, "!help")

	for variable, want := range map[string]string{
		"OPENNOTES_API_KEY=":                         "set OPENNOTES_API_KEY",
		"OPENNOTES_API_KEY=" + serverstub.KeyRevoked: "OPENNOTES_API_KEY",
		"OPENNOTES_API_KEY=" + serverstub.KeyReader:  "OPENNOTES_API_KEY",
		"MATRIX_ACCESS_TOKEN=":                       "set MATRIX_ACCESS_TOKEN",
		"MATRIX_ACCESS_TOKEN=syt_wrong":              "MATRIX_ACCESS_TOKEN",
		"MATRIX_HOMESERVER=":                         "set MATRIX_HOMESERVER",
		"MATRIX_HOMESERVER=" + r.stub.URL():          "MATRIX_HOMESERVER",
		"MATRIXBOT_HEALTH_ADDR=127.0.0.1":            "MATRIXBOT_HEALTH_ADDR",
	} {
		failed := r.launch(variable)
		assert.Equal(t, 1, failed.exitCode(), variable)
		assert.Contains(t, failed.log.String(), want, variable)
	}

	assert.Empty(t, r.marked("command", waiting.String()))
	r.startBot()
	r.answerTo(waiting)
	assert.Equal(t, reply.ID, r.waitForReply("A note.").ID)
}

func TestAStartWithAnotherOpenNotesServerRetractsNothing(t *testing.T) {
	r := newWorld(t).newRoom()
	// All stubs give a room the same id, and then it takes two replies to tell servers apart.
	r.publishNote(r.owner, r.post(r.owner, "A claim."), "One note.")
	r.publishNote(r.owner, r.post(r.owner, "Another claim."), "Another note.")
	r.bot.stop()

	misdirected := r.launch("OPENNOTES_BASE_URL=" + serverstub.Start(t).URL())

	misdirected.waitForLog("another server")
	assert.Len(t, r.replies(), 2)
}

func TestAnOutageOfTheHomeserverFailsTheHealthCheckAndLosesNoCommand(t *testing.T) {
	r := newWorld(t).newRoom()
	held := r.toStub.holdAnswer("A note.")
	command := r.send(r.owner, textMessage(r.post(r.owner, "A claim."), "!note A note."))
	r.waitUntilClosed("the write", held.reached)

	r.toSynapse.setDown(true)
	close(held.release)
	r.waitFor("the health check to fail", func() bool { return r.bot.health() == http.StatusServiceUnavailable })
	r.toSynapse.setDown(false)

	r.waitFor("the health check to recover", func() bool { return r.bot.health() == http.StatusOK })
	assert.Equal(t, "announcement", r.answerTo(command).mark("kind"))
}

func TestARevokedTokenEndsTheBot(t *testing.T) {
	r := newWorld(t).newRoom()
	_, err := r.botAccount.Logout(t.Context())
	require.NoError(t, err)
	r.post(r.owner, "This ends the long poll.")

	assert.Equal(t, 1, r.bot.exitCode())
	assert.Contains(t, r.bot.log.String(), "MATRIX_ACCESS_TOKEN")
}

func TestADamagedPositionIsNamed(t *testing.T) {
	w := newQuietWorld(t)
	position := filepath.Join(w.stateDir, "position")
	require.NoError(t, os.WriteFile(position, []byte("junk"), 0o600))

	failed := w.launch()

	assert.Equal(t, 1, failed.exitCode())
	assert.Contains(t, failed.log.String(), "delete "+position)
}
