package serverstub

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
)

// rule converts a scalar as pydantic's lax mode does, or says what is wrong.
type rule func(value any) (any, *flaw)

// flaw is a validation error's type, which programs match, and its message.
type flaw struct{ kind, message string }

func flawf(kind, format string, args ...any) (any, *flaw) {
	return nil, &flaw{kind, fmt.Sprintf(format, args...)}
}

// text accepts a string of a length in characters. A longest of 0 is no limit.
func text(shortest, longest int) rule {
	return func(value any) (any, *flaw) {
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

var anyText = text(0, 0)

func literal(options ...string) rule { return choice("literal_error", options) }

func oneOf(options ...string) rule { return choice("enum", options) }

func choice(kind string, options []string) rule {
	return func(value any) (any, *flaw) {
		if s, ok := value.(string); ok && slices.Contains(options, s) {
			return s, nil
		}
		return flawf(kind, "Input should be '%s'", strings.Join(options, "' or '"))
	}
}

// id accepts a UUID in any of its spellings, and returns the usual one.
func id(value any) (any, *flaw) {
	s, ok := value.(string)
	if !ok {
		return flawf("uuid_type", "UUID input should be a string")
	}
	if uuid.Validate(s) != nil {
		return flawf("uuid_parsing", "Input should be a valid UUID")
	}
	return uuid.MustParse(s).String(), nil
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

func inRange[N int | float64](n, least, most N) (any, *flaw) {
	switch {
	case n < least:
		return flawf("greater_than_equal", "Input should be greater than or equal to %v", least)
	case n <= most:
		return n, nil
	}
	return flawf("less_than_equal", "Input should be less than or equal to %v", most)
}

var wholeNumber = regexp.MustCompile(`^([+-]?\d+(?:_\d+)*)(?:\.0+)?$`)

// integer clamps what does not fit an int.
func integer(least, most int) rule {
	return func(value any) (any, *flaw) {
		s, _ := digits(value)
		match := wholeNumber.FindStringSubmatch(s)
		if match == nil {
			return flawf("int_parsing", "Input should be a valid integer")
		}
		n, _ := strconv.Atoi(strings.ReplaceAll(match[1], "_", ""))
		return inRange(n, least, most)
	}
}

func fraction(value any) (any, *flaw) {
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

func boolean(value any) (any, *flaw) {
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

// moment accepts a date, a time (UTC without a zone), or a Unix time in seconds
// or milliseconds.
func moment(value any) (any, *flaw) {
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
	return calendarTime(s)
}

// calendarTime accepts only a date or a time, so "2030" is no instant in 1970.
func calendarTime(value any) (any, *flaw) {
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

// dictionary accepts any object that has the given keys.
func dictionary(keys ...string) rule {
	return func(value any) (any, *flaw) {
		o, ok := value.(object)
		if !ok {
			return flawf("dict_type", "Input should be a valid dictionary")
		}
		for _, key := range keys {
			if _, present := o.get(key); !present {
				return flawf("value_error", "Value error, the key '%s' is required", key)
			}
		}
		return o, nil
	}
}
