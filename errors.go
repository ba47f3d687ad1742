package opennotes

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
	"unicode"
)

// Sentinels, for [errors.Is].
var (
	ErrNotFound    = errors.New("opennotes: not found")    // 404
	ErrConflict    = errors.New("opennotes: conflict")     // 409
	ErrRateLimited = errors.New("opennotes: rate limited") // 429

	// ErrInvalidArgument marks a call that was refused here. Nothing was sent.
	ErrInvalidArgument = errors.New("opennotes: invalid argument")

	// ErrOutcomeUnknown marks a write that may or may not have happened. The
	// error matches its cause as well, so test for this one first.
	ErrOutcomeUnknown = errors.New("opennotes: the write may or may not have happened")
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
	Attempts   int           // how often the call was tried
	CallID     string        // the X-Request-ID of every attempt
}

// Error returns the fields on one line.
func (e *APIError) Error() string {
	text := strings.TrimSpace(fmt.Sprint(e.StatusCode, " ", http.StatusText(e.StatusCode))) + ": " + e.Message
	if e.Hint != "" {
		text += "; " + e.Hint
	}
	if e.RetryAfter > 0 {
		text += "; retry after " + e.RetryAfter.String()
	}
	return describeFailure(e.Route, text, e.Attempts, e.CallID)
}

func describeFailure(route, text string, attempts int, callID string) string {
	count := "1 attempt"
	if attempts != 1 {
		count = fmt.Sprint(attempts, " attempts")
	}
	return fmt.Sprintf("opennotes: %s: %s (%s, X-Request-ID %s)", route, text, count, callID)
}

// Is matches [ErrNotFound], [ErrConflict] and [ErrRateLimited] by status.
func (e *APIError) Is(target error) bool {
	return target == ErrNotFound && e.StatusCode == http.StatusNotFound ||
		target == ErrConflict && e.StatusCode == http.StatusConflict ||
		target == ErrRateLimited && e.StatusCode == http.StatusTooManyRequests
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

// ValidationError is a 422. Fields is empty when no one field is at fault, as
// with a move that an action's state does not allow.
type ValidationError struct {
	*APIError
	Fields []FieldError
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

// decodeError completes e from an answer and returns it as its most precise type.
func decodeError(e *APIError, header http.Header, body []byte, secrets []string) error {
	message, fields := parseErrorBody(body)
	if e.Message = safeText(message, 500, secrets); e.Message == "" {
		e.Message = excerpt(body, secrets)
	}
	switch {
	case e.StatusCode/100 == 3:
		e.Message = "redirected to " + cmp.Or(safeText(header.Get("Location"), 500, secrets), "no location")
		e.Hint = "redirects are not followed, so correct the base URL"
	case e.StatusCode == http.StatusUnauthorized && strings.HasPrefix(message, "Missing authentication"):
		e.Hint = "no key arrived: check that nothing on the way drops the Authorization header"
		return &AuthError{APIError: e, MissingCredentials: true}
	case e.StatusCode == http.StatusUnauthorized:
		e.Hint = "check that the API key is for this server, has scopes, and is neither revoked nor expired"
		return &AuthError{APIError: e}
	case e.StatusCode == http.StatusForbidden && strings.Contains(message, "lacks required scope"):
		e.Hint = "use a key with the platform:adapter scope"
		return &PermissionError{APIError: e, MissingScope: true}
	case e.StatusCode == http.StatusForbidden:
		if strings.HasPrefix(message, "CSRF") {
			e.Hint = "no Bearer key arrived: check that nothing on the way drops the Authorization header"
		}
		return &PermissionError{APIError: e}
	case e.StatusCode == http.StatusUnprocessableEntity:
		if strings.Contains(message, "valid UUID") {
			e.Hint = "pass the server's id (a resource's ID field), not the platform's"
		}
		for i, f := range fields {
			fields[i] = FieldError{Path: safeText(f.Path, 500, secrets), Message: safeText(f.Message, 500, secrets)}
		}
		return &ValidationError{APIError: e, Fields: fields}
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
		Loc []json.RawMessage // names and indexes
		Msg string
	}
	_ = json.Unmarshal(body, &doc) // what does not fit stays empty
	_ = json.Unmarshal(doc.Detail, &message)
	_ = json.Unmarshal(doc.Detail, &faults)

	var parts []string
	for _, fault := range faults {
		path := make([]string, len(fault.Loc))
		for i, step := range fault.Loc {
			if json.Unmarshal(step, &path[i]) != nil {
				path[i] = string(step)
			}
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

var (
	markup      = regexp.MustCompile(`(?is)<(?:style|script).*?(?:</(?:style|script)>|$)|<[a-z/!][^>]*>`)
	urlPassword = regexp.MustCompile(`(//[^/\s:@]*:)[^/\s]*@`)
)

// excerpt returns the start of a body of unknown form, such as a proxy's page.
func excerpt(body []byte, secrets []string) string {
	text := html.UnescapeString(markup.ReplaceAllString(redact(string(body), secrets), " "))
	return cmp.Or(safeText(text, 200, secrets), "no text in the body")
}

// safeText makes foreign text fit for a log: short, on one line, without secrets.
func safeText(text string, limit int, secrets []string) string {
	words := strings.FieldsFunc(redact(text, secrets), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	runes := []rune(strings.Join(words, " "))
	if len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return string(runes)
}

// redact hides URL passwords, and each secret in the forms that an echo takes.
func redact(text string, secrets []string) string {
	for _, secret := range secrets {
		if len(secret) < 6 { // only as a word of its own, or a test key "k" would garble every message
			text = regexp.MustCompile(`(^|\W)`+regexp.QuoteMeta(secret)+`($|\W)`).ReplaceAllString(text, "$1[redacted]$2")
			continue
		}
		inJSON, _ := json.Marshal(secret)
		quoted := fmt.Sprintf("%q", secret)
		for _, form := range []string{secret, url.QueryEscape(secret), url.PathEscape(secret), string(inJSON[1 : len(inJSON)-1]), quoted[1 : len(quoted)-1]} {
			text = strings.ReplaceAll(text, form, "[redacted]")
		}
	}
	return urlPassword.ReplaceAllString(text, "$1[redacted]@")
}
