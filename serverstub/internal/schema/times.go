package schema

import (
	"encoding/json"
	"math"
	"regexp"
	"strconv"
	"time"
)

var (
	decimal = regexp.MustCompile(`^[+-]?(\d+|(\d+\.\d*|\.\d+)([eE][+-]?\d+)?)$`)
	isoTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[Tt _](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)?(?:[Zz]|([+-](?:[01]\d|2[0-3])):?([0-5]\d))?)?$`)
)

// Moment accepts a date, a time (UTC without a zone), or a Unix time in seconds
// or milliseconds.
func Moment(value any) (any, *Flaw) {
	switch value := value.(type) {
	case json.Number:
		if t, ok := unixTime(string(value)); ok {
			return t, nil
		}
		return flawf("datetime_parsing", "Input should be a valid datetime, in the years 1 to 9999")
	case string:
		if t, ok := unixTime(value); ok && decimal.MatchString(value) {
			return t, nil
		}
		return CalendarTime(value)
	}
	return flawf("datetime_type", "Input should be a valid datetime")
}

func unixTime(number string) (time.Time, bool) {
	seconds, _ := strconv.ParseFloat(number, 64)
	if math.Abs(seconds) > 2e10 {
		seconds /= 1000
	}
	const year1, year10000 = -62135596800, 253402300800
	return time.UnixMicro(int64(math.Round(seconds * 1e6))), seconds >= year1 && seconds < year10000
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
