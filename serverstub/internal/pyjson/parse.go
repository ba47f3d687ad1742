package pyjson

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
)

// Parse reads one value. Python keeps half of a surrogate pair, which UTF-8 cannot
// hold, so such a string comes back as invalid UTF-8. Parse fails only with a
// *json.SyntaxError.
func Parse(data []byte) (any, error) {
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, err
	}
	r := reader{data, json.NewDecoder(bytes.NewReader(data))}
	r.UseNumber()
	return r.value(), nil
}

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|Infinity`)

// ParseLax is [Parse], but also takes Python's NaN and Infinity. Both become a
// number too large for a float, which every rule refuses as it would them.
func ParseLax(data []byte) (any, error) {
	if value, err := Parse(data); err == nil {
		return value, nil
	}
	return Parse(stringOrNonFinite.ReplaceAllFunc(data, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte("1e999")
	}))
}

// reader reads input that is known to be valid.
type reader struct {
	data []byte
	*json.Decoder
}

func (r reader) value() any {
	start := r.InputOffset()
	token, _ := r.Token()
	switch token {
	case json.Delim('{'):
		o := Object{}
		for r.More() {
			name, _ := r.value().(string)
			o = append(o, Member{name, r.value()})
		}
		token = o
	case json.Delim('['):
		list := []any{}
		for r.More() {
			list = append(list, r.value())
		}
		token = list
	default:
		if s, ok := token.(string); ok && strings.Contains(s, "\uFFFD") && hasHalfPair(r.data[start:r.InputOffset()]) {
			return strings.ReplaceAll(s, "\uFFFD", "\xff")
		}
		return token
	}
	_, _ = r.Token() // the closing bracket
	return token
}

// escape matches a whole pair, half of one (as its group), or any other escape.
var escape = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\.`)

func hasHalfPair(literal []byte) bool {
	for _, match := range escape.FindAllSubmatch(literal, -1) {
		if match[1] != nil {
			return true
		}
	}
	return false
}
