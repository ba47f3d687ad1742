package opennotes

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// exchange is one call in flight. retryablehttp drives it: RoundTrip makes an
// attempt, decide says whether another follows, and pause says when. The result
// is kept here because the library drops it when a context ends.
type exchange struct {
	client *Client
	call   call
	who    Identity
	callID string

	attempts  int
	last      outcome
	mayBeDone bool // some failed attempt may have been processed
	wait      time.Duration
}

// outcome is how one attempt ended.
type outcome struct {
	err        error // nil for success
	processed  bool  // the server may have acted on it
	transient  bool  // another attempt may go better
	retryAfter time.Duration
	askedWait  bool // retryAfter is the server's, even if it is 0
}

var errNoTime = errors.New("the context's deadline leaves no time for another attempt")

func (x *exchange) run(req *retryablehttp.Request) error {
	ctx := req.Context()
	loop := retryablehttp.Client{
		// x has no CloseIdleConnections, so the library cannot empty the pool.
		HTTPClient:   &http.Client{Transport: x, Jar: x.client.jar, CheckRedirect: noRedirect},
		RetryMax:     x.client.config.maxRetries,
		CheckRetry:   x.decide,
		Backoff:      x.pause,
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	resp, err := loop.Do(req)
	if resp != nil {
		_ = resp.Body.Close()
	}
	if x.attempts > 0 {
		err = x.last.err
	}
	if err == nil {
		return nil
	}
	if ended := ctx.Err(); ended != nil && !errors.Is(err, ended) {
		err = fmt.Errorf("%w; %w", err, ended)
	}
	if x.mayBeDone && x.call.isWrite() {
		return &unknownOutcome{err}
	}
	return err
}

func noRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

func (x *exchange) decide(ctx context.Context, _ *http.Response, _ error) (bool, error) {
	cfg, last := &x.client.config, &x.last
	harmless := !last.processed || !x.call.isWrite() || x.call.repeatable
	if !last.transient || !harmless || x.attempts > cfg.maxRetries || ctx.Err() != nil {
		return false, nil //nolint:nilerr // run reports the context's error
	}
	x.wait = last.retryAfter
	if !last.askedWait {
		x.wait = backoff(cfg.minWait, cfg.maxWait, x.attempts)
	}
	if deadline, ok := ctx.Deadline(); ok && x.wait >= time.Until(deadline) {
		last.err = fmt.Errorf("%w; %w", last.err, errNoTime)
		return false, nil
	}
	return x.wait <= cfg.maxWait, nil
}

func (x *exchange) pause(_, _ time.Duration, _ int, _ *http.Response) time.Duration { return x.wait }

// backoff doubles from minWait, with a fifth of jitter inside the two bounds.
func backoff(minWait, maxWait time.Duration, attempts int) time.Duration {
	longest := maxWait
	if doubled := math.Ldexp(float64(minWait)*1.25, attempts-1); doubled < float64(maxWait) {
		longest = max(minWait, time.Duration(doubled))
	}
	return longest - rand.N(min(longest/5, longest-minWait)+1)
}

// parseRetryAfter reads seconds or an HTTP date. Junk and overflow give false.
func parseRetryAfter(value string, now time.Time) (time.Duration, bool) {
	value = strings.TrimSpace(value)
	if seconds, err := strconv.ParseUint(value, 10, 64); err == nil && seconds <= uint64(math.MaxInt64/time.Second) {
		return time.Duration(seconds) * time.Second, true
	}
	if date, err := http.ParseTime(value); err == nil {
		return max(date.Sub(now), 0), true
	}
	return 0, false
}

// unknownOutcome is a failed write of which some attempt may have been processed.
type unknownOutcome struct{ cause error }

func (e *unknownOutcome) Error() string {
	return e.cause.Error() + "; the write may or may not have happened"
}

func (e *unknownOutcome) Unwrap() []error { return []error{e.cause, ErrOutcomeUnknown} }

// refusedAfterDoubt returns the bare refusal if a write ended with status after
// an attempt that may have been processed, and nil otherwise. Such a write may
// have met its own success, which its method then looks for.
func refusedAfterDoubt(err error, status int) error {
	if err == nil {
		return nil
	}
	var unknown *unknownOutcome
	var refusal *APIError
	if errors.As(err, &unknown) && errors.As(err, &refusal) && refusal.StatusCode == status {
		return unknown.cause
	}
	return nil
}
