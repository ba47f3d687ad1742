package loop

import (
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// alarm is a wake-up that is on its way.
type alarm struct {
	key      Key
	trailing bool
}

// Wake has a community looked at now, or right after the look under way.
func (l *Loop) Wake(key Key) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if m := l.members[key]; m != nil {
		signal(m.wake)
	} else if !l.single() {
		l.awaited[key] = true
		signal(l.changed)
	}
}

// WakeAll is Wake for every community.
func (l *Loop) WakeAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.members {
		signal(m.wake)
	}
	signal(l.changed)
}

// WakeAfterFirst is Wake, d after the first call of a burst.
func (l *Loop) WakeAfterFirst(key Key, d time.Duration) { l.set(alarm{key, false}, d) }

// WakeAfterLast is Wake, d after the last call of a burst.
func (l *Loop) WakeAfterLast(key Key, d time.Duration) { l.set(alarm{key, true}, d) }

func (l *Loop) set(a alarm, d time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if timer := l.timers[a]; timer == nil {
		l.timers[a] = time.AfterFunc(d, func() {
			l.mu.Lock()
			delete(l.timers, a)
			l.mu.Unlock()
			l.Wake(a.key)
		})
	} else if a.trailing {
		timer.Reset(d)
	}
}

// Find returns the community with the server's id or, if none is known to have it,
// those whose id is not known yet.
func (l *Loop) Find(id opennotes.CommunityID) (keys []Key) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for key, m := range l.members {
		switch m.id {
		case "":
			keys = append(keys, key)
		case id:
			return []Key{key}
		}
	}
	signal(l.changed)
	return keys
}
