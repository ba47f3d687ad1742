package opennotes

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Sentinels, for [errors.Is].
var (
	ErrNotFound        = errors.New("opennotes: not found")        // 404
	ErrConflict        = errors.New("opennotes: conflict")         // 409
	ErrRateLimited     = errors.New("opennotes: rate limited")     // 429
	ErrInvalidArgument = errors.New("opennotes: invalid argument") // refused here; nothing was sent
)

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidArgument, fmt.Sprintf(format, args...))
}

// APIError is any answer that is no success, including a redirect and a 2xx
// that is not the resource asked for.
type APIError struct {
	StatusCode int
	Message    string        // what the server said: one line, without secrets
	Hint       string        // what to do about it, where the client can tell
	RetryAfter time.Duration // the delay that the server asked for, or 0
	Route      string        // such as "GET /api/public/v1/notes/{id}"
	Attempts   int           // how often a Client tried the call
	CallID     string        // the X-Request-ID of every attempt
}

// Error returns the fields on one line.
func (e *APIError) Error() string {
	status := strings.TrimSpace(fmt.Sprint(e.StatusCode, " ", http.StatusText(e.StatusCode)))
	text := status + ": " + e.Message
	if e.Hint != "" {
		text += "; " + e.Hint
	}
	if e.RetryAfter > 0 {
		text += "; retry after " + e.RetryAfter.String()
	}
	return describeFailure(e.Route, text, e.Attempts, e.CallID)
}

func describeFailure(route, text string, attempts int, callID string) string {
	text = "opennotes: " + strings.TrimPrefix(route+": "+text, ": ")
	switch attempts {
	case 0:
		return text
	case 1:
		return fmt.Sprintf("%s (1 attempt, X-Request-ID %s)", text, callID)
	}
	return fmt.Sprintf("%s (%d attempts, X-Request-ID %s)", text, attempts, callID)
}

// Is matches [ErrNotFound], [ErrConflict] and [ErrRateLimited] by status.
func (e *APIError) Is(target error) bool {
	switch e.StatusCode {
	case http.StatusNotFound:
		return target == ErrNotFound
	case http.StatusConflict:
		return target == ErrConflict
	case http.StatusTooManyRequests:
		return target == ErrRateLimited
	}
	return false
}

// AuthError is a 401.
type AuthError struct {
	*APIError
	MissingCredentials bool // no key arrived; otherwise the key is not valid
}

// PermissionError is a 403.
type PermissionError struct {
	*APIError
	MissingScope bool // the key is valid but lacks platform:adapter
}

// ValidationError is a 422.
type ValidationError struct {
	*APIError
	Fields []FieldError // empty when no one field is at fault, as with a move that is not allowed
}

// FieldError is one fault in a request.
type FieldError struct {
	Path    string // in the wire's names, such as "body.data.attributes.summary"
	Message string
}

// Unwrap returns the [*APIError].
func (e *AuthError) Unwrap() error { return e.APIError }

// Unwrap returns the [*APIError].
func (e *PermissionError) Unwrap() error { return e.APIError }

// Unwrap returns the [*APIError].
func (e *ValidationError) Unwrap() error { return e.APIError }

const maxErrorBytes = 64 << 10

// CheckResponse returns nil for a 2xx, which it leaves unread. Otherwise it reads
// up to 64 KiB of the body, and returns an [*AuthError], a [*PermissionError], a
// [*ValidationError] or an [*APIError], without the key. The caller closes the body.
func CheckResponse(resp *http.Response) error {
	if resp.StatusCode/100 == 2 {
		return nil
	}
	body, err := io.ReadAll(io.LimitReader(cmp.Or[io.ReadCloser](resp.Body, http.NoBody), maxErrorBytes))
	if err != nil {
		body = []byte("the body was cut off") // perhaps in the middle of an echoed key
	}
	return newRefusal(resp, body, resp.Header.Get("Location"))
}

