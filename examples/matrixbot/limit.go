package main

import (
	"maps"
	"sync"
	"time"

	"maunium.net/go/mautrix/id"
)

// limiter counts each member's commands, in windows of a minute.
//
// adapter.LimitWrites would not do. Every command costs an answer, and the homeserver limits
// those, so reads and mistakes must count too. And a command counts at the time when it was
// sent, so that those that pile up during a downtime are no flood.
type limiter struct {
	perMinute int

	mu      sync.Mutex
	windows map[id.UserID]window
}

type window struct {
	start    time.Time // when its first command was sent
	commands int
	touched  time.Time // when the bot last counted one
}

// count counts a command. It returns by how many commands the member is now over the limit,
// if that is positive, and how long their window still lasts.
func (l *limiter) count(member id.UserID, sentAt time.Time) (excess int, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.windows, func(_ id.UserID, w window) bool { return time.Since(w.touched) > time.Minute })

	w := l.windows[member]
	if sentAt.Sub(w.start).Abs() >= time.Minute {
		w = window{start: sentAt}
	}
	w.commands++
	w.touched = time.Now()
	l.windows[member] = w
	return w.commands - l.perMinute, w.start.Add(time.Minute).Sub(sentAt)
}
