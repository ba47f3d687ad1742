package adapter

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// It reads the source, so that a code that is added later is covered too.
func TestEachCodeHasASentenceOfItsOwn(t *testing.T) {
	source, err := os.ReadFile("codes.go")
	require.NoError(t, err)
	declared := regexp.MustCompile(`Code = "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	require.NotEmpty(t, declared)

	seen := map[string]bool{}
	for _, match := range declared {
		code := Code(match[1])
		if code == CodeRefused || code == CodeTooOften { // their sentences vary
			continue
		}
		sentence := Explain(refusal(code))
		assert.Regexp(t, `^[A-Z][a-z ,]+\.$`, sentence, code)
		assert.False(t, seen[sentence], code)
		seen[sentence] = true
	}
}
