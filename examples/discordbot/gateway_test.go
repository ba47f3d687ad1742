package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	identified = "identify with intents 513" // Guilds and Guild Messages, neither privileged
	resumed    = "resume s1 from 2 at /resume"
)

var reconnect = sendFrame(object{"op": 7, "d": nil})

func TestTheBotComesBackAfterADisconnect(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		name string
		how  func(*websocket.Conn)
		want string
	}{
		{"Reconnect resumes", reconnect, resumed},
		{"an unknown error resumes", closeWith(4000), resumed},
		{"a rate limit resumes", closeWith(4008), resumed},
		{"a connection that ends without a word resumes", func(c *websocket.Conn) { _ = c.Close() }, resumed},
		{"a frame that is no JSON resumes", func(c *websocket.Conn) { _ = c.WriteMessage(1, []byte("<")) }, resumed},
		{"a resumable invalid session resumes", sendFrame(object{"op": 9, "d": true}), resumed},
		{"an invalid session starts anew", sendFrame(object{"op": 9, "d": false}), identified},
		{"an invalid sequence starts anew", closeWith(4007), identified},
		{"a session that timed out starts anew", closeWith(4009), identified},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			w := start(t)
			m := w.write("A claim.", nil)
			w.request(reader, m)
			w.interrupt(tc.how)
			w.eventually("the bot is back", w.isReady)
			assert.Equal(t, []string{identified, tc.want}, w.handshakesSoFar())
			assert.Contains(t, w.request(reader, m).Content, "already been requested")
			w.with(func() { assert.NotContains(t, w.closeCodes, websocket.CloseNormalClosure, "which ends a session") })

			w.stop()
			w.eventually("a stop ends the session", func() (ended bool) {
				w.with(func() { ended = slices.Contains(w.closeCodes, websocket.CloseNormalClosure) })
				return ended
			})
		})
	}
}

func TestTheBotOutlastsWhatComesInPlaceOfHello(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.inPlaceOfHello = []func(*websocket.Conn){
		reconnect,
		sendFrame(object{"op": 9, "d": false}),
		sendFrame(object{"op": 10, "d": object{"heartbeat_interval": 0}}),
		closeWith(4000),
	}
	w.startBot()
	assert.Equal(t, "A note has been requested.", w.request(reader, w.write("A claim.", nil)).Content)
	assert.Equal(t, []string{identified}, w.handshakesSoFar())
}

func TestTheBackoffDoublesUpToACap(t *testing.T) {
	logs := captureLog(t)
	w := newWorld(t)
	w.inPlaceOfHello = slices.Repeat([]func(*websocket.Conn){reconnect}, 9)
	w.startBot()
	var waits []string
	for _, match := range regexp.MustCompile(`reconnecting in (\d+)ms`).FindAllStringSubmatch(logs.String(), -1) {
		waits = append(waits, match[1])
	}
	assert.Equal(t, []string{"1", "2", "4", "8", "16", "32", "64", "128", "128"}, waits)
}

func TestASessionOutlastsManyFailedResumes(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.request(reader, w.write("A claim.", nil))
	w.with(func() { w.inPlaceOfHello = slices.Repeat([]func(*websocket.Conn){reconnect}, 10) })
	w.interrupt(reconnect)
	w.eventually("the bot is back", w.isReady)
	assert.Equal(t, []string{identified, resumed}, w.handshakesSoFar())
}

func TestAFatalCloseCodeEndsTheBotWithItsReason(t *testing.T) {
	t.Parallel()
	for code, reason := range map[int]string{
		4004: "DISCORD_TOKEN", 4010: "shard", 4011: "too many guilds", 4012: "version", 4013: "intents", 4014: "privileged",
	} {
		for _, when := range []string{"at the start", "later"} {
			t.Run(fmt.Sprint(code, " ", when), func(t *testing.T) {
				t.Parallel()
				w := newWorld(t)
				if when == "later" {
					w.startBot()
					w.interrupt(closeWith(code))
				} else {
					w.inPlaceOfReady = append(w.inPlaceOfReady, closeWith(code))
					w.launch()
				}
				err := w.exited()
				require.ErrorContains(t, err, strconv.Itoa(code))
				require.ErrorContains(t, err, reason)
				assert.Len(t, w.handshakesSoFar(), 1)
			})
		}
	}
}

func TestATokenThatWasResetMeanwhileEndsTheBot(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.refuse("GET /gateway/bot", 401, `{"code":0,"message":"401: Unauthorized"}`)
	w.interrupt(closeWith(4009))
	assert.ErrorContains(t, w.exited(), "DISCORD_TOKEN")
}

func TestTheLastSessionsOfTheDayAreNotSpent(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.sessionsLeft = 10
	w.launch()
	w.eventually("the bot has asked again", func() bool { return w.count("GET /gateway/bot") >= 3 })
	assert.Empty(t, w.handshakesSoFar())
	w.with(func() { w.sessionsLeft = 11 })
	w.eventually("the bot has connected", w.isReady)
}

func TestHeartbeats(t *testing.T) {
	t.Parallel()
	beatsAt := func(w *world, sequence int) (count int) {
		w.with(func() {
			for _, beat := range w.heartbeats {
				if beat != nil && *beat == sequence {
					count++
				}
			}
		})
		return count
	}

	t.Run("one that Discord asks for is sent at once", func(t *testing.T) {
		w := start(t)
		w.with(func() { sendFrame(object{"op": 1, "d": nil})(w.socket) })
		w.eventually("it holds the last sequence number", func() bool { return beatsAt(w, 1) > 0 })
	})
	t.Run("they go on while they are acknowledged, and a silent gateway is left", func(t *testing.T) {
		w := newWorld(t)
		w.intervalMS = 1000
		w.startBot()
		w.eventually("the bot beats again and again", func() bool { return beatsAt(w, 1) >= 2 })
		require.Equal(t, []string{identified}, w.handshakesSoFar())
		w.with(func() { w.dropsACKs = true })
		w.eventually("the bot comes back", func() bool { return len(w.handshakesSoFar()) > 1 })
		assert.Equal(t, "resume s1 from 1 at /resume", w.handshakesSoFar()[1])
	})
}
