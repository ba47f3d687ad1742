package serverstub

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// field describes one member of a body or one query parameter. The validator
// answers for all of them as the server's pydantic does.
type field struct {
	name     string
	rule     rule    // for a scalar
	fields   []field // for an object, in place of rule
	list     bool    // a list of such scalars or objects
	required bool
	notNull  bool // may be left out, but not null
	verbatim bool // not trimmed

	// column is the width of the database's column, in characters. Validation
	// does not know it, so a longer text fails later, with a 500.
	column int
}

// document describes a JSON:API body. That of an update has an id.
func document(kind string, update bool, attributes ...field) []field {
	data := []field{{name: "type", rule: literal(kind), required: true, verbatim: true}}
	if update {
		data = append(data, field{name: "id", rule: anyText, required: true, verbatim: true})
	}
	data = append(data, field{name: "attributes", fields: attributes, required: true})
	return []field{{name: "data", fields: data, required: true}}
}

// values holds the fields that were given, by name. An explicit null is a nil.
type values map[string]any

func (v values) has(name string) bool { _, ok := v[name]; return ok }

func (v values) text(name string) string { s, _ := v[name].(string); return s }

// textOr returns a text that was given, even an empty one, or else the default.
func (v values) textOr(name, otherwise string) string {
	if s, ok := v[name].(string); ok {
		return s
	}
	return otherwise
}

func (v values) intOr(name string, otherwise int) int {
	if n, ok := v[name].(int); ok {
		return n
	}
	return otherwise
}

func (v values) flag(name string) bool { return v[name] == true }

func (v values) time(name string) (time.Time, bool) { t, ok := v[name].(time.Time); return t, ok }

func (v values) list(name string) []any { l, _ := v[name].([]any); return l }

// violation is one entry of a 422. Its place is a list of names and indexes.
type violation struct {
	place []any
	flaw
}

type validator struct {
	violations []violation
	unstorable bool // valid, but the database would refuse it
	noRepeats  bool // refuse a name given twice, where Python keeps the last
}

func (v *validator) reject(place []any, f flaw) {
	v.violations = append(v.violations, violation{slices.Clone(place), f})
}

// parameters checks a query or headers, where unknown names are ignored.
func (v *validator) parameters(where string, given object, fields []field) values {
	out := values{}
	for _, f := range fields {
		f.verbatim = true
		v.member([]any{where}, given, f, out)
	}
	return out
}

// object checks a JSON object, where unknown names are refused.
func (v *validator) object(place []any, value any, fields []field) values {
	given, ok := value.(object)
	if !ok {
		v.reject(place, flaw{"model_attributes_type", "Input should be an object"})
		return nil
	}
	out, met := values{}, map[string]bool{}
	for _, f := range fields {
		v.member(place, given, f, out)
	}
	for _, m := range given {
		switch {
		case met[m.name] && v.noRepeats:
			v.reject(append(place, m.name), flaw{"repeated", "Field is given twice"})
		case !met[m.name] && !slices.ContainsFunc(fields, func(f field) bool { return f.name == m.name }):
			v.reject(append(place, m.name), flaw{"extra_forbidden", "Extra inputs are not permitted"})
		}
		met[m.name] = true
	}
	return out
}

var missing = flaw{"missing", "Field required"}

func (v *validator) member(place []any, given object, f field, out values) {
	place = append(place, f.name)
	value, present := given.get(f.name)
	items, isList := value.([]any)
	switch {
	case !present && f.required:
		v.reject(place, missing)
	case !present:
	case value == nil && !f.required && !f.notNull:
		out[f.name] = nil
	case !f.list:
		out[f.name] = v.value(place, value, f)
	case !isList:
		v.reject(place, flaw{"list_type", "Input should be a valid list"})
	default:
		checked := make([]any, len(items))
		for i, item := range items {
			checked[i] = v.value(append(place, i), item, f)
		}
		out[f.name] = checked
	}
}

func (v *validator) value(place []any, value any, f field) any {
	if f.rule == nil {
		return v.object(place, value, f.fields)
	}
	if s, ok := value.(string); ok && !f.verbatim {
		value = strip(s)
	}
	value, problem := f.rule(value)
	if problem != nil {
		v.reject(place, *problem)
		return nil
	}
	switch value := value.(type) {
	case string:
		v.checkStorable(value, f.column)
	case object:
		return v.stored(value)
	}
	return value
}

func (v *validator) checkStorable(s string, column int) {
	if strings.Contains(s, "\x00") || column > 0 && utf8.RuneCountInString(s) > column {
		v.unstorable = true
	}
}

// stored returns free-form JSON as it comes back from a JSONB column: texts
// trimmed, keys ordered by length, and floats from 1e16 up turned into integers.
func (v *validator) stored(value any) any {
	switch value := value.(type) {
	case string:
		v.checkStorable(value, 0)
		return strip(value)
	case json.Number:
		if !strings.ContainsAny(string(value), ".eE") {
			return value
		}
		f, err := value.Float64()
		v.unstorable = v.unstorable || err != nil
		if math.Abs(f) >= 1e16 {
			return json.Number(strconv.FormatFloat(f, 'f', -1, 64))
		}
		return f
	case []any:
		for i := range value {
			value[i] = v.stored(value[i])
		}
	case object:
		for i, m := range value {
			v.checkStorable(m.name, 0)
			value[i].value = v.stored(m.value)
		}
		slices.Reverse(value) // so that the last of a repeated name survives
		slices.SortStableFunc(value, func(a, b member) int {
			return cmp.Or(cmp.Compare(len(a.name), len(b.name)), strings.Compare(a.name, b.name))
		})
		return slices.CompactFunc(value, func(a, b member) bool { return a.name == b.name })
	}
	return value
}

// strip is Python's str.strip.
func strip(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\x1c\x1d\x1e\x1f", r) })
}
