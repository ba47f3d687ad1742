package redact_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/opennotes-ai/opennotes-go/internal/below/redact"
)

func TestASecretIsHiddenInEverySpelling(t *testing.T) {
	for body, want := range map[string]string{
		"got s3c/r+t<&>":                         "got [redacted]",
		"?key=s3c%2Fr%2Bt%3C%26%3E":              "?key=[redacted]",
		`{"detail":"s3c\/r\u002bt<&>","n":1}`:    `{"detail":"[redacted]","n":1}`,
		"<p>s3c&#47;r+t&lt;&amp;&gt;</p>":        " [redacted] ",
		"<style>p{}</style>Blocked":              " Blocked",
		"proxy http://user:password@proxy.test/": "proxy http://user:[redacted]@proxy.test/",
	} {
		assert.Equal(t, want, redact.Body([]byte(body), "s3c/r+t<&>", ""))
	}
}

func TestAShortSecretIsHiddenOnlyAsAWord(t *testing.T) {
	assert.Equal(t, "the key [redacted] is unknown", redact.Text("the key k is unknown", "k"))
}

func TestCutDropsWhatMayBeHalfASecret(t *testing.T) {
	assert.Equal(t, "bad key ", string(redact.Cut([]byte("bad key opk_hal"))))
}
