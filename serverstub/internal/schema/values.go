package schema

import "time"

// Values holds the fields that were given, by name. An explicit null is a nil.
type Values map[string]any

// Has reports whether a field was given, even as null.
func (v Values) Has(name string) bool { _, ok := v[name]; return ok }

// Text returns a text, or "".
func (v Values) Text(name string) string { s, _ := v[name].(string); return s }

// TextOr returns a text that was given, even an empty one, or else the default.
func (v Values) TextOr(name, otherwise string) string {
	if s, ok := v[name].(string); ok {
		return s
	}
	return otherwise
}

// IntOr returns an integer, or else the default.
func (v Values) IntOr(name string, otherwise int) int {
	if n, ok := v[name].(int); ok {
		return n
	}
	return otherwise
}

// Flag reports whether a field is true.
func (v Values) Flag(name string) bool { return v[name] == true }

// Time returns a time, if one was given.
func (v Values) Time(name string) (time.Time, bool) { t, ok := v[name].(time.Time); return t, ok }

// List returns a list, or nil.
func (v Values) List(name string) []any { l, _ := v[name].([]any); return l }

// Texts returns a list of texts, or nil.
func (v Values) Texts(name string) (texts []string) {
	for _, item := range v.List(name) {
		s, _ := item.(string)
		texts = append(texts, s)
	}
	return texts
}
