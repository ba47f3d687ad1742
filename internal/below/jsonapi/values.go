package jsonapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"time"
)

// Time is read as UTC, with a zone or without.
type Time struct{ UTC time.Time }

// UnmarshalJSON decodes a time or null.
func (t *Time) UnmarshalJSON(quoted []byte) error {
	const seconds = len(`"2006-01-02T15:04:05`)
	var buffer [64]byte // saves an allocation for each time
	lacksZone := len(quoted) > seconds && !bytes.ContainsAny(quoted[seconds:], "Z+-")
	if lacksZone {
		unclosed := quoted[:len(quoted)-1]
		quoted = append(buffer[:0], unclosed...)
		quoted = append(quoted, `Z"`...)
	}
	err := t.UTC.UnmarshalJSON(quoted)
	t.UTC = t.UTC.UTC()
	return err
}

// UnmarshalExact is json.Unmarshal with json.Number in place of float64.
func UnmarshalExact(data []byte, v any) error {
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

// EndsEarly reports whether data is the start of a JSON value and no more.
func EndsEarly(data []byte) bool {
	err := json.NewDecoder(bytes.NewReader(data)).Decode(new(struct{}))
	return errors.Is(err, io.ErrUnexpectedEOF)
}
