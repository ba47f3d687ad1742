// Package recording reads the recorded exchanges in testdata, for tests.
package recording

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
)

// Exchange is one call to the real server, and its answer.
type Exchange struct {
	Name    string
	Request struct {
		Method, Target string
		Headers        map[string]string
		Body           string
		Pad            int // spaces to append to the body
	}
	Response struct {
		Status  int
		Headers map[string]string
		Body    string
	}
}

// Read returns the lines of a JSON Lines file, in order.
func Read[T any](path string) ([]T, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var all []T
	for line := range bytes.Lines(data) {
		var item T
		if err := json.Unmarshal(line, &item); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, len(all)+1, err)
		}
		all = append(all, item)
	}
	return all, nil
}
