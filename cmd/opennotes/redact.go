package main

import (
	"io"
	"strings"
	"unicode"
)

// minKeyLength keeps a test key such as "k" from garbling all that is printed.
const minKeyLength = 6

// withoutKey returns a writer that hides the key. The client keeps it out of its errors,
// but an answer or an argument may hold it too.
func withoutKey(w io.Writer, rawKey string) io.Writer {
	// The client drops quotes and "Bearer" from around a key, so the key is the longest word.
	isWrapping := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\uFEFF\"'`“”‘’", r) }
	var key string
	for _, word := range strings.FieldsFunc(rawKey, isWrapping) {
		if len(word) > len(key) && !strings.EqualFold(word, "Bearer") {
			key = word
		}
	}
	if len(key) < minKeyLength {
		return w
	}
	return redactor{w, strings.NewReplacer(key, "[redacted]")}
}

// redactor sees one Write at a time, so each text must be written whole.
type redactor struct {
	w        io.Writer
	replacer *strings.Replacer
}

func (r redactor) Write(text []byte) (int, error) {
	if _, err := io.WriteString(r.w, r.replacer.Replace(string(text))); err != nil {
		return 0, err
	}
	return len(text), nil
}
