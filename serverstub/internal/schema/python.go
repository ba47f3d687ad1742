package schema

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Strip is Python's str.strip.
func Strip(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\x1c\x1d\x1e\x1f", r) })
}

var pythonInt = regexp.MustCompile(`^[+-]?\d+(_\d+)*$`)

// maxIntDigits is the length past which Python refuses to read a number.
const maxIntDigits = 4300

// PythonInt is Python's int, for a text that a handler parses for itself. It clamps what
// does not fit an int.
func PythonInt(s string) (n int, ok bool) {
	s = strings.Map(asciiDigit, strings.TrimSpace(s))
	if !pythonInt.MatchString(s) {
		return 0, false
	}
	s = strings.ReplaceAll(s, "_", "")
	if len(strings.TrimLeft(s, "+-")) > maxIntDigits {
		return 0, false
	}
	n, _ = strconv.Atoi(s) // out of range, it returns the nearest int
	return n, true
}

// asciiDigit turns a digit of any script into 0 to 9, and leaves other characters alone.
// Unicode keeps each script's digits together and in order, and some scripts adjoin.
func asciiDigit(r rune) rune {
	if !unicode.IsDigit(r) {
		return r
	}
	first := r
	for unicode.IsDigit(first - 1) {
		first--
	}
	return '0' + (r-first)%10
}
