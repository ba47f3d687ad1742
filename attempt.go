package opennotes

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"
)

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
