package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"
)

const (
	minBackoff = time.Second
	maxBackoff = 30 * time.Second

	// giveUpAfter ends the tries of a task that goes on failing while the homeserver is up.
	giveUpAfter = 10 * time.Minute
)

// drainTimeout is how long work in flight may go on after a stop. It is under the 10 s
// after which Docker kills a process.
var drainTimeout = 8 * time.Second

// lane names tasks that must run in order. Tasks of different lanes run side by side.
// The zero lane saves the bot's position.
type lane struct {
	room id.RoomID // alone, it names the lane that reads the room's events

	member id.UserID // a member's commands in that room
	// moderation has all moderators' acts in that room. They share a lane so that the last
	// ruling wins, and so that none waits for a moderator's other commands.
	moderation bool
}

// lanes runs tasks. Its zero value is ready.
type lanes struct {
	running sync.WaitGroup

	mu   sync.Mutex
	last map[lane]chan struct{} // closed when the lane's newest task has ended
}

// add runs a task once the lane's earlier tasks have ended. It does not wait.
func (l *lanes) add(name lane, task func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last == nil {
		l.last = map[lane]chan struct{}{}
	}
	previous, done := l.last[name], make(chan struct{})
	l.last[name] = done
	l.running.Go(func() {
		if previous != nil {
			<-previous
		}
		task()
		close(done)

		l.mu.Lock()
		defer l.mu.Unlock()
		if l.last[name] == done {
			delete(l.last, name)
		}
	})
}

// batch is the work that one answer to /sync brings.
type batch struct {
	since   string         // the position that it follows
	pending sync.WaitGroup // its tasks that have not ended

	// Its events reached the homeserver between these times. begin is zero after a start.
	begin, end time.Time
}

// timeOf returns when an event was sent. The sender's homeserver may say anything, so its
// word counts only within the batch's own time.
func (b *batch) timeOf(evt roomEvent) time.Time {
	switch {
	case evt.SentAt.Before(b.begin):
		return b.begin
	case evt.SentAt.After(b.end):
		return b.end
	}
	return evt.SentAt
}

// schedule adds a task of a batch to a lane. The task is tried until it succeeds, so it must
// be safe to repeat. One that the homeserver refuses is dropped, and so is one that fails for
// giveUpAfter. An outage of the whole homeserver starts that time anew, and so does a rate limit.
func (b *bot) schedule(ctx context.Context, in *batch, name lane, task func(context.Context) error) {
	since := time.Now()
	in.pending.Add(1)
	b.lanes.add(name, func() {
		defer in.pending.Done()
		for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
			err := finish(ctx, task)
			if err == nil || ctx.Err() != nil {
				return
			}
			if errors.Is(err, mautrix.MLimitExceeded) {
				since = time.Now()
			}
			failingFor := min(time.Since(since), b.hearingFor())
			if isRefusal(err) || errors.Is(err, errPanic) || failingFor > giveUpAfter {
				slog.Error("giving up on an event", "room", name.room, "error", err)
				return
			}
			slog.Warn("trouble in a room", "room", name.room, "error", err, "retry_in", backoff)
			sleep(ctx, backoff)
		}
	})
}

var errPanic = errors.New("panic")

// finish runs one piece of work, unless ctx has ended. If ctx ends meanwhile, the work
// gets drainTimeout more. A panic becomes an error: the event behind it would come again
// after each restart, and so stop the bot for good.
func finish(ctx context.Context, work func(context.Context) error) (err error) {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())
		}
	}()
	draining, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	stopWatching := context.AfterFunc(ctx, func() { time.AfterFunc(drainTimeout, cancel) })
	defer stopWatching()
	return work(draining)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
