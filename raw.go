package opennotes

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

// RawCall describes a call for [Client.Do].
type RawCall struct {
	Method string // the default is GET

	// Path is appended to the base URL, so it starts with /api/. Escape each
	// value in it with [url.PathEscape]. Errors and logs show it.
	Path  string
	Query url.Values
	Body  any // sent as JSON, unless nil

	// Repeatable marks a write that does no harm when it arrives twice. Without
	// it, an attempt that may have arrived is never repeated.
	Repeatable bool
}

// Do calls a route that the client does not wrap, with the same key, identity,
// retries and errors as any other call, and only under the base URL. Unless out
// is nil, it must be a pointer, and the answer's JSON is decoded into it.
// Numbers in an interface value become [encoding/json.Number].
//
// Do adds no community filter to a list, and checks no id or role.
func (c *Client) Do(ctx context.Context, who Identity, raw RawCall, out any) error {
	as, err := who.check()
	if err != nil {
		return err
	}
	if !isPlainPath(raw.Path) {
		return invalidf("Path must be an escaped path such as /api/v2/notes, " +
			"with no host, dot segment or query; parameters go in Query")
	}
	if out != nil && !isPointer(out) {
		return invalidf("out must be a pointer, or nil")
	}
	return c.do(ctx, as, call{
		method:     strings.ToUpper(cmp.Or(raw.Method, http.MethodGet)),
		route:      raw.Path,
		query:      raw.Query,
		body:       raw.Body,
		repeatable: raw.Repeatable,
		many:       true,
		decode:     func(body []byte) error { return decodeRaw(body, out) },
	})
}

// isPlainPath reports whether an escaped path stays under the base URL, and holds
// no query, fragment or unfilled {placeholder}.
func isPlainPath(escaped string) bool {
	if !strings.HasPrefix(escaped, "/") || strings.ContainsAny(escaped, "?#{") {
		return false
	}
	path, err := url.PathUnescape(escaped)
	if err != nil {
		return false
	}
	namesHost := strings.HasPrefix(path, "//")
	segments := strings.Split(strings.ReplaceAll(path, `\`, "/"), "/") // some proxies read \ as /
	hasDotSegment := slices.Contains(segments, "..") || slices.Contains(segments, ".")
	return !namesHost && !hasDotSegment
}

func isPointer(out any) bool {
	v := reflect.ValueOf(out)
	return v.Kind() == reflect.Pointer && !v.IsNil()
}

func decodeRaw(body []byte, out any) error {
	switch {
	case out != nil && len(body) == 0:
		return errors.New("no body to decode")
	case out != nil:
		return jsonapi.UnmarshalExact(body, out)
	case len(body) > 0: // even unwanted, it shows whether the API answered
		return jsonapi.UnmarshalExact(body, new(any))
	}
	return nil
}
