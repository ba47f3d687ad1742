// Package pyjson reads and writes JSON as the server's Python does.
package pyjson

import "slices"

// Object is a JSON object that keeps the order of its members, as Python does:
// the order of validation errors depends on it. A value is nil, a bool, string,
// int, float64, json.Number, []any or Object.
type Object []Member

// Member is a name and its value. As an alias, it may be written without field names.
type Member = struct {
	Name  string
	Value any
}

// Get returns the last member of that name.
func (o Object) Get(name string) (any, bool) {
	for _, m := range slices.Backward(o) {
		if m.Name == name {
			return m.Value, true
		}
	}
	return nil, false
}
