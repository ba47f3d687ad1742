package opennotes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
	"github.com/opennotes-ai/opennotes-go/internal/below/redact"
	"github.com/opennotes-ai/opennotes-go/internal/below/retry"
)

// Limits on an answer's body, after decompression.
const (
	maxListBytes     = 128 << 20 // a page of 100 posts of 1 MiB fits
	maxResourceBytes = 8 << 20
)

// exchange is Open Notes' part in each attempt of one call: the key, the meaning
// of the answer, and the log line.
type exchange struct {
	client  *Client
	call    call
	callID  string
	header  http.Header // of the request
	keys    []string    // every key that was sent
	refusal *APIError   // the last answer, if it was no success
}

func (x *exchange) secrets() []string { return append([]string{x.call.secret.reveal()}, x.keys...) }

func (x *exchange) transport(ctx context.Context) (http.RoundTripper, error) {
	key, err := x.client.config.key(ctx)
	x.keys = append(x.keys, key)
	if err == nil {
		key, err = cleanKey(key)
	}
	if err != nil {
		return nil, fmt.Errorf("WithKeyFunc gave no key, so the attempt was not sent: %w", err)
	}
	x.keys[len(x.keys)-1] = key
	if x.client.config.legacyKeyHeader {
		x.header.Set("X-Api-Key", key)
	}
	t := x.client.transport
	t.key = func() string { return key }
	return &t, nil
}

// read judges an answer. It returns an error if a success did not arrive whole.
func (x *exchange) read(resp *http.Response) (retry.Outcome, error) {
	if resp.StatusCode/100 != 2 {
		return x.readRefusal(resp), nil
	}
	limit := int64(maxResourceBytes)
	if x.call.many {
		limit = maxListBytes
	}
	body, err := retry.ReadBody(resp, limit)
	if err != nil {
		return retry.Outcome{}, err
	}
	if err = x.call.decode(body); err == nil {
		return retry.Outcome{}, nil
	}
	if jsonapi.EndsEarly(body) { // without a Content-Length, a cut looks like the end
		return retry.Outcome{}, fmt.Errorf("the answer was cut off: %w", io.ErrUnexpectedEOF)
	}
	excerpt := cmp.Or(x.safe(x.scrub(body, false), 200), "no text in the body")
	x.refusal = &APIError{
		StatusCode: resp.StatusCode,
		Message:    fmt.Sprintf("unexpected answer (%s): %s", x.safe(err.Error(), 200), excerpt),
		Hint:       "check that the base URL leads to the API and not to a login page",
	}
	return retry.Outcome{Err: x.refusal, Processed: true}, nil
}

// readRefusal builds the error that CheckResponse would, but without the body's
// markup, and without the secrets that only the client knows of.
func (x *exchange) readRefusal(resp *http.Response) retry.Outcome {
	body, readErr := io.ReadAll(io.LimitReader(resp.Body, maxErrorBytes+1)) // if it fails, the status still stands
	scrubbed := x.scrub(body, readErr != nil)
	location := redact.Text(resp.Header.Get("Location"), x.secrets()...)
	err := newRefusal(resp, []byte(scrubbed), location)

	errors.As(err, &x.refusal) // every refusal is an *APIError, or wraps one
	x.refusal.Hint = cmp.Or(x.call.hints[resp.StatusCode], x.refusal.Hint)
	if len(body) > maxErrorBytes {
		x.refusal.Message += " (the body is over the limit of 64 KiB)"
	}

	outcome := retry.Outcome{Err: err}
	outcome.RetryAfter, outcome.AskedWait = retryAfter(resp.Header)
	if x.refusal.Message != x.call.rolledBack {
		outcome.Processed = resp.StatusCode >= 500
		outcome.Transient = retry.IsTransient(resp.StatusCode)
	}
	return outcome
}

// scrub returns as much of a body as an error may draw on.
func (x *exchange) scrub(body []byte, brokeOff bool) string {
	if brokeOff || len(body) > maxErrorBytes {
		body = redact.Cut(body[:min(len(body), maxErrorBytes)])
	}
	return redact.Body(body, x.secrets()...)
}

func (x *exchange) safe(text string, limit int) string {
	return safeText(&http.Request{}, redact.Text(text, x.secrets()...), limit)
}

// explain completes the error of a call's last attempt.
func (x *exchange) explain(r retry.Result) error {
	route := x.call.method + " " + x.call.route
	if x.refusal != nil && errors.Is(r.Err, x.refusal) {
		x.refusal.Route = route
		x.refusal.Attempts = r.Attempts
		x.refusal.CallID = x.callID
		return r.Err
	}
	cause := r.Err.Error()
	e := &noAnswerError{text: describeFailure(route, x.safe(cause, 500), r.Attempts, x.callID)}
	quotesSecret := redact.Text(cause, x.secrets()...) != cause
	if !quotesSecret { // or Unwrap would reach it
		e.cause = r.Err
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

// log writes nothing that a server or a post could have supplied.
func (x *exchange) log(ctx context.Context, a retry.Attempt) {
	logger := x.client.config.logger
	if logger == nil {
		return
	}
	attrs := []slog.Attr{
		slog.String("method", x.call.method),
		slog.String("route", x.call.route),
		slog.Int("status", a.Status),
		slog.Duration("duration", a.Duration),
		slog.Int("attempt", a.Number),
		slog.String("request_id", x.callID),
	}
	switch {
	case a.Err == nil:
	case ctx.Err() != nil:
		attrs = append(attrs, slog.String("failure", "context ended"))
	case errors.Is(a.Err, context.DeadlineExceeded):
		attrs = append(attrs, slog.String("failure", "timeout"))
	case errors.Is(a.Err, retry.ErrTooLarge):
		attrs = append(attrs, slog.String("failure", "answer too large"))
	default:
		attrs = append(attrs, slog.String("failure", "connection"))
	}
	logger.LogAttrs(ctx, slog.LevelInfo, "opennotes attempt", attrs...)
}
