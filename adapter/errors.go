package adapter

import (
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// ErrNotAllowed means that the member's role, or [Config.Allow], does not permit the
// call. No write was sent.
var ErrNotAllowed = errors.New("adapter: not allowed")

// errNotFound is the one answer to every id that a member may not know about. It names
// neither the id nor the reason, so that it cannot tell them apart.
var errNotFound = fmt.Errorf("%w: the id names nothing that the member can see in their community", opennotes.ErrNotFound)

// explained is an error that has its own sentence for the member.
type explained struct {
	error
	sentence string
}

func (e *explained) Unwrap() error { return e.error }

// Refuse returns an [ErrNotAllowed] for which [Explain] gives the sentence. It is for
// [Config.Allow].
func Refuse(sentence string) error {
	return &explained{fmt.Errorf("%w: %s", ErrNotAllowed, sentence), sentence}
}

// invalid returns an [opennotes.ErrInvalidArgument] that the member can put right.
func invalid(sentence string) error {
	return &explained{fmt.Errorf("%w: %s", opennotes.ErrInvalidArgument, sentence), sentence}
}

// Explain returns one plain sentence that tells a member why their call failed, or "" for
// nil. It never holds an id, a member's text or the server's words, so it is safe to post
// anywhere. Log the error itself for the operator.
func Explain(err error) string {
	var own *explained
	var rejected *opennotes.ValidationError
	switch {
	case err == nil:
		return ""
	case errors.As(err, &own) && own.sentence != "":
		return own.sentence
	case errors.Is(err, ErrNotAllowed):
		return "You are not allowed to do that here."
	case errors.Is(err, opennotes.ErrOutcomeUnknown):
		return "That may or may not have been saved, so please check before you try again."
	case errors.Is(err, opennotes.ErrNotFound):
		return "That could not be found here."
	case errors.Is(err, opennotes.ErrInvalidArgument), errors.As(err, &rejected):
		return "That was not accepted, because something in it is missing, too long or not valid."
	case errors.Is(err, opennotes.ErrConflict):
		return "That clashes with something that was saved earlier."
	case errors.Is(err, opennotes.ErrRateLimited):
		return "The notes service is busy, so please try again in a minute."
	}
	return "Something went wrong on our side, so please try again later."
}

// hideMissing replaces the server's 404, which names the row, with errNotFound.
func hideMissing(err error) error {
	if errors.Is(err, opennotes.ErrNotFound) && !errors.Is(err, opennotes.ErrOutcomeUnknown) {
		return errNotFound
	}
	return err
}
