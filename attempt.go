package opennotes

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"
)

// Limits on an answer's body, after decompression.
const (
	maxListBytes     = 128 << 20 // a page of 100 posts of 1 MiB fits
	maxResourceBytes = 8 << 20
	maxErrorBytes    = 64 << 10
)

var errTooLarge = errors.New("the answer is too large")

// RoundTrip makes one attempt, reads its whole answer, and notes the outcome.
func (x *exchange) RoundTrip(req *http.Request) (*http.Response, error) {
	x.attempts++
	start := time.Now()
	ctx, cancel := context.WithDeadline(req.Context(), start.Add(x.client.config.attemptTimeout))
	defer cancel()

	status := 0
	resp, sent, err := x.send(ctx, req)
	if err == nil {
		status = resp.StatusCode
		x.last, err = x.receive(resp)
		_ = resp.Body.Close()
	}
	if err != nil {
		if ctx.Err() != nil && req.Context().Err() == nil {
			err = fmt.Errorf("no answer within %v: %w", x.client.config.attemptTimeout, context.DeadlineExceeded)
		}
		x.last = outcome{err: x.connectionError(err), processed: sent, transient: !isPermanent(err)}
	}
	x.mayBeDone = x.mayBeDone || x.last.processed
	x.log(req.Context(), start, status, err)
	if err != nil {
		return nil, x.last.err
	}
	resp.Body = http.NoBody
	return resp, nil
}

// send reports with sent whether any of the request may have left this machine.
func (x *exchange) send(ctx context.Context, req *http.Request) (resp *http.Response, sent bool, err error) {
	if err := ctx.Err(); err != nil {
		return nil, false, err
	}
	// A timeout looks the same before and after a connection is made. Only a
	// trace tells the two apart, and only a write needs to know.
	var connecting, connected atomic.Bool
	if x.call.isWrite() {
		ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
			GetConn: func(string) { connecting.Store(true) },
			GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
		})
	}
	resp, err = x.client.transport.send(ctx, req, x.who)
	if err != nil {
		var op *net.OpError
		dialFailed := errors.As(err, &op) && op.Op == "dial"
		return nil, !dialFailed && (connected.Load() || !connecting.Load()), err
	}
	if resp.Body == nil { // hand-written test transports often leave it out
		resp.Body = http.NoBody
	}
	return resp, true, nil
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// receive judges an answer. It returns an error if a success did not arrive whole.
func (x *exchange) receive(resp *http.Response) (outcome, error) {
	buf := buffers.Get().(*bytes.Buffer)
	defer func() {
		if buf.Cap() <= 1<<20 {
			buf.Reset()
			buffers.Put(buf)
		}
	}()
	if resp.StatusCode/100 != 2 {
		return x.refusal(resp, buf), nil
	}
	limit := int64(maxResourceBytes)
	if x.call.many {
		limit = maxListBytes
	}
	if resp.ContentLength <= limit {
		if _, err := buf.ReadFrom(io.LimitReader(resp.Body, limit+1)); err != nil {
			return outcome{}, fmt.Errorf("the answer was cut off: %w", err)
		}
	}
	if resp.ContentLength > limit || int64(buf.Len()) > limit {
		return outcome{}, fmt.Errorf("%w: over the limit of %d MiB; ask for less, or check the base URL", errTooLarge, limit>>20)
	}
	err := x.call.decode(buf.Bytes())
	if err == nil {
		return outcome{}, nil
	}
	if endsEarly(buf.Bytes()) { // without a Content-Length, a cut looks like the end
		return outcome{}, fmt.Errorf("the answer was cut off: %w", io.ErrUnexpectedEOF)
	}
	e := x.apiError(resp.StatusCode)
	e.Message = fmt.Sprintf("unexpected answer (%s): %s",
		safeText(err.Error(), 200, x.secrets()), excerpt(head(buf.Bytes()), x.secrets()))
	e.Hint = "check that the base URL leads to the API and not to a login page"
	return outcome{err: e, processed: true}, nil
}

