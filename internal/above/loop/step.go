package loop

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
	"unicode/utf8"
)

// stepKey names what a call of the adapter works on.
type stepKey struct {
	community Key
	target    string
}

// Step calls one of the adapter's functions, with a deadline, and turns a panic into
// an error. A function that ignores its deadline is left running, and no other call
// on the same target begins until it returns.
func Step[T any](ctx context.Context, s *Sync, target string, f func(context.Context) (T, error)) (T, error) {
	if err := errors.Join(whyEnded(s.term), ctx.Err()); err != nil {
		var none T
		return none, err
	}
	return call(ctx, s, target, f)
}

// Notify is [Step] for a function that tells the adapter of what has been done. It is called
// even if Run is stopping.
func Notify(ctx context.Context, s *Sync, target string, f func(context.Context)) error {
	_, err := call(ctx, s, target, func(ctx context.Context) (struct{}, error) {
		f(ctx)
		return struct{}{}, nil
	})
	return err
}

func call[T any](ctx context.Context, s *Sync, target string, f func(context.Context) (T, error)) (T, error) {
	var none, result T
	key := stepKey{community: s.Key, target: target}
	_, running := s.loop.steps.LoadOrStore(key, true)
	if running {
		return none, adapterError{errors.New("an earlier call that ran past StepTimeout has still not returned")}
	}

	ctx, release := s.stepContext(ctx)
	defer release()
	limit := s.loop.config.StepTimeout
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	done := make(chan error, 1)
	go func() {
		err := errors.New("the function ended its goroutine") // stays, after runtime.Goexit
		defer func() {
			s.loop.steps.Delete(key)
			done <- err
		}()
		err = catch(func() (err error) {
			result, err = f(ctx)
			return err
		})
	}()

	giveUp := time.NewTimer(max(limit, limit+time.Second)) // the sum may overflow
	defer giveUp.Stop()
	select {
	case err := <-done:
		if err == nil {
			return result, nil
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			err = fmt.Errorf("not done in time (StepTimeout is %v): %w", limit, err)
		}
		return none, adapterError{err}
	case <-giveUp.C:
		const text = "it has not returned (StepTimeout is %v); it must stop when its context ends: %w"
		return none, adapterError{fmt.Errorf(text, limit, context.DeadlineExceeded)}
	}
}

// CheckPlatformID refuses an id from the adapter that a store could not give back unchanged.
func CheckPlatformID(id string) error {
	if utf8.ValidString(id) {
		return nil
	}
	const text = "%w: it returned the id %.100q, which is not UTF-8 and cannot be stored; encode it, for example in hex"
	return adapterError{fmt.Errorf(text, ErrPermanent, id)}
}

// catch turns a panic into an error, with the stack.
func catch(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return f()
}
