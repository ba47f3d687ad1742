package schema_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

var fields = []schema.Field{
	{Name: "text", Rule: schema.AnyText, Column: 3},
	{Name: "enum", Rule: schema.OneOf("A")},
	{Name: "id", Rule: schema.ID},
	{Name: "time", Rule: schema.Moment},
	{Name: "share", Rule: schema.Fraction},
	{Name: "flag", Rule: schema.Boolean},
	{Name: "dict", Rule: schema.Dictionary()},
	{Name: "list", Rule: schema.AnyText, List: true},
}

// outcome is each "type@place" of a refusal, or else the values as JSON.
func outcome(v *schema.Validator, values schema.Values) string {
	var parts []string
	for _, violation := range v.Violations {
		parts = append(parts, fmt.Sprintf("%s@%v", violation.Kind, violation.Place))
	}
	if len(parts) > 0 {
		return strings.Join(parts, " ")
	}
	if v.Unstorable {
		return "unstorable"
	}
	for _, f := range fields {
		if t, ok := values.Time(f.Name); ok {
			parts = append(parts, t.UTC().Format(time.RFC3339Nano))
		} else if values.Has(f.Name) {
			parts = append(parts, string(pyjson.Python.Append(nil, values[f.Name])))
		}
	}
	return strings.Join(parts, " ")
}

// The refusals and conversions are those of pydantic 2.12.3, which the server pins.
func TestObject(t *testing.T) {
	for name, tc := range map[string]struct{ members, want string }{
		"texts are trimmed before they are checked": {`"text":" \u001céèê ","enum":" A"`, `"éèê" "A"`},
		"a text can outgrow its column":             {`"text":"abcd"`, "unstorable"},
		"fields come before unknown names":          {`"z":1,"flag":2,"text":1`, "string_type@[text] bool_parsing@[flag] extra_forbidden@[z]"},
		"an id gets its usual spelling":             {`"id":"0190ABCD000070008000000000000000"`, `"0190abcd-0000-7000-8000-000000000000"`},
		"numbers and words are converted":           {`"share":"0.5","flag":"Yes"`, "0.5 true"},
		"a fraction is no boolean":                  {`"flag":1.5`, "bool_type@[flag]"},
		"an id's prefix is in lower case":           {`"id":"URN:UUID:0190abcd-0000-7000-8000-000000000000"`, "uuid_parsing@[id]"},

		"a large Unix time is in milliseconds":    {`"time":1709528767000`, "2024-03-04T05:06:07Z"},
		"a larger number is out of range":         {`"time":175928847299117063`, "datetime_parsing@[time]"},
		"as a text it is no date":                 {`"time":"175928847299117063"`, "datetime_from_date_parsing@[time]"},
		"a time is cut to microseconds":           {`"time":"2024-03-04 05:06:07.1234569+0200"`, "2024-03-04T03:06:07.123456Z"},
		"an offset needs its minutes":             {`"time":"2024-03-04 05:06:07+00"`, "datetime_from_date_parsing@[time]"},
		"only top-level keys are trimmed":         {`"dict":{" k":1,"k ":{" n ":" v "}}`, `{"k":{" n ":"v"}}`},
		"stored keys are ordered by their length": {`"dict":{"aa":1e16,"b":1.0}`, `{"b":1.0,"aa":10000000000000000}`},

		"half a pair fails whatever reads a text": {
			`"enum":"\ud83c","id":"\ud83c","time":"\ud83c","flag":"\ud83c","list":["a","\ud83c"]`,
			"string_unicode@[enum] string_unicode@[id] string_unicode@[time] string_unicode@[flag] string_unicode@[list 1]",
		},
		"it is no dictionary and no list":     {`"dict":"\ud83c","list":"\ud83c"`, "dict_type@[dict] list_type@[list]"},
		"in a name it fails the whole object": {`"text":1,"\ud83c":1`, "string_unicode@[]"},
		"in a top-level key it is refused":    {`"dict":{"\ud83c":1}`, "string_unicode@[dict \uFFFD\uFFFD\uFFFD [key]]"},
		"deeper it is left to the database":   {`"dict":{"k":"\ud83c"}`, "unstorable"},
	} {
		t.Run(name, func(t *testing.T) {
			body, err := pyjson.Parse([]byte("{" + tc.members + "}"))
			require.NoError(t, err)
			var v schema.Validator
			assert.Equal(t, tc.want, outcome(&v, v.Object(nil, body, fields)))
		})
	}
}

func TestParametersAreNotTrimmedAndMayBeUnknown(t *testing.T) {
	var v schema.Validator
	assert.Equal(t, `" a "`, outcome(&v, v.Parameters("query", pyjson.Object{{"text", "b"}, {"z", "1"}, {"text", " a "}}, fields)))
	assert.Equal(t, "datetime_from_date_parsing@[query time]", outcome(&v, v.Parameters("query", pyjson.Object{{"time", " 12"}}, fields)))
}

func TestAFileMayHoldHalfAPairButNoRepeat(t *testing.T) {
	v := schema.Validator{File: true}
	assert.Equal(t, "\"\uFFFD\"", outcome(&v, v.Object(nil, pyjson.Object{{"text", "\xff"}}, fields)))
	v.Object([]any{"keys", 2}, pyjson.Object{{"text", "a"}, {"text", "b"}}, fields)
	assert.Equal(t, "keys[2].text: Field is given twice", schema.Describe(v.Violations))
}
