package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"
	"unicode"

	"maunium.net/go/mautrix/event"

	"github.com/opennotes-ai/opennotes-go/adapter"
)

const (
	// maxRunning bounds the commands that run at once. Open Notes serves a few calls a second,
	// so without a bound all the commands of a long downtime would time out together.
	maxRunning     = 16
	commandTimeout = time.Minute
)

// dispatch handles an event, or schedules the task that does.
func (b *bot) dispatch(ctx context.Context, work *batch, evt roomEvent, levels powerLevels) {
	inRoomsLane := func(task func(context.Context, roomEvent) error) {
		b.schedule(ctx, work, lane{room: evt.RoomID}, func(ctx context.Context) error { return task(ctx, evt) })
	}
	switch {
	case evt.isJoinOf(b.matrix.UserID):
		inRoomsLane(b.greet)
	case evt.isState(event.StateTombstone, ""):
		inRoomsLane(b.followUpgrade)
	case isEventID(evt.changed()):
		if err := b.notes.Refresh(ctx, identity(evt.RoomID, b.matrix.UserID), evt.changed().String()); err != nil {
			slog.Warn("cannot follow an edit or a redaction", "room", evt.RoomID, "error", err)
		}
	case b.isCommand(evt):
		b.scheduleCommand(ctx, work, evt, levels)
	}
}

// isCommand reports whether a member has sent one of this bot's commands. An edit is never one.
func (b *bot) isCommand(evt roomEvent) bool {
	isText := evt.Type == event.EventMessage.Type && evt.field("msgtype").Str == string(event.MsgText)
	if !isText || evt.Sender == b.matrix.UserID || evt.related(event.RelReplace) != "" {
		return false
	}
	name, _ := cutWord(evt.typed())
	_, known := commands[strings.ToLower(name)]
	return known
}

// scheduleCommand applies the member's limit. Only the first command over it is answered.
func (b *bot) scheduleCommand(ctx context.Context, work *batch, evt roomEvent, levels powerLevels) {
	name, args := cutWord(evt.typed())
	c := command{
		roomEvent:  evt,
		definition: commands[strings.ToLower(name)],
		args:       args,
		who:        identity(evt.RoomID, evt.Sender),
		levels:     levels,
	}
	c.who.Moderator = levels.mayRedact(evt.Sender)
	if c.moderates && c.who.Moderator { // not counted, so that they can clear a wave of spam
		b.schedule(ctx, work, lane{room: evt.RoomID, moderation: true}, b.answerOnce(c))
		return
	}

	excess, wait := b.limit.count(evt.Sender, work.timeOf(evt))
	if excess > 1 {
		return
	}
	if excess == 1 {
		const tooMany = "That is too many commands, so I will ignore this one, and any that you send in the next %.0f s."
		c.refusal = misuse(fmt.Sprintf(tooMany, math.Ceil(wait.Seconds())))
	}
	b.schedule(ctx, work, lane{room: evt.RoomID, member: evt.Sender}, b.answerOnce(c))
}

// answerOnce returns the task that runs a command and answers it. An answer names its
// command, so a command that comes again after a restart is not run again.
func (b *bot) answerOnce(c command) func(context.Context) error {
	var a answer // kept between tries, so that only the sending is repeated
	return func(ctx context.Context) error {
		answered, err := b.isAnswered(ctx, c.roomEvent)
		if answered || err != nil {
			return err
		}
		if a == (answer{}) {
			if a, err = b.answerTo(ctx, c); err != nil {
				return err
			}
		}
		return b.matrix.send(ctx, c.RoomID, replyTo(c.roomEvent, notice(b.warned(a.text), mark{Note: a.note, Command: c.ID})))
	}
}

func (b *bot) isAnswered(ctx context.Context, evt roomEvent) (bool, error) {
	earlier, err := b.matrix.findOwn(ctx, evt.RoomID, evt.ID, func(m mark) bool { return m.Command == evt.ID })
	return earlier != "", err
}

// answerTo runs a command. It returns an error only if the command should be tried again.
func (b *bot) answerTo(ctx context.Context, c command) (answer, error) {
	a, err := b.runCommand(ctx, &c)
	var mistake misuse
	switch {
	case err == nil:
		return a, nil
	case errors.As(err, &mistake):
		return answer{text: say("%s", mistake)}, nil
	case isHomeserverTrouble(err):
		return answer{}, err
	}
	slog.Warn("a command failed", "room", c.RoomID, "event", c.ID, "error", err)
	return answer{text: say("%s", adapter.Explain(err))}, nil
}

func (b *bot) runCommand(ctx context.Context, c *command) (answer, error) {
	if c.refusal != nil {
		return answer{}, c.refusal
	}
	if err := b.running.Acquire(ctx, 1); err != nil {
		return answer{}, err
	}
	defer b.running.Release(1)
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()

	if err := b.findSubject(ctx, c); err != nil {
		return answer{}, err
	}
	// Otherwise "!hide would be too harsh" would hide the post.
	if !c.takesText && c.args != "" {
		return answer{}, misuse("Send that command with nothing after it.")
	}
	return c.run(b, ctx, c)
}

// warned adds the warning of a dry run to an answer.
func (b *bot) warned(t text) text {
	if !b.dryRun {
		return t
	}
	return join(t, say(dryRunWarning))
}

// cutWord splits a text after its first word.
func cutWord(s string) (word, rest string) {
	s = strings.TrimSpace(s)
	end := strings.IndexFunc(s, unicode.IsSpace)
	if end < 0 {
		return s, ""
	}
	return s[:end], strings.TrimSpace(s[end:])
}
