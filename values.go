package opennotes

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"time"
)

// JSONObject is free-form JSON. Numbers decode as [json.Number], so that a long
// id keeps its digits. The server trims the strings inside it.
type JSONObject map[string]any

// UnmarshalJSON decodes an object or null.
func (o *JSONObject) UnmarshalJSON(data []byte) error {
	if string(data) == "{}" { // most rows; a Decoder for each would dominate a page
		*o = JSONObject{}
		return nil
	}
	return unmarshalExact(data, (*map[string]any)(o))
}

// unmarshalExact is json.Unmarshal with json.Number in place of float64.
func unmarshalExact(data []byte, v any) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	if err := dec.Decode(v); err != nil {
		return err
	}
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return errors.New("data follows the JSON value")
	}
	return nil
}

// endsEarly reports whether data is the start of a JSON value and no more.
func endsEarly(data []byte) bool {
	return errors.Is(json.NewDecoder(bytes.NewReader(data)).Decode(new(struct{})), io.ErrUnexpectedEOF)
}

// timestamp reads the server's times as UTC. Some of them have no zone.
type timestamp struct{ utc time.Time }

func (t *timestamp) UnmarshalJSON(quoted []byte) error {
	const seconds = len(`"2006-01-02T15:04:05`)
	var zoned [64]byte
	if len(quoted) > seconds && !bytes.ContainsAny(quoted[seconds:], "Z+-") {
		quoted = append(append(zoned[:0], quoted[:len(quoted)-1]...), `Z"`...)
	}
	err := t.utc.UnmarshalJSON(quoted)
	t.utc = t.utc.UTC()
	return err
}

// timeBounds turns inclusive bounds into UTC and whole microseconds, which is
// all that the server keeps, without letting more rows in.
func timeBounds(since, until time.Time) (time.Time, time.Time) {
	return since.Add(time.Microsecond - 1).Truncate(time.Microsecond).UTC(), until.Truncate(time.Microsecond).UTC()
}
