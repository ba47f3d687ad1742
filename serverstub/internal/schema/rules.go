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
	"time"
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
		return flawf(kind, "Input should be '%s'", strings.Join(options, "' or '"))
	}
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
	if uuid.Validate(s) != nil {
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

// Boolean also accepts 0, 1 and words such as "yes".
func Boolean(value any) (any, *Flaw) {
	if b, ok := value.(bool); ok {
		return b, nil
	}
	s, ok := digits(value)
	switch strings.ToLower(s) {
	case "1", "1.0", "on", "t", "true", "y", "yes":
		return true, nil
	case "0", "0.0", "off", "f", "false", "n", "no":
		return false, nil
	}
	if _, isNumber := value.(json.Number); !ok || isNumber && !wholeNumber.MatchString(s) {
		return flawf("bool_type", "Input should be a valid boolean")
	}
	return flawf("bool_parsing", "Input should be a valid boolean")
}

var isoTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[Tt _](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)?(?:[Zz]|([+-]\d\d):?(\d\d))?)?$`)

// Moment accepts a date, a time (UTC without a zone), or a Unix time in seconds
// or milliseconds.
func Moment(value any) (any, *Flaw) {
	s, ok := digits(value)
	if !ok {
		return flawf("datetime_type", "Input should be a valid datetime")
	}
	if unix, err := strconv.ParseFloat(s, 64); err == nil && math.Abs(unix) < 2.5e14 {
		if math.Abs(unix) > 2e10 {
			unix /= 1000
		}
		return time.UnixMicro(int64(math.Round(unix * 1e6))), nil
	}
	return CalendarTime(s)
}

// CalendarTime accepts only a date or a time, so "2030" is no instant in 1970.
func CalendarTime(value any) (any, *Flaw) {
	s, _ := value.(string)
	if m := isoTime.FindStringSubmatch(s); m != nil {
		for i, otherwise := range []string{2: "00:00", ":00", "+00", "00"} {
			if m[i] == "" {
				m[i] = otherwise
			}
		}
		if t, err := time.Parse(time.RFC3339, m[1]+"T"+m[2]+m[3]+m[4]+":"+m[5]); err == nil {
			return t.Truncate(time.Microsecond), nil
		}
	}
	return flawf("datetime_from_date_parsing", "Input should be a valid datetime, such as 2030-01-02T15:04:05Z")
}

// Dictionary accepts any object that has the given keys.
func Dictionary(keys ...string) Rule {
	return func(value any) (any, *Flaw) {
		o, ok := value.(pyjson.Object)
		if !ok {
			return flawf("dict_type", "Input should be a valid dictionary")
		}
		for _, key := range keys {
			if _, present := o.Get(key); !present {
				return flawf("value_error", "Value error, the key '%s' is required", key)
			}
		}
		return o, nil
	}
}
