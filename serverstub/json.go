package serverstub

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// object is a JSON object that keeps the order of its members, as Python does:
// the order of validation errors depends on it. A value is nil, a bool, string,
// int, float64, json.Number, []any or object.
type object []member

type member struct {
	name  string
	value any
}

// get returns the last member of that name.
func (o object) get(name string) (any, bool) {
	for _, m := range slices.Backward(o) {
		if m.name == name {
			return m.value, true
		}
	}
	return nil, false
}

// parseJSON fails only with a *json.SyntaxError.
func parseJSON(data []byte) (any, error) {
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
		o := object{}
		for dec.More() {
			name, _ := readValue(dec).(string)
			o = append(o, member{name, readValue(dec)})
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

// dialect is one of the two JSON writers that the server uses.
type dialect int

const (
	python dialect = iota // answers and the bodies of deliveries
	orjson                // what a signature covers; sorts keys
)

func (d dialect) append(b []byte, v any) []byte {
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
			b = d.append(b, item)
		}
		return append(b, ']')
	case object:
		if d == orjson {
			v = slices.SortedFunc(slices.Values(v), func(a, b member) int { return strings.Compare(a.name, b.name) })
		}
		b = append(b, '{')
		for i, m := range v {
			if i > 0 {
				b = append(b, ',')
			}
			b = d.append(append(appendString(b, m.name), ':'), m.value)
		}
		return append(b, '}')
	}
	return fmt.Append(b, v) // a bool or an integer
}

// float writes a value below 1e16. The database turns larger ones into integers.
func (d dialect) float(f float64) string {
	switch size := math.Abs(f); {
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	case d == python && size < 1e-4:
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
