package pyjson_test

import (
	"encoding/json"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
)

func TestParse(t *testing.T) {
	for name, tc := range map[string]struct {
		input string
		want  any
	}{
		"members keep their order":           {`{"b":1,"a":[]}`, pyjson.Object{{"b", json.Number("1")}, {"a", []any{}}}},
		"a whole pair is a character":        {`"\ud83c\uDF89\ufffd"`, "🎉\uFFFD"},
		"a first half is invalid UTF-8":      {`["\ufffd", "cut \uD83C"]`, []any{"\uFFFD", "cut \xff"}},
		"so is a second half, and in a name": {`{"\udf89":null}`, pyjson.Object{{"\xff", nil}}},
		"an escaped backslash hides none":    {`"\\ud83c\ufffd"`, `\ud83c` + "\uFFFD"},
		"NaN is a number outside a string":   {`["\"NaN",NaN,-Infinity]`, []any{`"NaN`, json.Number("1e999"), json.Number("-1e999")}},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := pyjson.ParseLax([]byte(tc.input))
			require.NoError(t, err)
			assert.Equal(t, tc.want, got)
		})
	}
}

func TestTheDialectsDifferInOrderAndSmallFloats(t *testing.T) {
	value := pyjson.Object{{"b", []any{1.0, 1e-5, 1e-6}}, {"a", "<é\x01\n"}}
	assert.Equal(t, `{"b":[1.0,1e-05,1e-06],"a":"<é\u0001\n"}`, string(pyjson.Python.Append(nil, value)))
	assert.Equal(t, `{"a":"<é\u0001\n","b":[1.0,0.00001,1e-6]}`, string(pyjson.Orjson.Append(nil, value)))
}

func FuzzWhatIsReadCanBeWritten(f *testing.F) {
	for _, seed := range []string{`{"a":[1.5,null,true],"a":"\ud83c"}`, `[NaN,"\\"]`, `{`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := pyjson.ParseLax(data)
		if err != nil {
			require.ErrorAs(t, err, new(*json.SyntaxError))
			require.False(t, json.Valid(data))
			return
		}
		written := pyjson.Python.Append(nil, value)
		require.True(t, utf8.Valid(written))
		again, err := pyjson.Parse(written)
		require.NoError(t, err)
		require.Equal(t, written, pyjson.Python.Append(nil, again))
	})
}