// newRefusal builds the typed error for an answer that is no success. It quotes only
// the body and the location that it is given, so a caller can take secrets out first.
func newRefusal(resp *http.Response, body []byte, location string) error {
	req := cmp.Or(resp.Request, &http.Request{URL: &url.URL{}})
	message, fields := parseErrorBody(body)
	e := &APIError{
		StatusCode: resp.StatusCode,
		Route:      safeText(req, req.Method+" "+req.URL.Path, 200),
		Message:    cmp.Or(safeText(req, message, 500), safeText(req, string(body), 200), "no text in the body"),
	}
	e.RetryAfter, _ = retryAfter(resp.Header)
	switch e.StatusCode {
	case http.StatusUnauthorized:
		missing := strings.HasPrefix(message, "Missing authentication")
		e.Hint = "check that the API key is for this server, has scopes, and is neither revoked nor expired"
		if missing {
			e.Hint = "no key arrived: check that nothing on the way drops the Authorization header"
		}
		return &AuthError{APIError: e, MissingCredentials: missing}
	case http.StatusForbidden:
		missing := strings.Contains(message, "lacks required scope")
		if missing {
			e.Hint = "use a key with the platform:adapter scope"
		} else if strings.HasPrefix(message, "CSRF") {
			e.Hint = "no Bearer key arrived: check that nothing on the way drops the Authorization header"
		}
		return &PermissionError{APIError: e, MissingScope: missing}
	case http.StatusUnprocessableEntity:
		if strings.Contains(message, "valid UUID") {
			e.Hint = "pass the server's id (a resource's ID field), not the platform's"
		}
		for i, f := range fields {
			fields[i] = FieldError{Path: safeText(req, f.Path, 500), Message: safeText(req, f.Message, 500)}
		}
		return &ValidationError{APIError: e, Fields: fields}
	}
	if e.StatusCode/100 == 3 {
		e.Message = "redirected to " + cmp.Or(safeText(req, location, 500), "no location")
		e.Hint = "redirects are not followed, so correct the base URL"
	}
	return e
}

// parseErrorBody reads the server's four error bodies. Any other gives "".
func parseErrorBody(body []byte) (message string, fields []FieldError) {
	var doc struct {
		Detail         json.RawMessage // a text, or a list of faults
		Errors         []struct{ Title, Detail string }
		Error, Message string
	}
	var faults []struct {
		Loc []any // names and indexes
		Msg string
	}
	_ = json.Unmarshal(body, &doc) // what does not fit stays empty
	_ = json.Unmarshal(doc.Detail, &message)
	_ = json.Unmarshal(doc.Detail, &faults)

	var parts []string
	for _, fault := range faults {
		var path []string
		for _, step := range fault.Loc {
			path = append(path, fmt.Sprint(step))
		}
		if fault.Msg != "" {
			fields = append(fields, FieldError{Path: strings.Join(path, "."), Message: fault.Msg})
			parts = append(parts, strings.Join(path, ".")+": "+fault.Msg)
		}
	}
	for _, e := range doc.Errors {
		parts = append(parts, cmp.Or(e.Detail, e.Title))
	}
	return cmp.Or(message, strings.Join(parts, "; "), doc.Message, doc.Error), fields
}

// safeText makes foreign text fit for a log: short, on one line, without the key that req carried.
func safeText(req *http.Request, text string, limit int) string {
	bearer := strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer ")
	for _, key := range []string{bearer, req.Header.Get("X-Api-Key")} {
		if len(key) >= 6 { // a test key such as "k" would garble every message
			text = strings.NewReplacer(key, "[redacted]", url.QueryEscape(key), "[redacted]").Replace(text)
		}
	}
	words := strings.FieldsFunc(text, isInvisible)
	runes := []rune(strings.Join(words, " "))
	if len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return string(runes)
}

func isInvisible(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }

// retryAfter reads seconds or an HTTP date. Junk and overflow give false.
func retryAfter(h http.Header) (time.Duration, bool) {
	const maxSeconds = uint64(math.MaxInt64 / time.Second)
	value := strings.TrimSpace(h.Get("Retry-After"))
	seconds, err := strconv.ParseUint(value, 10, 64)
	if err == nil && seconds <= maxSeconds {
		return time.Duration(seconds) * time.Second, true
	}
	date, err := http.ParseTime(value)
	return max(time.Until(date), 0), err == nil
}
