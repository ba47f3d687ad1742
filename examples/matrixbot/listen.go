package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

const (
	longPoll   = 30 * time.Second
	minBackoff = time.Second
	maxBackoff = 30 * time.Second
)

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

// listen handles the homeserver's events, one at a time, until ctx ends.
//
// It saves its position only after it has handled a whole batch, so no event is lost to
// a stop, a crash or an outage. (mautrix's own loop saves first.) In return a batch can
// come twice, and handling an event must be safe to repeat.
func (b *bot) listen(ctx context.Context, positionFile string) error {
	since, err := loadPosition(positionFile)
	if err != nil {
		return err
	}
	backoff := minBackoff
	for {
		next, err := b.handleBatch(ctx, since)
		b.deaf.Store(err != nil)
		switch {
		case err == nil:
			if err := savePosition(positionFile, next); err != nil {
				return err
			}
			since = next
			backoff = minBackoff
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, mautrix.MUnknownToken):
			return fmt.Errorf("the homeserver no longer accepts MATRIX_ACCESS_TOKEN: %w", err)
		case isRefusal(err):
			return fmt.Errorf("the homeserver refuses /sync; if it was rebuilt, delete %s: %w", positionFile, err)
		default:
			slog.Warn("cannot reach the homeserver", "error", err, "retry_in", backoff)
			select {
			case <-time.After(backoff):
			case <-ctx.Done():
			}
			backoff = min(2*backoff, maxBackoff)
		}
	}
}

// handleBatch waits for the events after a position, handles them, and returns the next position.
func (b *bot) handleBatch(ctx context.Context, since string) (next string, err error) {
	query := mautrix.ReqSync{Since: since, FilterID: batchFilter}
	if !b.deaf.Load() { // while deaf, ask for an answer at once, so that the health check recovers
		query.Timeout = int(longPoll.Milliseconds())
	}
	batch, err := b.matrix.FullSyncRequest(ctx, query)
	if err != nil {
		return "", err
	}
	for room := range batch.Rooms.Leave {
		b.rooms.remove(room)
	}
	for room, invitation := range batch.Rooms.Invite {
		b.rooms.remove(room)
		// A join can fail for good in a way that reads as an outage, when the room's
		// other homeservers are gone. So it is not retried, and the inviter tries again.
		err := finish(ctx, func(ctx context.Context) error {
			return b.answerInvitation(ctx, room, invitation.State.Events)
		})
		if ctx.Err() != nil {
			return "", ctx.Err()
		}
		if err != nil {
			slog.Warn("cannot answer an invitation", "room", room, "error", err)
		}
	}
	for room, update := range batch.Rooms.Join {
		if err := skipUnlessOutage(b.handleRoom(ctx, room, update, since), room); err != nil {
			return "", err
		}
	}
	return batch.NextBatch, nil
}

func (b *bot) handleRoom(ctx context.Context, room id.RoomID, update *mautrix.SyncJoinedRoom, since string) error {
	turnedEncrypted := slices.ContainsFunc(slices.Concat(update.State.Events, update.Timeline.Events), isEncryption)
	if turnedEncrypted || !b.rooms.has(room) {
		if err := b.admit(ctx, room); err != nil {
			return err
		}
	}
	// The very first batch is history, which was not addressed to this bot.
	if since == "" || !b.rooms.has(room) {
		return nil
	}
	events, err := b.newEvents(ctx, room, update.Timeline, since)
	if err != nil {
		return err
	}
	for _, evt := range events {
		evt.RoomID = room // /sync leaves it out
		err := finish(ctx, func(ctx context.Context) error { return b.handleEvent(ctx, evt) })
		if err := skipUnlessOutage(err, room); err != nil {
			return err
		}
	}
	return nil
}

// skipUnlessOutage logs and drops an error that would come back at each retry, so that
// one bad event cannot hold up every room.
func skipUnlessOutage(err error, room id.RoomID) error {
	if err == nil || isOutage(err) {
		return err
	}
	slog.Warn("skipping an event", "room", room, "error", err)
	return nil
}

func isEncryption(evt *event.Event) bool {
	return evt.Type == event.StateEncryption
}

// newEvents returns a room's events since a position or since the bot joined, whichever
// is later, oldest first. A batch holds only the newest few, so it fetches the rest.
func (b *bot) newEvents(
	ctx context.Context, room id.RoomID, timeline mautrix.SyncTimeline, since string,
) ([]*event.Event, error) {
	events := slices.Clone(timeline.Events)
	slices.Reverse(events) // newest first, as older pages come
	from := ""
	if timeline.Limited {
		from = timeline.PrevBatch
	}
	for from != "" && !slices.ContainsFunc(events, b.isOwnJoin) {
		page, err := b.matrix.Messages(ctx, room, from, since, mautrix.DirectionBackward, nil, pageSize)
		if err != nil {
			return nil, err
		}
		events = append(events, page.Chunk...)
		from = page.End
	}
	if joined := slices.IndexFunc(events, b.isOwnJoin); joined >= 0 {
		events = events[:joined]
	}
	slices.Reverse(events)
	return events, nil
}

// isOwnJoin tells the bot's arrival from a change of its name, which is also a "join".
func (b *bot) isOwnJoin(evt *event.Event) bool {
	if evt.Type != event.StateMember || evt.GetStateKey() != b.matrix.UserID.String() {
		return false
	}
	before := evt.Unsigned.PrevContent
	wasJoined := before != nil && before.Raw["membership"] == "join"
	return evt.Content.Raw["membership"] == "join" && !wasJoined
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
