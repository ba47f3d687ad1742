package schema

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
)

// Violation is one entry of a 422. Its place is a list of names and indexes.
type Violation struct {
	Place []any
	Flaw
}

// Describe lists violations in the form "keys[2].scopes: Field required".
func Describe(violations []Violation) string {
	lines := make([]string, len(violations))
	for i, v := range violations {
		place := ""
		for _, step := range v.Place {
			if index, ok := step.(int); ok {
				place += fmt.Sprintf("[%d]", index)
			} else {
				place += fmt.Sprint(".", step)
			}
		}
		lines[i] = strings.TrimPrefix(strings.TrimPrefix(place, ".")+": ", ": ") + v.Message
	}
	return strings.Join(lines, "; ")
}

// Validator gathers what is wrong with the parts of one input.
type Validator struct {
	Violations []Violation
	Unstorable bool // valid, but the database would refuse it

	// File is for a file that a person wrote, and that the server never sees. A
	// name given twice is refused, and half of a surrogate pair becomes U+FFFD.
	File bool
}

func (v *Validator) reject(place []any, f Flaw) {
	v.Violations = append(v.Violations, Violation{slices.Clone(place), f})
}

// Parameters checks a query or headers, where unknown names are ignored.
func (v *Validator) Parameters(where string, given pyjson.Object, fields []Field) Values {
	out := Values{}
	for _, f := range fields {
		f.Verbatim = true
		v.member([]any{where}, given, f, out)
	}
	return out
}

// Object checks a JSON object, where unknown names are refused.
func (v *Validator) Object(place []any, value any, fields []Field) Values {
	given, ok := value.(pyjson.Object)
	if !ok {
		v.reject(place, Flaw{"model_attributes_type", "Input should be an object"})
		return nil
	}
	if slices.ContainsFunc(given, func(m pyjson.Member) bool { return !utf8.ValidString(m.Name) }) {
		v.reject(place, halfPair)
		return nil
	}
	out, met := Values{}, map[string]bool{}
	for _, f := range fields {
		v.member(place, given, f, out)
	}
	for _, m := range given {
		switch {
		case met[m.Name] && v.File:
			v.reject(append(place, m.Name), Flaw{"repeated", "Field is given twice"})
		case !met[m.Name] && !slices.ContainsFunc(fields, func(f Field) bool { return f.Name == m.Name }):
			v.reject(append(place, m.Name), Flaw{"extra_forbidden", "Extra inputs are not permitted"})
		}
		met[m.Name] = true
	}
	return out
}

// Body checks a call's body, where nil is none.
func (v *Validator) Body(body any, fields []Field) Values {
	if body == nil {
		v.reject([]any{"body"}, missing)
		return nil
	}
	return v.Object([]any{"body"}, body, fields)
}

var (
	missing  = Flaw{"missing", "Field required"}
	halfPair = Flaw{"string_unicode", "Input should be a valid string, without half of a surrogate pair"}
)

func (v *Validator) member(place []any, given pyjson.Object, f Field, out Values) {
	place = append(place, f.Name)
	value, present := given.Get(f.Name)
	items, isList := value.([]any)
	switch {
	case !present && f.Required:
		v.reject(place, missing)
	case !present:
	case value == nil && !f.Required && !f.NotNull:
		out[f.Name] = nil
	case !f.List:
		out[f.Name] = v.value(place, value, f)
	case !isList:
		v.reject(place, Flaw{"list_type", "Input should be a valid list"})
	default:
		checked := make([]any, len(items))
		for i, item := range items {
			checked[i] = v.value(append(place, i), item, f)
		}
		out[f.Name] = checked
	}
}

func (v *Validator) value(place []any, value any, f Field) any {
	if f.Rule == nil {
		return v.Object(place, value, f.Fields)
	}
	s, isText := value.(string)
	if isText && v.File {
		s = strings.ToValidUTF8(s, "\uFFFD")
	}
	if isText && !f.Verbatim {
		value = Strip(s)
	}
	value, problem := f.Rule(value)
	// The server notices half of a surrogate pair only when it reads the text. It does so
	// to trim it, and to refuse it, unless it refuses it for being no dictionary.
	textIsRead := !f.Verbatim || problem != nil
	if textIsRead && problem != notDictionary && !utf8.ValidString(s) {
		problem = &halfPair
	}
	if problem != nil {
		v.reject(place, *problem)
		return nil
	}
	switch value := value.(type) {
	case string:
		v.checkStorable(value, f.Column)
	case pyjson.Object:
		for _, m := range value {
			if !utf8.ValidString(m.Name) {
				v.reject(append(place, strings.ReplaceAll(m.Name, "\xff", "\uFFFD\uFFFD\uFFFD"), "[key]"), halfPair)
			}
		}
		return v.stored(value)
	}
	return value
}
