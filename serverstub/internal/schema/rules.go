package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
)

// Rule converts a scalar as pydantic's lax mode does, or says what is wrong.
type Rule func(value any) (any, *Flaw)

// Flaw is a validation error's type, which programs match, and its message.
type Flaw struct{ Kind, Message string }

func flawf(kind, format string, args ...any) (any, *Flaw) {
	return nil, &Flaw{kind, fmt.Sprintf(format, args...)}
}

// Text accepts a string of a length in characters. A longest of 0 is no limit.
func Text(shortest, longest int) Rule {
	return func(value any) (any, *Flaw) {
		s, ok := value.(string)
		switch n := utf8.RuneCountInString(s); {
		case !ok:
			return flawf("string_type", "Input should be a valid string")
		case n < shortest:
			return flawf("string_too_short", "String should have at least %d character", shortest)
		case longest > 0 && n > longest:
			return flawf("string_too_long", "String should have at most %d characters", longest)
		}
		return s, nil
	}
}

// AnyText accepts a string of any length.
var AnyText = Text(0, 0)

// Literal is [OneOf] for a field that the server declares with no enum.
func Literal(options ...string) Rule { return choice("literal_error", options) }

// OneOf accepts the members of an enum.
func OneOf(options ...string) Rule { return choice("enum", options) }

func choice(kind string, options []string) Rule {
	return func(value any) (any, *Flaw) {
		if s, ok := value.(string); ok && slices.Contains(options, s) {
			return s, nil
		}
		return flawf(kind, "Input should be %s", listChoices(options))
	}
}

// listChoices writes 'a', 'b' or 'c', as pydantic does. Bots show that message to members,
// so give each enum's values in the server's order.
func listChoices(options []string) string {
	last := len(options) - 1
	if last == 0 {
		return "'" + options[0] + "'"
	}
	return "'" + strings.Join(options[:last], "', '") + "' or '" + options[last] + "'"
}

// ID accepts a UUID in any of its spellings, and returns the usual one.
func ID(value any) (any, *Flaw) {
	s, ok := value.(string)
	if !ok {
		return flawf("uuid_type", "UUID input should be a string")
	}
	if s, ok = UUID(s); !ok {
		return flawf("uuid_parsing", "Input should be a valid UUID")
	}
	return s, nil
}

// UUID is [ID] for a text that a handler parses for itself.
func UUID(s string) (usual string, ok bool) {
	unknownPrefix := strings.Contains(s, ":") && !strings.HasPrefix(s, "urn:uuid:") // such as URN:UUID:
	if uuid.Validate(s) != nil || unknownPrefix {
		return "", false
	}
	return uuid.MustParse(s).String(), true
}

// digits returns a JSON number or a string as text to parse.
func digits(value any) (string, bool) {
	switch v := value.(type) {
	case json.Number:
		return string(v), true
	case string:
		return strings.TrimSpace(v), true
	}
	return "", false
}

func inRange[N int | float64](n, least, most N) (any, *Flaw) {
	switch {
	case n < least:
		return flawf("greater_than_equal", "Input should be greater than or equal to %v", least)
	case n <= most:
		return n, nil
	}
	return flawf("less_than_equal", "Input should be less than or equal to %v", most)
}

var wholeNumber = regexp.MustCompile(`^([+-]?\d+(?:_\d+)*)(?:\.0+)?$`)

// Integer clamps what does not fit an int.
func Integer(least, most int) Rule {
	return func(value any) (any, *Flaw) {
		s, _ := digits(value)
		match := wholeNumber.FindStringSubmatch(s)
		if match == nil {
			return flawf("int_parsing", "Input should be a valid integer")
		}
		n, _ := strconv.Atoi(strings.ReplaceAll(match[1], "_", ""))
		return inRange(n, least, most)
	}
}

// Fraction accepts a number from 0 to 1.
func Fraction(value any) (any, *Flaw) {
	if b, ok := value.(bool); ok {
		return map[bool]float64{true: 1}[b], nil
	}
	s, ok := digits(value)
	if !ok {
		return flawf("float_type", "Input should be a valid number")
	}
	f, err := strconv.ParseFloat(s, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return flawf("float_parsing", "Input should be a valid number")
	}
	return inRange(f, 0, 1)
}

// Boolean also accepts 0, 1 and words such as "yes". The texts "1.0" and "0.0",
// which the server refuses, pass because a seed file may hold them.
func Boolean(value any) (any, *Flaw) {
	switch value := value.(type) {
	case bool:
		return value, nil
	case json.Number:
		switch f, _ := value.Float64(); {
		case f == 0 || f == 1:
			return f == 1, nil
		case f == math.Trunc(f) && math.Abs(f) < 1<<63:
			return flawf("bool_parsing", "Input should be a valid boolean")
		}
	case string:
		switch strings.ToLower(value) {
		case "1", "1.0", "on", "t", "true", "y", "yes":
			return true, nil
		case "0", "0.0", "off", "f", "false", "n", "no":
			return false, nil
		}
		return flawf("bool_parsing", "Input should be a valid boolean")
	}
	return flawf("bool_type", "Input should be a valid boolean")
}

var notDictionary = &Flaw{"dict_type", "Input should be a valid dictionary"}

// Dictionary accepts any object that has the given keys, once its top-level keys
// are trimmed.
func Dictionary(keys ...string) Rule {
	return func(value any) (any, *Flaw) {
		o, ok := value.(pyjson.Object)
		if !ok {
			return nil, notDictionary
		}
		for i, m := range o {
			o[i].Name = strings.TrimSpace(m.Name)
		}
		for _, key := range keys {
			if _, present := o.Get(key); !present {
				return flawf("value_error", "Value error, the key '%s' is required", key)
			}
		}
		return o, nil
	}
}
