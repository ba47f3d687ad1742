package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

const longPoll = 30 * time.Second

// batchFilter leaves out of /sync what the bot has no use for.
const batchFilter = `{
	"presence": {"types": []},
	"account_data": {"types": []},
	"room": {
		"ephemeral": {"types": []},
		"account_data": {"types": []},
		"state": {"types": ["m.room.encryption"]},
		"timeline": {"limit": 20}
	}
}`

// listen turns the homeserver's events into tasks, until ctx ends. It waits for no task.
//
// It saves a position only when every task before it has ended, so no event is lost to a
// stop, a crash or an outage. (mautrix's own loop saves first.) In return a batch can come
// twice, and handling an event must be safe to repeat.
func (b *bot) listen(ctx context.Context, positionFile string) error {
	since, err := loadPosition(positionFile)
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var lastAnswer time.Time
	for {
		answer, err := b.sync(ctx, since)
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, mautrix.MUnknownToken):
			return fmt.Errorf("the homeserver no longer accepts MATRIX_ACCESS_TOKEN: %w", err)
		case err != nil:
			return fmt.Errorf("the homeserver refuses /sync; if it was rebuilt, delete %s: %w", positionFile, err)
		}

		work := &batch{since: since, begin: lastAnswer, end: time.Now()}
		b.scheduleRooms(ctx, work, answer.Get("rooms"))
		next := answer.Get("next_batch").Str
		b.lanes.add(lane{}, func() {
			work.pending.Wait()
			if ctx.Err() != nil { // a stop ends tasks that have not done their work
				return
			}
			if err := savePosition(positionFile, next); err != nil {
				fail(err)
			}
		})
		since, lastAnswer = next, work.end
	}
}

// sync waits for the events after a position. It sits out an outage, and fails only if ctx
// ends or the homeserver refuses the call.
func (b *bot) sync(ctx context.Context, since string) (gjson.Result, error) {
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		q := query{"since": since, "filter": batchFilter}
		if b.hearingSince.Load() != nil { // or else ask for an answer at once, so that the health check recovers
			q["timeout"] = strconv.FormatInt(longPoll.Milliseconds(), 10)
		}
		answer, err := b.matrix.get(mautrix.WithMaxRetries(ctx, 0), mautrix.ClientURLPath{"v3", "sync"}, q)
		if err == nil && answer.Get("next_batch").Str == "" {
			err = errors.New("the answer to /sync has no next_batch")
		}
		if err == nil {
			now := time.Now()
			b.hearingSince.CompareAndSwap(nil, &now)
			return answer, nil
		}

		b.hearingSince.Store(nil)
		if ctx.Err() != nil || isRefusal(err) || errors.Is(err, mautrix.MUnknownToken) {
			return gjson.Result{}, err
		}
		slog.Warn("cannot reach the homeserver", "error", err, "retry_in", backoff)
		sleep(ctx, backoff)
	}
}

// hearingFor returns how long /sync has worked without a break.
func (b *bot) hearingFor() time.Duration {
	since := b.hearingSince.Load()
	if since == nil {
		return 0
	}
	return time.Since(*since)
}

// scheduleRooms gives each room's news to that room's lane, so that a room in trouble holds
// up no other.
func (b *bot) scheduleRooms(ctx context.Context, work *batch, rooms gjson.Result) {
	forEach := func(membership string, task func(context.Context, id.RoomID, gjson.Result) error) {
		for key, news := range rooms.Get(membership).Map() {
			room := id.RoomID(key)
			b.schedule(ctx, work, lane{room: room}, func(ctx context.Context) error { return task(ctx, room, news) })
		}
	}
	forEach("leave", func(_ context.Context, room id.RoomID, _ gjson.Result) error {
		b.rooms.Remove(room)
		return nil
	})
	forEach("invite", func(ctx context.Context, room id.RoomID, news gjson.Result) error {
		b.rooms.Remove(room)
		return b.answerInvitation(ctx, room, eventsIn(room, news.Get("invite_state.events")))
	})
	forEach("join", func(taskCtx context.Context, room id.RoomID, news gjson.Result) error {
		events, levels, err := b.readRoom(taskCtx, room, news, work.since)
		if err != nil {
			return err
		}
		for _, evt := range events {
			b.dispatch(ctx, work, evt, levels)
		}
		return nil
	})
}

// readRoom returns the events that the bot should handle, and the power levels if they hold a command.
func (b *bot) readRoom(ctx context.Context, room id.RoomID, news gjson.Result, since string) ([]roomEvent, powerLevels, error) {
	changes := slices.Concat(eventsIn(room, news.Get("state.events")), eventsIn(room, news.Get("timeline.events")))
	turnedEncrypted := slices.ContainsFunc(changes, func(evt roomEvent) bool { return evt.isState(event.StateEncryption, "") })
	if turnedEncrypted || !b.rooms.Has(room) {
		if err := b.admit(ctx, room); err != nil {
			return nil, powerLevels{}, err
		}
	}
	// The very first batch is history, which was not addressed to this bot.
	if since == "" || !b.rooms.Has(room) {
		return nil, powerLevels{}, nil
	}
	events, err := b.newEvents(ctx, room, news.Get("timeline"), since)
	if err != nil || !slices.ContainsFunc(events, b.isCommand) {
		return events, powerLevels{}, err
	}
	levels, err := b.matrix.powerLevels(ctx, room)
	return events, levels, err
}

// newEvents returns a room's events since a position or from the bot's arrival, whichever
// is later, oldest first. A batch holds only the newest few, so it fetches the rest.
func (b *bot) newEvents(ctx context.Context, room id.RoomID, timeline gjson.Result, since string) ([]roomEvent, error) {
	isArrival := func(evt roomEvent) bool { return evt.isJoinOf(b.matrix.UserID) }
	events := eventsIn(room, timeline.Get("events"))
	slices.Reverse(events) // newest first, as older pages come
	if arrival := slices.IndexFunc(events, isArrival); arrival >= 0 {
		events = events[:arrival+1]
	} else if timeline.Get("limited").Bool() {
		gap := query{"dir": "b", "from": timeline.Get("prev_batch").Str, "to": since}
		for evt, err := range b.matrix.pages(ctx, room, inRoom(room, "messages"), gap, "end") {
			if err != nil {
				return nil, err
			}
			events = append(events, evt)
			if isArrival(evt) {
				break
			}
		}
	}
	slices.Reverse(events)
	return events, nil
}

// loadPosition returns "" at the first start.
func loadPosition(path string) (string, error) {
	position, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(position), err
}

// savePosition replaces the file in one step, so that a crash leaves the old or the new.
func savePosition(path, position string) error {
	if err := os.WriteFile(path+".new", []byte(position), 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
