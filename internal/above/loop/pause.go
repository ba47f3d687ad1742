package loop

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// longestPause is the most that a Retry-After is obeyed for.
const longestPause = 24 * time.Hour

// pausedError is the wait that the server has asked for with Retry-After. A limit is the
// key's, so it holds for all communities.
type pausedError struct {
	until time.Time
	cause error
}

func (e pausedError) Error() string {
	left := max(time.Until(e.until), 0).Round(time.Second)
	return fmt.Sprintf("waiting another %v, as the server asked: %v", left, e.cause)
}

func (e pausedError) Unwrap() error { return e.cause }

// pauseFor stops all syncs for as long as err asks, if it does.
func (l *Loop) pauseFor(err error) {
	asked := min(answerIn(err).RetryAfter, longestPause)
	if asked <= 0 || errors.As(err, new(pausedError)) {
		return
	}
	until := time.Now().Add(asked)
	l.locked(func() {
		if until.After(l.pause.until) {
			l.pausedFor += until.Sub(Later(l.pause.until, time.Now()))
			l.pause = pausedError{until: until, cause: err}
		}
	})
}

// paused returns the pause that is in force, or nil.
func (l *Loop) paused() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Now().Before(l.pause.until) {
		return l.pause
	}
	return nil
}

// waitOutPause reports false if ctx has ended.
func (l *Loop) waitOutPause(ctx context.Context) bool {
	var pause pausedError
	for ctx.Err() == nil && errors.As(l.paused(), &pause) {
		sleep(ctx, time.Until(pause.until))
	}
	return ctx.Err() == nil
}
