package opennotes

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// ErrOutcomeUnknown marks a write that may or may not have happened. The error
// matches its cause as well, so test for this one first.
var ErrOutcomeUnknown = errors.New("opennotes: the write may or may not have happened")

// unknownOutcome is a failed write of which some attempt may have been processed.
type unknownOutcome struct{ cause error }

func (e *unknownOutcome) Error() string {
	return e.cause.Error() + "; the write may or may not have happened"
}

func (e *unknownOutcome) Unwrap() []error { return []error{e.cause, ErrOutcomeUnknown} }

// answered returns the last answer to a failed call if it has this status, or nil.
func answered(err error, status int) *APIError {
	if err == nil {
		return nil
	}
	var answer *APIError
	if errors.As(err, &answer) && answer.StatusCode == status {
		return answer
	}
	return nil
}

// notHappened returns a write's error, once the write is known not to have happened.
func notHappened(err error) error {
	var unknown *unknownOutcome
	if errors.As(err, &unknown) {
		return unknown.cause
	}
	return err
}

// refusedOnRetry reports whether a write ended with status after an attempt that
// may have been processed. That attempt's success may be why the server refused,
// so the write's method goes on to read what is stored.
func refusedOnRetry(err error, status int) bool {
	return answered(err, status) != nil && errors.Is(err, ErrOutcomeUnknown)
}

// conflictBehind turns a bare 500 into the 409 that the server should have given.
func conflictBehind(answer *APIError, message string) error {
	conflict := *answer
	conflict.StatusCode = http.StatusConflict
	conflict.Message = message + " (the server answered 500)"
	conflict.Hint = ""
	return &conflict
}

// lockCreate makes creates of one thing wait for each other, since the server lets
// concurrent ones both succeed, or fails the loser with a 500.
func (c *Client) lockCreate(ctx context.Context, thing string) (unlock func(), err error) {
	unlock, err = c.creating.Lock(ctx, thing)
	if err != nil {
		return nil, fmt.Errorf("opennotes: waiting for an identical create: %w", err)
	}
	return unlock, nil
}

// claim marks a stored row as the result of this call. It reports false if an
// earlier call of this client made the row.
func (c *Client) claim(id string) bool { return c.created.Put(id, struct{}{}) }
