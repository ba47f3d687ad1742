package webhook

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	maxBodyBytes = 2 << 20 // the server takes 1 MiB of evidence, and wraps it
	maxDepth     = 256     // orjson itself stops at 255
)

// parse reads a payload, and refuses any that two JSON parsers could read
// differently. Its numbers come back in the form that the signature covers.
func parse(body []byte) (map[string]any, error) {
	if len(body) > maxBodyBytes {
		return nil, ErrTooLarge
	}
	if len(body) == 0 {
		return nil, fmt.Errorf("%w: it is empty; a middleware may have read it already, "+
			"so mount the handler before that one, or restore the body", ErrMalformed)
	}
	if !utf8.Valid(body) || hasLoneSurrogate(body) {
		return nil, fmt.Errorf("%w: it is not valid Unicode", ErrMalformed)
	}
	dec := json.NewDecoder(bytes.NewReader(body))
	dec.UseNumber()
	value, err := parseValue(dec, 1)
	if err != nil {
		return nil, fmt.Errorf("%w: %w, near byte %d", ErrMalformed, err, dec.InputOffset())
	}
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%w: data follows the payload", ErrMalformed)
	}
	payload, ok := value.(map[string]any)
	if !ok {
		return nil, fmt.Errorf("%w: it is not a JSON object", ErrMalformed)
	}
	return payload, nil
}

func parseValue(dec *json.Decoder, depth int) (any, error) {
	token, err := dec.Token()
	if err != nil {
		return nil, err
	}
	switch token := token.(type) {
	case json.Number:
		return canonicalNumber(token)
	case json.Delim:
		if depth > maxDepth {
			return nil, fmt.Errorf("it is nested deeper than the limit of %d", maxDepth)
		}
		if token == '{' {
			return parseObject(dec, depth)
		}
		return parseList(dec, depth)
	}
	return token, nil
}

func parseObject(dec *json.Decoder, depth int) (any, error) {
	object := map[string]any{}
	for dec.More() {
		token, err := dec.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string) // the decoder allows nothing else here
		if _, repeated := object[key]; repeated {
			return nil, errors.New("a key is repeated")
		}
		if object[key], err = parseValue(dec, depth+1); err != nil {
			return nil, err
		}
	}
	_, err := dec.Token()
	return object, err
}

func parseList(dec *json.Decoder, depth int) (any, error) {
	list := []any{}
	for dec.More() {
		item, err := parseValue(dec, depth+1)
		if err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	_, err := dec.Token()
	return list, err
}

// hasLoneSurrogate finds the escapes that encoding/json would quietly turn into
// U+FFFD, which would let two different texts share a signature.
func hasLoneSurrogate(body []byte) bool {
	escapeAt := func(i int) rune {
		if i+6 > len(body) || body[i] != '\\' || body[i+1] != 'u' {
			return 0
		}
		unit, _ := strconv.ParseUint(string(body[i+2:i+6]), 16, 16)
		return rune(unit)
	}
	for i := 0; i < len(body); i++ {
		if body[i] != '\\' {
			continue
		}
		if unit := escapeAt(i); utf16.IsSurrogate(unit) {
			i += 6 // to where the pair's second half must be
			if utf16.DecodeRune(unit, escapeAt(i)) == unicode.ReplacementChar {
				return true
			}
		}
		i++ // past the escaped character, which may be a backslash
	}
	return false
}

// canonicalNumber leaves an integer alone. A float gets its shortest digits,
// written out from 0.00001 to below 1e16, and otherwise with a bare exponent.
func canonicalNumber(n json.Number) (json.Number, error) {
	if !strings.ContainsAny(string(n), ".eE") {
		return n, nil
	}
	f, err := n.Float64()
	if err != nil {
		return "", errors.New("a number is out of range")
	}
	size := math.Abs(f)
	isTiny := size != 0 && size < 1e-5
	if isTiny || size >= 1e16 {
		return json.Number(bareExponent.Replace(strconv.FormatFloat(f, 'e', -1, 64))), nil
	}
	if f == math.Trunc(f) {
		return json.Number(strconv.FormatFloat(f, 'f', -1, 64) + ".0"), nil
	}
	return json.Number(strconv.FormatFloat(f, 'f', -1, 64)), nil
}

var bareExponent = strings.NewReplacer("e+", "e", "e-0", "e-")

// appendCanonical writes a parsed value as orjson does with OPT_SORT_KEYS.
func appendCanonical(b []byte, value any) []byte {
	switch value := value.(type) {
	case bool:
		return strconv.AppendBool(b, value)
	case json.Number:
		return append(b, value...)
	case string:
		return appendText(b, value)
	case []any:
		b = append(b, '[')
		for i, item := range value {
			b = appendComma(b, i)
			b = appendCanonical(b, item)
		}
		return append(b, ']')
	case map[string]any:
		b = append(b, '{')
		for i, key := range slices.Sorted(maps.Keys(value)) { // by UTF-8 bytes
			b = appendComma(b, i)
			b = appendText(b, key)
			b = append(b, ':')
			b = appendCanonical(b, value[key])
		}
		return append(b, '}')
	}
	return append(b, "null"...)
}

func appendComma(b []byte, index int) []byte {
	if index == 0 {
		return b
	}
	return append(b, ',')
}

var shortEscapes = [256]string{'"': `\"`, '\\': `\\`, '\b': `\b`, '\f': `\f`, '\n': `\n`, '\r': `\r`, '\t': `\t`}

// appendText escapes only what JSON requires: <, &, DEL and U+2028 stay raw.
func appendText(b []byte, s string) []byte {
	b = append(b, '"')
	for _, c := range []byte(s) {
		switch {
		case shortEscapes[c] != "":
			b = append(b, shortEscapes[c]...)
		case c < 0x20:
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
