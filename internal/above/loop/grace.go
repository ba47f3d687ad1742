package loop

import (
	"context"
	"time"
)

// grace lets the steps that are under way finish when Run is stopped.
type grace struct {
	run  context.Context // Run's own
	over context.Context // ends StopGrace after run has ended
}

// graceKey finds a loop's grace in the contexts of its Run.
type graceKey struct{ loop *Loop }

// withGrace prepares Run's context for [Sync.stepContext].
func (l *Loop) withGrace(run context.Context) (_ context.Context, release func()) {
	if l.config.StopGrace == 0 {
		return run, func() {}
	}
	over, end := context.WithCancel(context.WithoutCancel(run))
	stopWaiting := context.AfterFunc(run, func() {
		select {
		case <-time.After(l.config.StopGrace):
			end()
		case <-over.Done():
		}
	})
	return context.WithValue(run, graceKey{l}, grace{run: run, over: over}), func() {
		stopWaiting()
		end()
	}
}

// stepContext returns a context that ends with ctx, unless ctx ends because Run is stopped.
// Then it lasts until the grace is over or the lease is lost.
func (s *Sync) stepContext(ctx context.Context) (_ context.Context, release func()) {
	g, hasGrace := ctx.Value(graceKey{s.loop}).(grace)
	if !hasGrace {
		return ctx, func() {}
	}
	step, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unwatchSync := context.AfterFunc(ctx, func() {
		if g.run.Err() == nil {
			cancel()
		}
	})
	unwatchGrace := context.AfterFunc(g.over, cancel)
	unwatchTerm := context.AfterFunc(s.term, cancel)
	return step, func() {
		unwatchSync()
		unwatchGrace()
		unwatchTerm()
		cancel()
	}
}
