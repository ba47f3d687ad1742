package loop

import (
	"context"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// WakeUp asks for a sync soon. It names its community by Key or by ID. With neither, it
// is for all communities.
type WakeUp struct {
	Key Key
	ID  opennotes.CommunityID

	// Delay is how long to wait for the rest of a burst. With 0 the sync begins at once, or
	// right after the one under way.
	Delay time.Duration
	// AwaitsScoring says that the change may start a scoring run; see [Sync.RatedAt].
	AwaitsScoring bool
	// Hint is optional.
	Hint Hint
}

// Hint says what a wake-up is about.
type Hint struct {
	Changed ItemID // this item has changed on the server
	Refresh string // the platform's id of a post or a message that the adapter wants refreshed

	// Rated says that the change is a rating, of the item that Changed names or else of any.
	// The loop sets it from the wake-up's AwaitsScoring.
	Rated bool
	// RatedAt is the rating's time by the server's clock, or zero if that is not known.
	RatedAt time.Time
}

// maxHints bounds the inbox of a loop that does not sync, as on a standby. Past it, the
// hints of changed items are dropped: a resync finds those changes too.
const maxHints = 1000

// inbox is what has come for a community since its last sync.
type inbox struct {
	starting bool      // a term has begun
	woken    bool      // a wake-up is due
	delayed  bool      // a wake-up's Delay is running, and later ones join it
	ratedAt  time.Time // see [Sync.RatedAt]; it is never cleared
	hints    map[Hint]bool
}

// putBack returns what a sync took and could not serve. The next sync serves it, and is
// no sooner for that.
func (in *inbox) putBack(taken inbox) {
	in.starting = in.starting || taken.starting
	in.woken = in.woken || taken.woken
	for hint := range taken.hints {
		in.add(hint)
	}
}

func (in *inbox) add(hint Hint) {
	full := len(in.hints) >= maxHints && hint.Changed != ""
	if hint == (Hint{}) || full {
		return
	}
	if in.hints == nil {
		in.hints = map[Hint]bool{}
	}
	in.hints[hint] = true
}

// Wake never blocks. A standby also sends the wake-up to the leader, if the store can.
func (l *Loop) Wake(w WakeUp) {
	l.deliver(w)
	if l.config.Relay != nil && !l.leads(w) {
		l.sendSoon(w)
	}
}

// WakeOrFail is Wake for a wake-up that must not be lost without a word.
func (l *Loop) WakeOrFail(ctx context.Context, w WakeUp) error {
	switch {
	case l.config.Relay != nil && !l.leads(w):
		return l.config.Relay.SendWakeUps(ctx, []lease.WakeUp{w.encode()})
	case l.standsBy(w):
		return fmt.Errorf("%w: another process is acting, and this store carries no wake-ups; call it there", lease.ErrStandby)
	}
	l.deliver(w)
	return nil
}

// leads reports whether Run will serve a wake-up in this process.
func (l *Loop) leads(w WakeUp) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	c := l.communities[w.Key]
	return l.terms > 0 && (c == nil || !c.claimRefused)
}

// standsBy reports whether it is known that another process or loop is to serve a wake-up.
func (l *Loop) standsBy(w WakeUp) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	c := l.communities[w.Key]
	return l.standingBy || (c != nil && c.claimRefused)
}

// deliver puts a wake-up into the inbox of each community that it is for.
func (l *Loop) deliver(w WakeUp) {
	l.mu.Lock()
	defer l.mu.Unlock()
	w.Hint.Rated = w.AwaitsScoring
	for _, c := range l.recipients(w) {
		c.inbox.add(w.Hint)
		if w.AwaitsScoring {
			c.inbox.ratedAt = time.Now()
		}
		if w.Delay <= 0 {
			c.wakeNow()
			continue
		}
		if c.inbox.delayed {
			continue
		}
		c.inbox.delayed = true
		time.AfterFunc(w.Delay, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			c.inbox.delayed = false
			c.wakeNow()
		})
	}
}

// isAboutToWake reports whether a wake-up is waiting out its Delay.
func (l *Loop) isAboutToWake(c *community) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return c.inbox.delayed
}

// wakeNow is called under Loop.mu.
func (c *community) wakeNow() {
	c.inbox.woken = true
	signal(c.wake)
}

// recipients returns the communities that a wake-up may be for. If that may be one that
// has only just joined, it has the set read again. The caller holds l.mu.
func (l *Loop) recipients(w WakeUp) []*community {
	if w.Key != (Key{}) {
		if c := l.communities[w.Key]; c != nil {
			return []*community{c}
		}
		if l.single() {
			return nil
		}
		signal(l.setChanged)
		return []*community{l.community(w.Key)}
	}
	var candidates []*community
	for _, c := range l.members() {
		switch {
		case w.ID == "" || c.id == "":
			candidates = append(candidates, c)
		case c.id == w.ID:
			return []*community{c}
		}
	}
	signal(l.setChanged)
	return candidates
}
