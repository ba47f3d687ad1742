// Package retry sends one HTTP request until it succeeds or may not be sent
// again, and knows whether a failed write may have taken effect.
package retry

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// ErrNoTime says why a call ended while it had attempts left.
var ErrNoTime = errors.New("the context's deadline leaves no time for another attempt")

// Policy says how often and how long to try.
type Policy struct {
	MaxRetries       int
	MinWait, MaxWait time.Duration
	AttemptTimeout   time.Duration
}

// Call is a request, and what only its caller knows about it.
type Call struct {
	Method, URL string
	Header      http.Header
	Body        []byte
	Jar         http.CookieJar
	Repeatable  bool // a write that does no harm when it arrives twice

	// Transport is asked before each attempt. Its error ends the call, unsent.
	Transport func(context.Context) (http.RoundTripper, error)
	// Read judges an answer. Its error means that no whole answer came.
	Read func(*http.Response) (Outcome, error)
	// Observe, if set, is told of each attempt.
	Observe func(Attempt)
}

// Outcome is how one attempt ended.
type Outcome struct {
	Err        error // nil for success
	Processed  bool  // the server may have acted on it
	Transient  bool  // another attempt may go better
	RetryAfter time.Duration
	AskedWait  bool // RetryAfter is the server's, even if it is 0
}

// Result is how a call ended.
type Result struct {
	Err             error // of the last attempt; nil for success
	Attempts        int
	Stopped         error // ErrNoTime or the context's error, if that ended the call
	MayHaveHappened bool  // it is a write, and some failed attempt may have been processed
}

// run is a call in flight. The library drives it through RoundTrip, decide and
// pause. The result is kept here, since the library drops it when a context ends.
type run struct {
	Policy
	call   Call
	write  bool
	last   Outcome
	wait   time.Duration
	result Result
}

// Do makes a call. Its error means that the method or the URL is not valid.
func (p Policy) Do(ctx context.Context, call Call) (Result, error) {
	req, err := retryablehttp.NewRequestWithContext(ctx, call.Method, call.URL, nil)
	if err == nil && call.Body != nil {
		err = req.SetBody(call.Body)
	}
	if err != nil {
		return Result{}, err
	}
	if call.Header != nil {
		req.Header = call.Header
	}
	isRead := call.Method == http.MethodGet || call.Method == http.MethodHead
	r := &run{Policy: p, call: call, write: !isRead}
	loop := retryablehttp.Client{
		// r has no CloseIdleConnections, so the library cannot empty the pool.
		HTTPClient:   &http.Client{Transport: r, Jar: call.Jar, CheckRedirect: noRedirect},
		RetryMax:     p.MaxRetries,
		CheckRetry:   r.decide,
		Backoff:      r.pause,
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	resp, err := loop.Do(req)
	if resp != nil {
		_ = resp.Body.Close()
	}
	if r.result.Attempts == 0 {
		return Result{}, err
	}
	if r.last.Err == nil {
		return Result{Attempts: r.result.Attempts}, nil
	}
	r.result.Err = r.last.Err
	if ended := ctx.Err(); ended != nil && !errors.Is(r.last.Err, ended) {
		r.result.Stopped = ended
	}
	return r.result, nil
}

func noRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

func (r *run) decide(ctx context.Context, _ *http.Response, _ error) (bool, error) {
	mayWriteTwice := r.write && r.last.Processed && !r.call.Repeatable
	if !r.last.Transient || mayWriteTwice {
		return false, nil
	}
	if r.result.Attempts > r.MaxRetries || ctx.Err() != nil {
		return false, nil //nolint:nilerr // Do reports the context's error
	}
	r.call.Header.Del("Cookie") // the jar adds its cookies again
	r.wait = r.last.RetryAfter
	if !r.last.AskedWait {
		r.wait = r.Backoff(r.result.Attempts)
	}
	if deadline, ok := ctx.Deadline(); ok && r.wait >= time.Until(deadline) {
		r.result.Stopped = ErrNoTime
		return false, nil
	}
	return r.wait <= r.MaxWait, nil
}

func (r *run) pause(_, _ time.Duration, _ int, _ *http.Response) time.Duration { return r.wait }

// Backoff doubles from MinWait, with a fifth of jitter inside the two bounds.
func (p Policy) Backoff(attempts int) time.Duration {
	longest := p.MaxWait
	doubled := math.Ldexp(float64(p.MinWait)*1.25, attempts-1) // a float, so that it cannot overflow
	if doubled < float64(p.MaxWait) {
		longest = max(p.MinWait, time.Duration(doubled))
	}
	maxJitter := min(longest/5, longest-p.MinWait)
	return longest - rand.N(maxJitter+1)
}

// IsTransient reports whether another attempt may get a better answer than status.
func IsTransient(status int) bool {
	switch status {
	case http.StatusTooManyRequests,
		http.StatusInternalServerError,
		http.StatusBadGateway,
		http.StatusServiceUnavailable,
		http.StatusGatewayTimeout:
		return true
	}
	return status >= 520 && status <= 524 // a CDN's forms of 502 and 504
}
