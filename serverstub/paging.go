package serverstub

import (
	"fmt"
	"math"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// paged describes the query of a list that comes in numbered pages.
func paged(filters ...schema.Field) []schema.Field {
	return append([]schema.Field{
		{Name: "page[number]", Rule: schema.Integer(1, math.MaxInt)},
		{Name: "page[size]", Rule: schema.Integer(1, 100)},
	}, filters...)
}

func page[T listed](c *incoming, task string, rows []T) reply {
	number, size := c.in.IntOr("page[number]", 1), c.in.IntOr("page[size]", 20)
	if c.unstorable || number >= math.MaxInt/size {
		return failed(task, "a filter holds NUL, or the page number is out of range")
	}
	// The server repeats the other parameters decoded, each once.
	var others strings.Builder
	last := map[string]any{}
	for _, m := range c.query {
		last[m.Name] = m.Value
	}
	for _, m := range c.query {
		if value, pending := last[m.Name]; pending && !strings.HasPrefix(m.Name, "page[") {
			fmt.Fprint(&others, m.Name, "=", value, "&")
			delete(last, m.Name)
		}
	}
	link := func(n int, exists bool) any {
		if !exists {
			return nil
		}
		return fmt.Sprintf("%s%s?%spage[number]=%d&page[size]=%d", c.origin(), c.URL.Path, others.String(), n, size)
	}
	pages := (len(rows) + size - 1) / size
	return success(http.StatusOK, newest(rows, (number-1)*size, size),
		member{"links", object{
			{"self", link(number, true)}, {"first", link(1, pages > 0)}, {"last", link(pages, pages > 0)},
			{"prev", link(number-1, number > 1)}, {"next", link(number+1, number < pages)}, {"describedby", "/api/v2/openapi.json"},
		}},
		member{"meta", object{{"count", len(rows)}, {"page", nil}, {"pages", nil}, {"limit", nil}, {"offset", nil}}})
}
