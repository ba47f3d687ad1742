package loop

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

const (
	// listenEvery is how often the leader takes the wake-ups that standbys have sent.
	listenEvery = 500 * time.Millisecond
	// sendTimeout bounds a standby's call. A later wake-up would be of little use.
	sendTimeout = 30 * time.Second
	// maxWakeUpBytes is what a Relay must take. A community's Scope needs 3,060 at most.
	maxWakeUpBytes = 4096
)

// encode writes a wake-up as a URL query. Replicas of different releases read each
// other's, so the names must stay.
func (w WakeUp) encode() lease.WakeUp {
	values := url.Values{
		"platform": {string(w.Key.Platform)},
		"scope":    {string(w.Key.Scope)},
		"id":       {string(w.ID)},
		"delay":    {w.Delay.String()},
		"scoring":  {strconv.FormatBool(w.AwaitsScoring)},
		"changed":  {string(w.Hint.Changed)},
		"refresh":  {w.Hint.Refresh},
	}
	if !w.Hint.RatedAt.IsZero() {
		values.Set("rated", w.Hint.RatedAt.UTC().Format(time.RFC3339Nano))
	}
	return lease.WakeUp(values.Encode())
}

func decodeWakeUp(text lease.WakeUp) (WakeUp, error) {
	values, err := url.ParseQuery(string(text))
	if err != nil {
		return WakeUp{}, err
	}
	ratedAt, _ := time.Parse(time.RFC3339Nano, values.Get("rated")) // zero if there is none
	delay, err := time.ParseDuration(values.Get("delay"))
	return WakeUp{
		Key: Key{
			Platform: opennotes.Platform(values.Get("platform")),
			Scope:    opennotes.PlatformCommunityID(values.Get("scope")),
		},
		ID:            opennotes.CommunityID(values.Get("id")),
		Delay:         delay,
		AwaitsScoring: values.Get("scoring") == "true",
		Hint:          Hint{Changed: ItemID(values.Get("changed")), Refresh: values.Get("refresh"), RatedAt: ratedAt},
	}, err
}

// sendSoon relays a wake-up from another goroutine. Those that come meanwhile go together.
func (l *Loop) sendSoon(w WakeUp) {
	text := w.encode()
	if len(text) > maxWakeUpBytes {
		return // it names no community
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outbox[text] = true
	if !l.sending {
		l.sending = true
		go l.emptyOutbox()
	}
}

// emptyOutbox drops what it cannot send. Run reports the outage, and the leader's next
// idle sync finds the change.
func (l *Loop) emptyOutbox() {
	for {
		var batch []lease.WakeUp
		l.locked(func() {
			batch = slices.Collect(maps.Keys(l.outbox))
			clear(l.outbox)
			l.sending = len(batch) > 0
		})
		if len(batch) == 0 {
			return
		}
		ctx, cancel := context.WithTimeout(context.Background(), sendTimeout)
		_ = l.config.Relay.SendWakeUps(ctx, batch)
		cancel()
	}
}

// listen receives wake-ups until ctx ends.
func (s *scheduler) listen(ctx context.Context) {
	for ctx.Err() == nil {
		err := retryStore(ctx, func() error { return s.receiveWakeUps(ctx, s.term) })
		if err != nil && ctx.Err() == nil {
			s.end(err)
		}
		sleep(ctx, listenEvery)
	}
}

// receiveWakeUps delivers the relayed wake-ups, also to the other loops that share the
// term: they take from the same store.
func (l *Loop) receiveWakeUps(ctx, term context.Context) error {
	texts, err := l.config.Relay.TakeWakeUps(ctx)
	if err != nil {
		return asStoreError("reading wake-ups", err)
	}
	for _, text := range texts {
		l.Receive(text)
		for _, other := range lease.OtherOwners(term, l) {
			other.Receive(text)
		}
	}
	return nil
}

// Receive delivers a relayed wake-up. It ignores one that it cannot read.
func (l *Loop) Receive(text lease.WakeUp) {
	w, err := decodeWakeUp(text)
	if err != nil {
		return
	}
	if w.Delay > listenEvery {
		w.Delay -= listenEvery // it has waited in the store
	}
	l.deliver(w)
}
