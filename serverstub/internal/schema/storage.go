package schema

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
)

func (v *Validator) checkStorable(s string, column int) {
	tooLong := column > 0 && utf8.RuneCountInString(s) > column
	if tooLong || strings.Contains(s, "\x00") || !utf8.ValidString(s) {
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
