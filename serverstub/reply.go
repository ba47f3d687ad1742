package serverstub

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

type (
	object = pyjson.Object
	member = pyjson.Member
)

const (
	plainJSON = "application/json"
	jsonAPI   = "application/vnd.api+json"
)

// reply is an answer. Its body shares nothing that changes, so it is written
// after the lock is released.
type reply struct {
	status      int
	contentType string
	header      http.Header
	body        any    // a JSON value, or []byte to send as it is, or nil for none
	reason      string // of a refusal, for the log
}

func (r reply) write(w http.ResponseWriter, truncate bool) {
	body, raw := r.body.([]byte)
	if !raw && r.body != nil {
		body = pyjson.Python.Append(make([]byte, 0, 1024), r.body)
	}
	if r.contentType != "" {
		w.Header().Set("Content-Type", r.contentType)
	}
	for name, value := range r.header {
		w.Header()[http.CanonicalHeaderKey(name)] = value
	}
	if len(body) > 0 {
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	if !truncate {
		w.WriteHeader(r.status)
		_, _ = w.Write(body) // the caller may have gone
		return
	}
	if len(body) > 0 {
		w.WriteHeader(r.status)
		_, _ = w.Write(body[:len(body)/2])
		_ = http.NewResponseController(w).Flush()
	}
	panic(http.ErrAbortHandler)
}

func plain(status int, body any) reply {
	return reply{status: status, contentType: plainJSON, body: body}
}

// The server has four forms of error, and which one it uses depends on the route.

func detailError(status int, format string, args ...any) reply {
	detail := fmt.Sprintf(format, args...)
	return reply{status: status, contentType: plainJSON, body: object{{"detail", detail}}, reason: detail}
}

func apiError(status int, format string, args ...any) reply {
	detail := fmt.Sprintf(format, args...)
	entry := object{{"status", strconv.Itoa(status)}, {"title", http.StatusText(status)}, {"detail", detail}, {"source", nil}}
	return reply{status: status, contentType: jsonAPI, body: object{{"errors", []any{entry}}, version}, reason: detail}
}

func codeError(status int, code, message string, more ...member) reply {
	body := append(object{{"error", code}, {"message", message}}, more...)
	return reply{status: status, contentType: plainJSON, body: body, reason: message}
}

// maskedNames are hidden by the server in the place of a validation error.
var maskedNames = []string{
	"password", "current_password", "new_password", "hashed_password", "secret", "token", "api_key", "refresh_token",
}

func validationError(violations ...schema.Violation) reply {
	var entries []any
	for _, v := range violations {
		loc := slices.Clone(v.Place)
		for i, step := range loc {
			if name, ok := step.(string); ok && slices.Contains(maskedNames, strings.ToLower(name)) {
				loc[i] = "********"
			}
		}
		entries = append(entries, object{{"type", v.Kind}, {"loc", loc}, {"msg", v.Message}})
	}
	return plain(http.StatusUnprocessableEntity, object{{"detail", entries}}).because(schema.Describe(violations))
}

// because gives the log the cause that the real server keeps to itself.
func (r reply) because(reason string) reply {
	r.reason = reason
	return r
}

const unstorable = "a text is too long for its column, or holds NUL"

// failed is the 500 of a handler that caught a database error.
func failed(task, reason string) reply {
	return apiError(http.StatusInternalServerError, "Failed to %s", task).because(reason)
}

// crashed is the 500 of a handler that did not.
func crashed(reason string) reply {
	return codeError(http.StatusInternalServerError, "internal_server_error", "An unexpected error occurred",
		member{"details", nil}).because(reason)
}

var version = member{"jsonapi", object{{"version", "1.1"}}}

func resource(kind, id string, attributes object) object {
	return object{{"type", kind}, {"id", id}, {"attributes", attributes}}
}

func success(status int, data any, more ...member) reply {
	return reply{status: status, contentType: jsonAPI, body: append(object{{"data", data}, version}, more...)}
}

func selfLink(self string) member {
	return member{"links", object{{"self", self}, {"first", nil}, {"last", nil}, {"prev", nil}, {"next", nil}, {"describedby", nil}}}
}

func (c *incoming) ok(data any) reply {
	return success(http.StatusOK, data, selfLink(c.url()))
}

func (c *incoming) created(id string, data object) reply {
	return success(http.StatusCreated, data, selfLink(c.url()+"/"+id))
}

// stamp writes a time as Python does, and the zero time as null.
func stamp(t time.Time, zone string) any {
	switch {
	case t.IsZero():
		return nil
	case t.Nanosecond() == 0:
		return t.Format("2006-01-02T15:04:05") + zone
	}
	return t.Format("2006-01-02T15:04:05.000000") + zone
}
