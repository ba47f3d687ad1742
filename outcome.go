package opennotes

import (
	"context"
	"errors"
	"fmt"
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

// withoutDoubt returns a write's error, once the write is known not to have happened.
func withoutDoubt(err error) error {
	var unknown *unknownOutcome
	if errors.As(err, &unknown) {
		return unknown.cause
	}
	return err
}

// refusedAfterDoubt reports whether a write ended with status after an attempt
// that may have been processed. Such a write may have met its own success, which
// its method then looks for.
func refusedAfterDoubt(err error, status int) bool {
	return answered(err, status) != nil && errors.Is(err, ErrOutcomeUnknown)
}

// conflictBehind turns a bare 500 into the 409 that the server should have given.
func conflictBehind(answer *APIError, message string) error {
	conflict := *answer
	conflict.StatusCode, conflict.Message, conflict.Hint = 409, message+" (the server answered 500)", ""
	return &conflict
}

// takeTurn makes creates of one thing wait for each other, since the server lets
// concurrent ones both succeed, or fails the loser with a 500.
func (c *Client) takeTurn(ctx context.Context, thing string) (done func(), err error) {
	if done, err = c.creating.Lock(ctx, thing); err != nil {
		return nil, fmt.Errorf("opennotes: waiting for an identical create: %w", err)
	}
	return done, nil
}

// claim marks a stored row as the result of this call. It reports false if an
// earlier call of this client made the row.
func (c *Client) claim(id string) bool { return c.created.Put(id, struct{}{}) }
