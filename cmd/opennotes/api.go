package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

const apiHelp = `Usage: opennotes api -platform NAME -scope ID -user ID METHOD PATH

api sends one call with the key and the identity's headers, and prints the answer's JSON,
that of a refusal too. It never repeats a call. PATH follows the base URL, and may have a
query. POST, PUT and PATCH send standard input as their JSON body, unless it is empty or
a terminal.

It checks no role and no community, and nor does the server: a call can read, change or
delete what belongs to anyone, and a list holds every community's rows unless you filter it.

Examples:
  opennotes api -platform discourse -scope my-forum -user 42 GET '/api/public/v1/notes?page[size]=5'

  # Register a forum.
  echo '{"platform": "discourse", "platform_community_server_id": "my-forum", "name": "My Forum"}' |
    opennotes api -platform discourse -scope my-forum -user 42 POST /api/v1/community-servers
`

const maxBodyBytes = 1 << 20 // the server's limit

func (c command) api(ctx context.Context, args []string) error {
	who, operands, err := c.parseFlags(args, apiHelp)
	if err != nil {
		return err
	}
	if len(operands) != 2 {
		return usagef("api takes a METHOD and a PATH, and a body on standard input")
	}
	if err := who.Validate(); err != nil {
		return usagef("%w", err)
	}
	if err := c.checkBaseURL(); err != nil {
		return err
	}
	answer := &recorder{next: c.transport}
	client, err := c.newClient(answer)
	if err != nil {
		return err
	}
	call, err := newCall(operands[0], operands[1], c.stdin)
	if err != nil {
		return err
	}

	err = client.Do(ctx, who, call, nil)
	if errors.Is(err, opennotes.ErrNotFound) && !strings.HasPrefix(call.Path, "/api/") {
		err = fmt.Errorf("%w; give the whole path, as in /api/public/v1/notes", err)
	}
	return errors.Join(err, printJSON(c.stdout, answer.body.Bytes()))
}

func newCall(method, target string, stdin io.Reader) (opennotes.RawCall, error) {
	path, rawQuery, _ := strings.Cut(target, "?")
	call := opennotes.RawCall{Method: strings.ToUpper(method), Path: path}
	if !strings.HasPrefix(path, "/") {
		return call, usagef("PATH comes after METHOD and starts with a slash, as in GET /api/public/v1/notes")
	}
	var err error
	call.Query, err = url.ParseQuery(rawQuery)
	if err != nil {
		return call, usagef("the query in PATH must be URL-encoded: %w", err)
	}

	switch call.Method {
	case http.MethodGet, http.MethodDelete: // standard input may be a shell loop's, so it is left unread
		return call, nil
	case http.MethodPost, http.MethodPut, http.MethodPatch:
		body, err := readBody(stdin)
		if body != nil { // a nil RawMessage would be sent as null
			call.Body = body
		}
		return call, err
	}
	return call, usagef("METHOD must be GET, POST, PUT, PATCH or DELETE")
}

// readBody returns nil for an empty input.
func readBody(stdin io.Reader) (json.RawMessage, error) {
	input, err := io.ReadAll(io.LimitReader(stdin, maxBodyBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the body from standard input: %w", err)
	case len(input) > maxBodyBytes:
		return nil, errors.New("the body on standard input is over the server's limit of 1 MiB; shorten it")
	case len(bytes.TrimSpace(input)) == 0:
		return nil, nil
	}
	var body json.RawMessage
	if err := json.Unmarshal(input, &body); err != nil {
		return nil, fmt.Errorf("the body on standard input must be one JSON value, so nothing was sent: %w", err)
	}
	return body, nil
}

// printJSON keeps the order of keys and the digits of numbers. It prints nothing of a body
// that is not JSON: the client's error quotes that.
func printJSON(w io.Writer, body []byte) error {
	if !json.Valid(body) {
		return nil
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, bytes.TrimSpace(body), "", "  "); err != nil {
		return err
	}
	if _, err := fmt.Fprintln(w, indented.String()); err != nil {
		return fmt.Errorf("the call was answered, but printing the answer failed: %w", err)
	}
	return nil
}

// recorder keeps the body of one call's answer as the client reads it. Client.Do does not
// return the body of a refusal, and cannot decode an empty one.
type recorder struct {
	next http.RoundTripper
	body bytes.Buffer
}

func (r *recorder) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := r.next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	resp.Body = struct {
		io.Reader
		io.Closer
	}{io.TeeReader(resp.Body, &r.body), resp.Body}
	return resp, nil
}
