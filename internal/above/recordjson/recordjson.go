// Package recordjson encodes the records of every store, so that they come back unchanged.
package recordjson

import (
	"encoding/json"
	"fmt"
	"reflect"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

// Marshal returns the JSON of a struct. It refuses a string field that is not UTF-8,
// in which [json.Marshal] would silently replace the bad bytes.
func Marshal[R any](record R) ([]byte, error) {
	if err := checkText("the record", reflect.ValueOf(record)); err != nil {
		return nil, err
	}
	data, err := json.Marshal(record)
	if err != nil {
		return nil, fmt.Errorf("%w: a record needs valid times: %w", opennotes.ErrInvalidArgument, err)
	}
	return data, nil
}

// checkText walks structs only: records are comparable, and hold no slices or maps.
func checkText(name string, value reflect.Value) error {
	if value.Kind() == reflect.String && !utf8.ValidString(value.String()) {
		return fmt.Errorf("%w: a record's %s is not UTF-8, so it cannot be stored; encode such bytes, as hex for example",
			opennotes.ErrInvalidArgument, name)
	}
	if value.Kind() != reflect.Struct {
		return nil
	}
	for i := range value.NumField() {
		if err := checkText(value.Type().Field(i).Name, value.Field(i)); err != nil {
			return err
		}
	}
	return nil
}
