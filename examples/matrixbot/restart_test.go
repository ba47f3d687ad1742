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

// killAfterMessageIsStored kills the bot after Synapse has stored a note's announcement, and
// before the bot has learnt so.
func killAfterMessageIsStored(r *room) (announcement seen) {
	held := r.toSynapse.holdAnswer(`"kind":"announcement"`)
	r.send(r.owner, textMessage(r.post(r.owner, "A claim."), "!note A note."))
	r.waitUntilClosed("Synapse to store the message", held.reached)
	r.settle()
	r.bot.kill()
	return r.waitForAnnouncement("A note.")
}

func TestASIGKILLJustAfterSynapseHasStoredAMessageMakesNoDouble(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement := killAfterMessageIsStored(r)
	r.toSynapse.forgetTransactions()
	r.edit(r.owner, announcement.parent(), "Another claim.")

	r.startBot()

	// Once a message shows this edit, the bot has settled which message is the note's.
	assert.Equal(t, announcement.ID, r.waitForAnnouncement("has been edited since").ID)
	assert.Len(t, r.marked("kind", "announcement"), 1)
}

func TestAnUnrecordedMessageIsRemoved(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement := killAfterMessageIsStored(r)
	r.toSynapse.forgetTransactions()
	client := r.stub.Client(opennotes.WithScopedProfiles())
	require.NoError(t, client.Notes.Delete(t.Context(), r.identity(), opennotes.NoteID(announcement.mark("note"))))

	r.startBot()

	r.waitFor("the announcement to go", func() bool { return r.isRedacted(announcement.ID) })
}

func TestACommandIsAnsweredOnceWhereverTheBotIsKilled(t *testing.T) {
	for name, holdAnswer := range map[string]func(*room) *hold{
		"after the note is stored":   func(r *room) *hold { return r.toStub.holdAnswer("A note.") },
		"after the answer is stored": func(r *room) *hold { return r.toSynapse.holdAnswer("Saved.") },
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

			r.waitForAnnouncement("A note.")
			assert.Len(t, r.marked("command", command.String()), 1)
			assert.Contains(t, r.answerTo(command).body, "Saved")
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
	command := r.send(r.owner, textMessage(r.post(r.owner, "A claim."), "!note A note."))
	next := r.post(r.owner, "!help")
	r.waitUntilClosed("the write", held.reached)

	r.bot.signal(syscall.SIGTERM)
	r.bot.waitForLog("stopping")
	close(held.release)

	assert.Zero(t, r.bot.exitCode())
	assert.Len(t, r.marked("command", command.String()), 1)
	assert.Empty(t, r.marked("command", next.String()), "no new work begins")
	r.startBot()
	r.answerTo(next)
	assert.Len(t, r.marked("command", command.String()), 1)
	r.waitForAnnouncement("A note.")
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
			assert.Contains(t, r.answerTo(command).body, "Saved")
		})
	}
}

func TestAFailedStartNamesItsCauseAndChangesNothing(t *testing.T) {
	r := newWorld(t).newRoom()
	reply := r.publishNote(r.owner, r.post(r.owner, "A claim."), "A note.")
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
		"MATRIXBOT_DRY_RUN=perhaps":                  "MATRIXBOT_DRY_RUN",
		"MATRIXBOT_COMMANDS_PER_MINUTE=0":            "MATRIXBOT_COMMANDS_PER_MINUTE",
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
	assert.Contains(t, r.answerTo(command).body, "Saved")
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
