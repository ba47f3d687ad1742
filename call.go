package opennotes

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/url"
	"strings"

	"github.com/google/go-querystring/query"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

// The server's limits on a request's body.
const (
	maxBodyBytes     = 1 << 20
	maxNoteBodyBytes = 100 << 10
)

// call describes one operation. Every method builds one and hands it to do.
type call struct {
	method string
	route  string // the path, with {id} where id goes; errors and logs show it as it is
	id     string
	query  url.Values
	body   any // sent as JSON

	repeatable bool   // a write that does no harm when it arrives twice
	rolledBack string // the message of a 500 by which the server says that it stored nothing
	secret     Secret // in the body, and so to be kept out of errors
	hints      hints

	decode func(body []byte) error // reads a 2xx answer
	many   bool                    // the answer is a list, and may be large
}

// hints explain the statuses whose message from the server does not.
type hints map[int]string

// fetch makes a call, and returns what decode makes of its answer.
func fetch[T any](ctx context.Context, c *Client, as actor, op call, decode func([]byte) (T, error)) (T, error) {
	var result, none T
	op.decode = func(body []byte) (err error) {
		result, err = decode(body)
		return err
	}
	if err := c.do(ctx, as, op); err != nil {
		return none, err
	}
	return result, nil
}

// fetchOne makes a call whose answer is one resource.
func fetchOne[W jsonapi.Wire[T], T any](ctx context.Context, c *Client, as actor, op call) (*T, error) {
	return fetch(ctx, c, as, op, jsonapi.One[W])
}

// fetchPage makes a call whose answer is a list of resources.
func fetchPage[W jsonapi.Wire[T], T any](ctx context.Context, c *Client, as actor, op call) (*Page[T], error) {
	op.many = true
	return fetch(ctx, c, as, op, func(body []byte) (*Page[T], error) {
		items, total, err := jsonapi.Many[W](body)
		return &Page[T]{items, total}, err
	})
}

// rowsOf takes a page apart, for package paging.
func rowsOf[T any](page *Page[T], err error) ([]*T, int, error) {
	if err != nil {
		return nil, 0, err
	}
	return page.Items, page.Total, nil
}

// plain decodes an answer that is not JSON:API. whole tells it from any other JSON.
func plain[T any](whole func(T) bool) func([]byte) (T, error) {
	return func(body []byte) (result T, err error) {
		if err := json.Unmarshal(body, &result); err != nil {
			return result, err
		}
		if !whole(result) {
			return result, errors.New("not the resource")
		}
		return result, nil
	}
}

// expectNoContent keeps a login page from passing as a success with no body.
func expectNoContent(body []byte) error {
	if len(body) > 0 {
		return errors.New("a body where none belongs")
	}
	return nil
}

func (c *call) target(root string) (string, error) {
	target := root + c.route
	if before, after, found := strings.Cut(c.route, "{id}"); found {
		if strings.TrimSpace(c.id) == "" || c.id == "." || c.id == ".." {
			return "", invalidf("%q is not an id; pass the ID of the resource", c.id)
		}
		target = root + before + url.PathEscape(c.id) + after
	}
	if len(c.query) > 0 {
		target += "?" + c.query.Encode()
	}
	return target, nil
}

func (c *call) encodeBody() ([]byte, error) {
	if c.body == nil {
		return nil, nil
	}
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false) // or a post full of markup would outgrow the limit
	if err := enc.Encode(c.body); err != nil {
		return nil, invalidf("the body cannot be written as JSON: %v", err)
	}
	body := bytes.TrimSuffix(buf.Bytes(), []byte("\n"))
	limit := maxBodyBytes
	if strings.Contains(c.route, "/notes") {
		limit = maxNoteBodyBytes
	}
	if len(body) > limit {
		return nil, invalidf("the body is %d bytes as JSON, over the server's limit of %d KiB; shorten the text",
			len(body), limit>>10)
	}
	return body, nil
}

// encodeQuery joins structs with url tags into one query.
func encodeQuery(structs ...any) url.Values {
	all := url.Values{}
	for _, s := range structs {
		values, _ := query.Values(s) // fails only for what is not a struct
		for name, value := range values {
			all[name] = value
		}
	}
	return all
}

type callIDKey struct{}

// ContextWithCallID makes calls under ctx send id as X-Request-ID, in place of a
// random one. The server logs it, and errors and log lines here show it. It may
// hold up to 200 bytes, and no control character.
func ContextWithCallID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, callIDKey{}, strings.TrimSpace(id))
}

func callIDFrom(ctx context.Context) (string, error) {
	id, _ := ctx.Value(callIDKey{}).(string)
	if id == "" {
		var random [16]byte // it has to be distinct, not secret
		binary.BigEndian.PutUint64(random[:8], rand.Uint64())
		binary.BigEndian.PutUint64(random[8:], rand.Uint64())
		return hex.EncodeToString(random[:]), nil
	}
	if len(id) > 200 || !isHeaderText(id) {
		return "", invalidf("the id given to ContextWithCallID must be " +
			"at most 200 bytes of UTF-8 without control characters")
	}
	return id, nil
}
