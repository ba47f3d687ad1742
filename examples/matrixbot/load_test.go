package main

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix/id"
)

// defaultLimit undoes the high limit that the tests' bots have otherwise.
const defaultLimit = "MATRIXBOT_COMMANDS_PER_MINUTE="

func TestMembersDoNotWaitForEachOtherAndACrashLosesNoCommand(t *testing.T) {
	r := newWorld(t).newRoom()
	announcement := r.writeNote(r.owner, r.post(r.owner, "A claim."), "A note.")
	slow := r.newMember("slow")
	held := r.toStub.holdAnswer("SOMEWHAT_HELPFUL")
	commands := []id.EventID{r.send(slow, textMessage(announcement.ID, "!rate somewhat"))}
	r.waitUntilClosed("the slow rating", held.reached)
	commands = append(commands, r.post(slow, "!help"))

	for i := range 4 {
		commands = append(commands, r.send(r.newMember(fmt.Sprint("rater", i)), textMessage(announcement.ID, "!rate helpful")))
	}
	for _, command := range commands[2:] {
		assert.Contains(t, r.answerTo(command).body, "Rated")
	}
	require.Empty(t, r.marked("command", commands[0].String()), "the slow rating is still under way")
	require.Empty(t, r.marked("command", commands[1].String()), "one member's commands run in order")

	r.bot.kill()
	r.startBot()
	r.settle()
	for _, command := range commands {
		assert.Len(t, r.marked("command", command.String()), 1)
	}
}

func TestTheLastOfTwoModeratorsRulingsWins(t *testing.T) {
	r := newWorld(t).newRoom()
	second := r.newMember("second")
	r.setLevel(second, 50)
	announcement := r.writeNote(r.owner, r.post(r.owner, "A claim."), "A note.")
	var failing atomic.Bool
	failing.Store(true)
	r.toSynapse.answerWith(http.StatusInternalServerError, "M_UNKNOWN", func(call *http.Request) bool {
		return strings.Contains(call.URL.Path, "/event/"+announcement.ID.String()) && failing.Swap(false)
	})

	r.send(r.owner, textMessage(announcement.ID, "!publish")) // fails once, and is tried again
	r.post(second, "!dismiss "+announcement.mark("note"))
	r.settle()

	assert.Contains(t, r.ask(r.owner, announcement.parent(), "!notes").body, "was dismissed")
}

func TestCommandsThatPileUpDuringADowntimeAreNoFlood(t *testing.T) {
	r := newWorld(t).newRoom()
	author := r.newMember("author")
	r.bot.stop()
	const notes = 8 // more than a minute's limit
	for i := range notes {
		command := r.send(author, textMessage(r.post(r.owner, "A claim."), fmt.Sprint("!note Number ", i)))
		r.backdate(command, time.Duration(notes-i)*5*time.Minute)
	}

	r.startBot(defaultLimit)

	r.waitFor("every note's announcement", func() bool { return len(r.marked("kind", "announcement")) == notes })
}

func TestFalseTimesAreNoWayRoundTheLimit(t *testing.T) {
	w := newQuietWorld(t)
	w.startBot("MATRIXBOT_COMMANDS_PER_MINUTE=1")
	r := w.newRoom()
	member := r.newMember("member")
	r.ask(member, "", "!help")
	// The next command seems to come from a homeserver whose clock is centuries ahead.
	r.toSynapse.replace(`"origin_server_ts":`, `"origin_server_ts":1`)

	assert.Contains(t, r.ask(member, "", "!help").body, "too many")
}

func TestAnEventCountsWithinItsBatchsTime(t *testing.T) {
	begin := time.Now()
	work := batch{begin: begin, end: begin.Add(time.Hour)}
	for claimed, want := range map[time.Duration]time.Duration{-time.Hour: 0, time.Minute: time.Minute, 2 * time.Hour: time.Hour} {
		assert.Equal(t, want, work.timeOf(roomEvent{SentAt: begin.Add(claimed)}).Sub(begin), claimed)
	}
}

func TestAFloodOfCommandsDoesNotHoldUpAHide(t *testing.T) {
	w := newQuietWorld(t)
	w.startBot(defaultLimit)
	r := w.newRoom()
	spammer := r.newMember("spammer")
	post := r.post(spammer, "Spam.")
	for i := range 9 {
		r.edit(spammer, post, fmt.Sprint("Spam ", i))
	}
	// By default Synapse lets an account send a burst of 10 events. Here no more follow.
	var burst atomic.Int32
	burst.Store(10)
	r.toSynapse.answerWith(http.StatusTooManyRequests, "M_LIMIT_EXCEEDED", func(call *http.Request) bool {
		return call.Method == http.MethodPut && burst.Add(-1) < 0
	})

	for range 15 {
		r.post(spammer, "!help")
	}
	r.settle() // takes one of the burst
	answers := r.botMessages()[1:]
	r.send(r.owner, textMessage(post, "!hide"))

	r.waitFor("the post to go", func() bool { return r.isRedacted(post) })
	assert.Len(t, answers, 6+1+1)
	assert.Len(t, saying(answers, "too many commands"), 1)

	// The edits go too, although Synapse no longer lists them as the post's.
	r.bot.kill()
	require.True(t, r.holds(spammer, "Spam"))
	burst.Store(1000)
	r.startBot(defaultLimit)
	r.waitFor("the edits to go", func() bool { return !r.holds(spammer, "Spam") })
}

func TestAModeratorsActsAreNotCounted(t *testing.T) {
	w := newQuietWorld(t)
	w.startBot("MATRIXBOT_COMMANDS_PER_MINUTE=1")
	r := w.newRoom()
	member := r.newMember("member")
	post := r.post(member, "Spam.")

	r.ask(member, post, "!hide")
	assert.Contains(t, r.ask(member, post, "!hide").body, "too many")
	r.ask(r.owner, "", "!help")
	assert.Contains(t, r.ask(r.owner, "", "!help").body, "too many")
	assert.Contains(t, r.ask(r.owner, post, "!hide").body, "I am redacting")
}

func TestALimitEndsAfterAMinute(t *testing.T) {
	l := limiter{perMinute: 1, windows: map[id.UserID]window{}}
	start := time.Now()
	for _, step := range []struct {
		after, wait time.Duration
		excess      int
	}{
		{after: 0, excess: 0, wait: time.Minute},
		{after: 20 * time.Second, excess: 1, wait: 40 * time.Second},
		{after: 59 * time.Second, excess: 2, wait: time.Second},
		{after: time.Minute, excess: 0, wait: time.Minute},
		{after: -time.Hour, excess: 0, wait: time.Minute}, // a clock that was set back locks nobody out
	} {
		excess, wait := l.count("@a:matrix.test", start.Add(step.after))
		assert.Equal(t, step.excess, excess, step.after)
		assert.Equal(t, step.wait, wait, step.after)
	}
}
