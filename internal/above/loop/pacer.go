package loop

import (
	"context"
	"sync"
	"time"
)

// pacer lets communities sync one after the other, in the order in which they began to
// wait, with a gap after each.
type pacer struct {
	slots chan struct{} // receive to wait for a slot
	loop  *Loop
	gap   func() time.Duration

	mu   sync.Mutex
	next time.Time // no slot is offered before it
}

func newPacer(l *Loop, gap func() time.Duration) *pacer {
	return &pacer{slots: make(chan struct{}), loop: l, gap: gap}
}

// run offers slots until ctx ends.
func (p *pacer) run(ctx context.Context) {
	for p.loop.waitOutPause(ctx) {
		if wait := p.untilNext(); wait > 0 {
			sleep(ctx, wait)
			continue // it may have been delayed meanwhile
		}
		select {
		case p.slots <- struct{}{}:
			p.delay(p.gap())
		case <-ctx.Done():
		}
	}
}

func (p *pacer) untilNext() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.next)
}

// delay puts off the next slot.
func (p *pacer) delay(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.next = Later(p.next, time.Now()).Add(d)
}
