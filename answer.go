package opennotes

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"
)

// Limits on an answer's body, after decompression.
const (
	maxListBytes     = 128 << 20 // a page of 100 posts of 1 MiB fits
	maxResourceBytes = 8 << 20
	maxErrorBytes    = 64 << 10
)

var errTooLarge = errors.New("the answer is too large")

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

func (x *exchange) apiError(status int) *APIError {
	e := &APIError{StatusCode: status, Route: x.call.method + " " + x.call.route, Attempts: x.attempts, CallID: x.callID}
	for _, h := range x.call.hints {
		if h.status == status {
			e.Hint = h.text
		}
	}
	return e
}
