// Package pyjson reads and writes JSON as the server's Python does.
package pyjson

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Object is a JSON object that keeps the order of its members, as Python does:
// the order of validation errors depends on it. A value is nil, a bool, string,
// int, float64, json.Number, []any or Object.
type Object []Member

// Member is a name and its value. As an alias, it may be written without field names.
type Member = struct {
	Name  string
	Value any
}

// Get returns the last member of that name.
func (o Object) Get(name string) (any, bool) {
	for _, m := range slices.Backward(o) {
		if m.Name == name {
			return m.Value, true
		}
	}
	return nil, false
}

// Parse fails only with a *json.SyntaxError.
func Parse(data []byte) (any, error) {
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, err
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	return readValue(dec), nil
}

// readValue reads from input that is known to be valid.
func readValue(dec *json.Decoder) any {
	token, _ := dec.Token()
	switch token {
	case json.Delim('{'):
		o := Object{}
		for dec.More() {
			name, _ := readValue(dec).(string)
			o = append(o, Member{name, readValue(dec)})
		}
		token = o
	case json.Delim('['):
		list := []any{}
		for dec.More() {
			list = append(list, readValue(dec))
		}
		token = list
	default:
		return token
	}
	_, _ = dec.Token() // the closing bracket
	return token
}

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
