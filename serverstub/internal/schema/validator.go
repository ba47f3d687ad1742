package schema

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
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
	NoRepeats  bool // refuse a name given twice, where Python keeps the last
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
	out, met := Values{}, map[string]bool{}
	for _, f := range fields {
		v.member(place, given, f, out)
	}
	for _, m := range given {
		switch {
		case met[m.Name] && v.NoRepeats:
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

var missing = Flaw{"missing", "Field required"}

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
	if s, ok := value.(string); ok && !f.Verbatim {
		value = Strip(s)
	}
	value, problem := f.Rule(value)
	if problem != nil {
		v.reject(place, *problem)
		return nil
	}
	switch value := value.(type) {
	case string:
		v.checkStorable(value, f.Column)
	case pyjson.Object:
		return v.stored(value)
	}
	return value
}

func (v *Validator) checkStorable(s string, column int) {
	if strings.Contains(s, "\x00") || column > 0 && utf8.RuneCountInString(s) > column {
		v.Unstorable = true
	}
}

// stored returns free-form JSON as it comes back from a JSONB column: texts
// trimmed, keys ordered by length, and floats from 1e16 up turned into integers.
func (v *Validator) stored(value any) any {
	switch value := value.(type) {
	case string:
		v.checkStorable(value, 0)
		return Strip(value)
	case json.Number:
		if !strings.ContainsAny(string(value), ".eE") {
			return value
		}
		f, err := value.Float64()
		v.Unstorable = v.Unstorable || err != nil
		if math.Abs(f) >= 1e16 {
			return json.Number(strconv.FormatFloat(f, 'f', -1, 64))
		}
		return f
	case []any:
		for i := range value {
			value[i] = v.stored(value[i])
		}
	case pyjson.Object:
		for i, m := range value {
			v.checkStorable(m.Name, 0)
			value[i].Value = v.stored(m.Value)
		}
		slices.Reverse(value) // so that the last of a repeated name survives
		slices.SortStableFunc(value, func(a, b pyjson.Member) int {
			return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), strings.Compare(a.Name, b.Name))
		})
		return slices.CompactFunc(value, func(a, b pyjson.Member) bool { return a.Name == b.Name })
	}
	return value
}

// Strip is Python's str.strip.
func Strip(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\x1c\x1d\x1e\x1f", r) })
}
