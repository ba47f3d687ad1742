package loop

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

type stepKey struct {
	community Key
	subject   string
}

// Step calls one of the adapter's functions, with a deadline, and turns a panic into
// an error. A function that ignores its deadline is left running, and no other step
// on its subject begins until it returns.
func Step[T any](ctx context.Context, k *Look, subject string, f func(context.Context) (T, error)) (T, error) {
	var none, result T
	if err := context.Cause(k.Tenure); err != nil {
		return none, err
	}
	if err := ctx.Err(); err != nil {
		return none, err
	}
	key, limit := stepKey{k.member.key, subject}, k.loop.config.StepTimeout
	if _, running := k.loop.steps.LoadOrStore(key, true); running {
		return none, adapterError{errors.New("an earlier call that ran past StepTimeout has still not returned")}
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	done := make(chan error, 1)
	go func() {
		err := errors.New("the function ended its goroutine")
		defer func() { k.loop.steps.Delete(key); done <- err }()
		err = catch(func() (err error) { result, err = f(ctx); return err })
	}()
	select {
	case err := <-done:
		if err == nil {
			return result, nil
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			err = fmt.Errorf("not done in time (StepTimeout is %v): %w", limit, err)
		}
		return none, adapterError{err}
	case <-time.After(max(limit, limit+time.Second)): // the sum may overflow
		return none, adapterError{fmt.Errorf("it has not returned (StepTimeout is %v); it must heed its context: %w", limit, context.DeadlineExceeded)}
	}
}

func catch(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return f()
}
