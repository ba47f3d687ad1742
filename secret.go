package opennotes

import (
	"fmt"
	"io"
)

// Secret holds a webhook's signing secret so that no fmt verb, logger or JSON
// encoder shows it. The zero value is no secret.
type Secret struct {
	value func() string
}

// NewSecret wraps s. Outer whitespace is dropped, as the server drops it.
func NewSecret(s string) Secret {
	s = trim(s)
	return Secret{func() string { return s }}
}

// Format prints a placeholder.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[redacted]") }

// MarshalText returns a placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte("[redacted]"), nil }

func (s Secret) reveal() string {
	if s.value == nil {
		return ""
	}
	return s.value()
}
