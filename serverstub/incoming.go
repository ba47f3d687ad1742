package serverstub

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// incoming is one call on its way through the stub.
type incoming struct {
	*http.Request
	raw      []byte
	tooLarge bool
	query    object

	route  *route // nil if none matches
	pathID string

	now time.Time
	key *apiKey            // nil if no valid one came
	who opennotes.Identity // zero if none was resolved

	in         schema.Values // the checked query and body; of a JSON:API body, its attributes
	bodyID     string
	unstorable bool

	// stillExists is set by a write that would make a double if it were repeated.
	stillExists func() bool
	answerLost  bool

	brokenRules []FindingKind // the permissions that a successful write lacked
}

func receive(r *http.Request) (*incoming, error) {
	c := &incoming{Request: r, query: parseQuery(r.URL.RawQuery)}
	c.route, c.pathID = findRoute(r.Method, r.URL.Path)
	if r.Body == nil {
		return c, nil
	}
	limit := int64(1 << 20)
	if strings.Contains(r.URL.Path, "/notes") {
		limit = 100 << 10
	} else if strings.Contains(r.URL.Path, "/webhooks") {
		limit = 5 << 20
	}
	var err error
	c.raw, err = io.ReadAll(io.LimitReader(r.Body, limit+1))
	c.tooLarge = int64(len(c.raw)) > limit
	if c.tooLarge {
		_, _ = io.CopyN(io.Discard, r.Body, 8<<20) // a client that is still sending would miss the 413
	}
	return c, err
}

// parseQuery keeps the order, which links repeat, and takes a bad escape as text.
func parseQuery(raw string) object {
	unescape := func(s string) string {
		if plain, err := url.QueryUnescape(s); err == nil {
			s = plain
		}
		return strings.ToValidUTF8(s, "\uFFFD")
	}
	var query object
	for pair := range strings.SplitSeq(raw, "&") {
		if name, value, _ := strings.Cut(pair, "="); pair != "" {
			query = append(query, member{unescape(name), unescape(value)})
		}
	}
	return query
}

func (c *incoming) origin() string {
	if proto := c.Header.Get("X-Forwarded-Proto"); proto == "http" || proto == "https" {
		return proto + "://" + c.Host
	}
	if c.TLS != nil {
		return "https://" + c.Host
	}
	return "http://" + c.Host
}

func (c *incoming) url() string { return c.urlWith(c.URL.Path) }

func (c *incoming) urlWith(path string) string {
	if c.URL.RawQuery == "" {
		return c.origin() + path
	}
	return c.origin() + path + "?" + c.URL.RawQuery
}

func (c *incoming) isWrite() bool {
	return slices.Contains([]string{http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}, c.Method)
}

// parseBody returns nil for no body, and the bytes for one not declared as JSON.
func (c *incoming) parseBody() (any, *reply) {
	switch {
	case c.route.body == nil || len(c.raw) == 0:
		return nil, nil
	case !declaresJSON(c.Header.Get("Content-Type")):
		return c.raw, nil
	case !utf8.Valid(c.raw):
		return nil, refuse(detailError(http.StatusBadRequest, "There was an error parsing the body"))
	}
	body, err := pyjson.ParseLax(bytes.TrimPrefix(c.raw, []byte("\uFEFF")))
	if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
		return nil, refuse(validationError(schema.Violation{
			Place: []any{"body", int(syntax.Offset)}, Flaw: schema.Flaw{Kind: "json_invalid", Message: "JSON decode error"},
		}))
	}
	return body, nil
}

// declaresJSON takes a missing content type for JSON, as the server does.
func declaresJSON(contentType string) bool {
	if contentType == "" {
		return true
	}
	media, _, _ := mime.ParseMediaType(contentType)
	subtype, isApplication := strings.CutPrefix(media, "application/")
	isJSON := subtype == "json" || strings.HasSuffix(subtype, "+json")
	return isApplication && isJSON
}

func refuse(r reply) *reply { return &r }
