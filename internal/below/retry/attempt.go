package retry

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"
)

// ErrTooLarge is an answer past the limit given to [ReadBody]. It is not retried.
var ErrTooLarge = errors.New("the answer is too large")

// Attempt is a finished attempt.
type Attempt struct {
	Number   int
	Status   int // 0 if no answer began
	Duration time.Duration
	Err      error // why no whole answer came
}

type counterKey struct{}

// CountAttempts makes each attempt under the returned context add 1 to n.
func CountAttempts(ctx context.Context, n *atomic.Int64) context.Context {
	return context.WithValue(ctx, counterKey{}, n)
}

// RoundTrip makes one attempt, has its whole answer read, and notes the outcome.
func (r *run) RoundTrip(req *http.Request) (*http.Response, error) {
	r.result.Attempts++
	if n, ok := req.Context().Value(counterKey{}).(*atomic.Int64); ok {
		n.Add(1)
	}
	start := time.Now()
	ctx, cancel := context.WithDeadline(req.Context(), start.Add(r.AttemptTimeout))
	defer cancel()

	transport, err := r.call.Transport(ctx)
	if err != nil {
		r.last = Outcome{Err: err}
		return nil, err
	}
	status := 0
	resp, sent, err := r.send(ctx, transport, req)
	if err == nil {
		status = resp.StatusCode
		r.last, err = r.call.Read(resp)
		_ = resp.Body.Close()
	}
	if err != nil {
		attemptTimedOut := ctx.Err() != nil && req.Context().Err() == nil
		if attemptTimedOut {
			err = fmt.Errorf("no answer within %v: %w", r.AttemptTimeout, context.DeadlineExceeded)
		}
		r.last = Outcome{Err: err, Processed: sent, Transient: !isPermanent(err)}
	}
	if r.write && r.last.Processed {
		r.result.MayHaveHappened = true
	}
	if r.call.Observe != nil {
		r.call.Observe(Attempt{Number: r.result.Attempts, Status: status, Duration: time.Since(start), Err: err})
	}
	if err != nil {
		return nil, err
	}
	resp.Body = http.NoBody
	return resp, nil
}

// send reports with sent whether any of the request may have left this machine.
func (r *run) send(
	ctx context.Context, transport http.RoundTripper, req *http.Request,
) (resp *http.Response, sent bool, err error) {
	if err := ctx.Err(); err != nil {
		return nil, false, err
	}
	// A timeout looks the same before and after a connection is made. Only a
	// trace tells the two apart, and only a write needs to know.
	var connecting, connected atomic.Bool
	if r.write {
		ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
			GetConn: func(string) { connecting.Store(true) },
			GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
		})
	}
	resp, err = transport.RoundTrip(req.WithContext(ctx))
	if err != nil {
		var op *net.OpError
		dialFailed := errors.As(err, &op) && op.Op == "dial"
		neverConnected := connecting.Load() && !connected.Load()
		return nil, !dialFailed && !neverConnected, err
	}
	if resp.Body == nil { // hand-written test transports often leave it out
		resp.Body = http.NoBody
	}
	return resp, true, nil
}

// isPermanent spots the faults that no retry cures. The others are too many to
// list, and HTTP/2's have no exported types.
func isPermanent(err error) bool {
	var certificate *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	return errors.Is(err, ErrTooLarge) || errors.As(err, &certificate) || errors.As(err, &notTLS)
}

// ReadBody reads a whole body of up to limit bytes, counted after decompression.
func ReadBody(resp *http.Response, limit int64) ([]byte, error) {
	var buf bytes.Buffer
	if resp.ContentLength <= limit {
		announced := max(resp.ContentLength, 0) // -1 where unknown
		buf.Grow(int(min(announced, 1<<20)) + bytes.MinRead)
		if _, err := buf.ReadFrom(io.LimitReader(resp.Body, limit+1)); err != nil {
			return nil, fmt.Errorf("the answer was cut off: %w", err)
		}
	}
	if resp.ContentLength > limit || int64(buf.Len()) > limit {
		return nil, fmt.Errorf("%w: over the limit of %d MiB; ask for less, or check the base URL",
			ErrTooLarge, limit>>20)
	}
	return buf.Bytes(), nil
}
