package loop

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// fatalError is a failure that looking again cannot cure.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

// adapterError came from one of the adapter's functions. Whatever it wraps, it says
// nothing about our server or our store.
type adapterError struct{ error }

func (e adapterError) Unwrap() error { return e.error }

// FromAdapter reports whether err came from [Step].
func FromAdapter(err error) bool { return errors.As(err, new(adapterError)) }

// answerIn returns the answer to one of our own calls that err holds, or an empty one.
func answerIn(err error) *opennotes.APIError {
	answer := new(opennotes.APIError)
	if !FromAdapter(err) {
		errors.As(err, &answer)
	}
	return answer
}

// isFatal knows the server's refusals of a key by their words, since a proxy or a
// firewall answers 401 and 403 too.
func isFatal(err error) bool {
	switch answer := answerIn(err); answer.StatusCode {
	case http.StatusUnauthorized:
		return strings.HasSuffix(answer.Message, " authentication credentials") || answer.Message == "Could not validate credentials"
	case http.StatusForbidden:
		return strings.HasPrefix(answer.Message, "API key lacks required scope")
	}
	return !FromAdapter(err) && errors.As(err, new(fatalError))
}

// IsGone reports whether err is the server's own word that it has no such thing,
// and not the 404 of a proxy or of an unknown route.
func IsGone[ID ~string](err error, kind string, id ID) bool {
	answer := answerIn(err)
	return answer.StatusCode == http.StatusNotFound && answer.Message == kind+" "+string(id)+" not found"
}

// heed stops all looks for as long as err says, up to a day. A limit is the key's,
// not one community's.
func (l *Loop) heed(err error) {
	asked := min(answerIn(err).RetryAfter, 24*time.Hour)
	l.mu.Lock()
	defer l.mu.Unlock()
	if until := time.Now().Add(asked); asked > 0 && until.After(l.resumeAt) {
		l.resumeAt, l.pausedBy = until, err
	}
}

func (l *Loop) pause() (left time.Duration, cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if left = time.Until(l.resumeAt); left <= 0 {
		return 0, nil
	}
	return left, &pausedError{left, l.pausedBy}
}

type pausedError struct {
	left  time.Duration
	cause error
}

func (e *pausedError) Error() string {
	return fmt.Sprintf("waiting another %v, as the server asked: %v", e.left.Round(time.Second), e.cause)
}

func (e *pausedError) Unwrap() error { return e.cause }

// UseStore makes a call to a store. It outlives ctx, so that stopping does not
// repeat finished work. Its failure ends Run, unless it is an [lease.ErrStandby].
func UseStore(ctx context.Context, doing string, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Minute)
	defer cancel()
	err := call(ctx)
	if err == nil {
		return nil
	}
	if err = fmt.Errorf("%s: %w", doing, err); errors.Is(err, lease.ErrStandby) {
		return err
	}
	return fatalError{err}
}