func (x *exchange) refusal(resp *http.Response, buf *bytes.Buffer) outcome {
	_, readErr := buf.ReadFrom(io.LimitReader(resp.Body, maxErrorBytes+1))
	body := head(buf.Bytes())
	if readErr != nil { // the status still stands
		body = withoutLastWord(body)
	}
	e := x.apiError(resp.StatusCode)
	o := outcome{err: decodeError(e, resp.Header, body, x.secrets()), processed: resp.StatusCode >= 500}
	if buf.Len() > maxErrorBytes {
		e.Message += " (the body is over the limit of 64 KiB)"
	}
	switch resp.StatusCode {
	case http.StatusTooManyRequests, http.StatusInternalServerError, http.StatusBadGateway,
		http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		o.transient = true
		o.retryAfter, o.askedWait = parseRetryAfter(resp.Header.Get("Retry-After"), time.Now())
		e.RetryAfter = o.retryAfter
	}
	return o
}

// head returns as much of a body as an error may draw on.
func head(body []byte) []byte {
	if len(body) <= maxErrorBytes {
		return body
	}
	return withoutLastWord(body[:maxErrorBytes])
}

// withoutLastWord drops the end of a cut body, which may be half of a secret.
func withoutLastWord(body []byte) []byte {
	return body[:bytes.LastIndexAny(body, " \n\">")+1]
}

// isPermanent spots the faults that no retry cures. The others are too many to
// list, and HTTP/2's have no exported types.
func isPermanent(err error) bool {
	var certificate *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	return errors.Is(err, errTooLarge) || errors.As(err, &certificate) || errors.As(err, &notTLS)
}

func (x *exchange) secrets() []string {
	secrets := []string{x.client.transport.key()}
	if secret := x.call.secret.reveal(); secret != "" {
		secrets = append(secrets, secret)
	}
	return secrets
}

func (x *exchange) apiError(status int) *APIError {
	e := &APIError{StatusCode: status, Route: x.call.method + " " + x.call.route, Attempts: x.attempts, CallID: x.callID}
	for _, h := range x.call.hints {
		if h.status == status {
			e.Hint = h.text
		}
	}
	return e
}

// noAnswerError is an attempt that got no whole answer.
type noAnswerError struct {
	text  string
	cause error
}

func (e *noAnswerError) Error() string { return e.text }
func (e *noAnswerError) Unwrap() error { return e.cause }

func (x *exchange) connectionError(cause error) error {
	text := safeText(cause.Error(), 500, x.secrets())
	if redact(cause.Error(), x.secrets()) != cause.Error() {
		cause = nil // it quotes a secret, so Unwrap must not reach it
	}
	return &noAnswerError{describeFailure(x.call.method+" "+x.call.route, text, x.attempts, x.callID), cause}
}

// log writes nothing that a server or a post could have supplied.
func (x *exchange) log(ctx context.Context, start time.Time, status int, err error) {
	logger := x.client.config.logger
	if logger == nil {
		return
	}
	attrs := []slog.Attr{
		slog.String("method", x.call.method),
		slog.String("route", x.call.route),
		slog.Int("status", status),
		slog.Duration("duration", time.Since(start)),
		slog.Int("attempt", x.attempts),
		slog.String("request_id", x.callID),
	}
	switch {
	case err == nil:
	case ctx.Err() != nil:
		attrs = append(attrs, slog.String("failure", "context ended"))
	case errors.Is(err, context.DeadlineExceeded):
		attrs = append(attrs, slog.String("failure", "timeout"))
	case errors.Is(err, errTooLarge):
		attrs = append(attrs, slog.String("failure", "answer too large"))
	default:
		attrs = append(attrs, slog.String("failure", "connection"))
	}
	logger.LogAttrs(ctx, slog.LevelInfo, "opennotes attempt", attrs...)
}
