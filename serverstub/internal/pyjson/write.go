package pyjson

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Dialect is one of the two JSON writers that the server uses.
type Dialect int

// The dialects.
const (
	Python Dialect = iota // answers and the bodies of deliveries
	Orjson                // what a signature covers; sorts keys
)

// Append writes a value at the end of b.
func (d Dialect) Append(b []byte, v any) []byte {
	switch v := v.(type) {
	case nil:
		return append(b, "null"...)
	case string:
		return appendString(b, v)
	case float64:
		return append(b, d.float(v)...)
	case []any:
		b = append(b, '[')
		for i, item := range v {
			if i > 0 {
				b = append(b, ',')
			}
			b = d.Append(b, item)
		}
		return append(b, ']')
	case Object:
		if d == Orjson {
			v = slices.SortedFunc(slices.Values(v), func(a, b Member) int { return strings.Compare(a.Name, b.Name) })
		}
		b = append(b, '{')
		for i, m := range v {
			if i > 0 {
				b = append(b, ',')
			}
			b = d.Append(append(appendString(b, m.Name), ':'), m.Value)
		}
		return append(b, '}')
	}
	return fmt.Append(b, v) // a bool or an integer
}

// float writes a value below 1e16. The database turns larger ones into integers.
func (d Dialect) float(f float64) string {
	switch size := math.Abs(f); {
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	case d == Python && size < 1e-4:
		return strconv.FormatFloat(f, 'e', -1, 64)
	case size < 1e-5:
		return strings.Replace(strconv.FormatFloat(f, 'e', -1, 64), "e-0", "e-", 1)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

func appendString(b []byte, s string) []byte {
	b = append(b, '"')
	for _, c := range []byte(strings.ToValidUTF8(s, "\uFFFD")) {
		if c >= ' ' && c != '"' && c != '\\' {
			b = append(b, c)
		} else if i := strings.IndexByte("\"\\\b\f\n\r\t", c); i >= 0 {
			b = append(b, '\\', `"\bfnrt`[i])
		} else {
			b = fmt.Appendf(b, `\u%04x`, c)
		}
	}
	return append(b, '"')
}
