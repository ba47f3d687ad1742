// Package redact keeps secrets out of text that a server or a proxy has echoed.
package redact

import (
	"bytes"
	"encoding/json"
	"html"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

var (
	markup      = regexp.MustCompile(`(?is)<(?:style|script).*?(?:</(?:style|script)>|$)|<[a-z/!][^>]*>`)
	urlPassword = regexp.MustCompile(`(//[^/\s:@]*:)[^/\s]*@`)
	jsonString  = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

// Text hides URL passwords, and each secret in the spellings that an echo takes.
func Text(text string, secrets ...string) string {
	for _, secret := range secrets {
		switch {
		case secret == "":
		case len(secret) < 6: // only as a word of its own, or a test key "k" would garble every message
			word := regexp.MustCompile(`(^|\W)` + regexp.QuoteMeta(secret) + `($|\W)`)
			text = word.ReplaceAllString(text, "$1[redacted]$2")
		default:
			for _, spelling := range spellings(secret) {
				text = strings.ReplaceAll(text, spelling, "[redacted]")
			}
		}
	}
	return urlPassword.ReplaceAllString(text, "$1[redacted]@")
}

// spellings returns a secret as it is, and as a URL, JSON and %q escape it.
func spellings(secret string) []string {
	unquoted := func(s string) string { return s[1 : len(s)-1] }
	inJSON, _ := json.Marshal(secret)
	return []string{
		secret,
		url.QueryEscape(secret),
		url.PathEscape(secret),
		unquoted(string(inJSON)),
		unquoted(strconv.Quote(secret)),
	}
}

// Body returns an answer's body without the secrets. JSON stays JSON. Anything
// else, such as a proxy's page, becomes plain text.
func Body(body []byte, secrets ...string) string {
	if !json.Valid(body) {
		text := Text(string(body), secrets...)
		text = markup.ReplaceAllString(text, " ")
		text = html.UnescapeString(text)
		return Text(text, secrets...) // again, since HTML's escapes may have hidden one
	}
	// Each string is decoded first, since JSON has many ways to escape one.
	return jsonString.ReplaceAllStringFunc(string(body), func(quoted string) string {
		var text string
		_ = json.Unmarshal([]byte(quoted), &text) // the body is valid
		if hidden := Text(text, secrets...); hidden != text {
			requoted, _ := json.Marshal(hidden)
			return string(requoted)
		}
		return quoted
	})
}

// Cut drops the last word of a body that broke off, which may be half a secret.
func Cut(body []byte) []byte {
	return body[:bytes.LastIndexAny(body, " \n\">")+1]
}
