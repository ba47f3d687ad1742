package adapter

import (
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// ErrNotAllowed means that the member's role, or [Config.Allow], does not permit the
// call. No write was sent.
var ErrNotAllowed = errors.New("adapter: not allowed")

// errNotFound is the one answer to every id that a member may not know about. It names
// neither the id nor the reason, so that it cannot tell them apart.
var errNotFound = fmt.Errorf("%w: the id names nothing that the member can see in their community", opennotes.ErrNotFound)

// explained is an error that has its own code, and its own sentence for the member.
type explained struct {
	error
	code     Code
	sentence string
	wait     time.Duration // of [CodeTooOften]
}

func (e *explained) Unwrap() error { return e.error }

// coded gives an error for the operator a code for the member.
func coded(code Code, err error) error {
	return &explained{error: err, code: code, sentence: sentences[code]}
}

// failure returns an error of some kind, which says no more than its code's sentence.
func failure(kind error, code Code) error {
	return coded(code, fmt.Errorf("%w: %s", kind, sentences[code]))
}

func refusal(code Code) error { return failure(ErrNotAllowed, code) }

func invalid(code Code) error { return failure(opennotes.ErrInvalidArgument, code) }

// Refuse returns an [ErrNotAllowed] for which [Explain] gives the sentence. It is for
// [Config.Allow].
func Refuse(sentence string) error {
	if sentence == "" {
		return refusal(CodeNotAllowed)
	}
	return &explained{error: fmt.Errorf("%w: %s", ErrNotAllowed, sentence), code: CodeRefused, sentence: sentence}
}

// Explain returns one plain sentence that tells a member why their call failed, or "" for
// nil. It never holds an id, a member's text or the server's words, so it is safe to post
// anywhere. Log the error itself for the operator. For another language, use [CodeOf].
func Explain(err error) string {
	var own *explained
	if errors.As(err, &own) {
		return own.sentence
	}
	return sentences[CodeOf(err)]
}

// CodeOf returns the code of the sentence that [Explain] gives, or "" for nil.
func CodeOf(err error) Code {
	var own *explained
	var rejected *opennotes.ValidationError
	switch {
	case err == nil:
		return ""
	case errors.As(err, &own):
		return own.code
	case errors.Is(err, ErrNotAllowed):
		return CodeNotAllowed
	case errors.Is(err, opennotes.ErrOutcomeUnknown):
		return CodeOutcomeUnknown
	case errors.Is(err, opennotes.ErrNotFound):
		return CodeNotFound
	case errors.Is(err, opennotes.ErrInvalidArgument), errors.As(err, &rejected):
		return CodeInvalid
	case errors.Is(err, opennotes.ErrConflict):
		return CodeConflict
	case errors.Is(err, opennotes.ErrRateLimited):
		return CodeBusy
	}
	return CodeInternal
}

// RetryAfter returns how long a member must wait after [CodeTooOften], or how long the
// server has asked to wait. It is 0 for any other error.
func RetryAfter(err error) time.Duration {
	var own *explained
	var answer *opennotes.APIError
	switch {
	case errors.As(err, &own) && own.wait > 0:
		return own.wait
	case errors.As(err, &answer):
		return answer.RetryAfter
	}
	return 0
}

// hideMissing replaces the server's 404, which names the row, with errNotFound.
func hideMissing(err error) error {
	if errors.Is(err, opennotes.ErrNotFound) && !errors.Is(err, opennotes.ErrOutcomeUnknown) {
		return errNotFound
	}
	return err
}
