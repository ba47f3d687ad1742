package opennotes

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/go-querystring/query"
	"github.com/hashicorp/go-retryablehttp"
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
	secret     Secret // in the body, and so to be kept out of errors
	hints      []hint

	decode func(body []byte) error // reads a 2xx answer
	many   bool                    // the answer is a list, and may be large
}

// hint explains a status whose message from the server does not.
type hint struct {
	status int
	text   string
}

func (c *call) isWrite() bool {
	return c.method != http.MethodGet && c.method != http.MethodHead
}

// do is the one path that every call takes: check, encode, try until done.
func (c *Client) do(ctx context.Context, who Identity, op call) error {
	who, err := who.normalize()
	if err != nil {
		return err
	}
	callID, err := callIDFrom(ctx)
	if err != nil {
		return err
	}
	target, err := op.target(c.root)
	if err != nil {
		return err
	}
	req, err := retryablehttp.NewRequestWithContext(ctx, op.method, target, nil)
	if err != nil {
		return invalidf("the method or the path is not valid in HTTP")
	}
	req.Header["Accept"] = []string{"application/vnd.api+json, application/json"}
	req.Header["User-Agent"] = []string{c.userAgent}
	req.Header["X-Request-Id"] = []string{callID}
	if op.body != nil {
		body, err := op.encodeBody()
		if err != nil {
			return err
		}
		if err := req.SetBody(body); err != nil {
			return fmt.Errorf("opennotes: %w", err)
		}
		req.Header["Content-Type"] = []string{"application/json"}
	}
	x := exchange{client: c, call: op, who: who, callID: callID}
	return x.run(req)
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
		return nil, invalidf("the body is %d bytes as JSON, over the server's limit of %d KiB; shorten the text", len(body), limit>>10)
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
		return "", invalidf("the id given to ContextWithCallID must be at most 200 bytes of UTF-8 without control characters")
	}
	return id, nil
}
