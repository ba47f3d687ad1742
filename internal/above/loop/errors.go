package loop

import (
	"errors"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// ErrPermanent marks a failure of the adapter that trying again cannot cure.
var ErrPermanent = errors.New("permanent failure")

// fatalError is a failure that syncing again cannot cure. It ends Run.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

// storeError came from the store. It ends the term, and also Run unless it is an
// [lease.ErrStandby].
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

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

// isFatal reports whether err ends Run.
func isFatal(err error) bool {
	switch {
	case FromAdapter(err):
		return false
	case errors.As(err, new(storeError)):
		return !errors.Is(err, lease.ErrStandby)
	}
	return refusesKey(answerIn(err)) || errors.As(err, new(fatalError))
}

// refusesKey knows the server's refusals by their words, since a proxy or a firewall
// answers 401 and 403 too.
func refusesKey(answer *opennotes.APIError) bool {
	switch answer.StatusCode {
	case http.StatusUnauthorized:
		return strings.HasSuffix(answer.Message, " authentication credentials") || answer.Message == "Could not validate credentials"
	case http.StatusForbidden:
		return strings.HasPrefix(answer.Message, "API key lacks required scope")
	}
	return false
}

// endsSync reports whether a failure met on one item would befall the others too.
func endsSync(err error) bool {
	if FromAdapter(err) {
		return false
	}
	return isFatal(err) || errors.As(err, new(storeError)) || answerIn(err).RetryAfter > 0
}

// storeFailureIn returns err if it says that the store cannot be used, and otherwise nil.
// That another process holds the lease is no failure.
func storeFailureIn(err error) error {
	if errors.As(err, new(storeError)) || errors.Is(err, lease.ErrUnavailable) {
		return err
	}
	return nil
}

// IsGone reports whether err is the server's own word that it has no such thing,
// and not the 404 of a proxy or of an unknown route.
func IsGone[ID ~string](err error, kind string, id ID) bool {
	answer := answerIn(err)
	return answer.StatusCode == http.StatusNotFound && answer.Message == kind+" "+string(id)+" not found"
}
