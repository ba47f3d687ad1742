package opennotes

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// noLimit marks a text that only the size of the body bounds.
const noLimit = 0

// problems collects what is wrong with a call's arguments: missing values, and
// what the server would answer with a bare 500. Enums are left to the server,
// which reports them well and may learn new values.
type problems []string

func (p *problems) addf(format string, args ...any) {
	*p = append(*p, fmt.Sprintf(format, args...))
}

func (p *problems) required(field, value string, limit int) {
	if trim(value) == "" {
		p.addf("%s is required", field)
		return
	}
	p.text(field, value, limit)
}

// text checks a value against a limit in characters, counted after trimming.
func (p *problems) text(field, value string, limit int) {
	mayBeTooLong := limit != noLimit && len(value) > limit // bytes are quicker to count
	switch {
	case mayBeTooLong && utf8.RuneCountInString(trim(value)) > limit:
		p.addf("%s is over the limit of %d characters", field, limit)
	case len(value) > maxBodyBytes:
		p.addf("%s is %d bytes, over the server's limit of 1 MiB for a body; shorten it", field, len(value))
	case strings.Contains(value, "\x00"):
		p.addf("%s holds a NUL character, which the server cannot store; remove it", field)
	case !utf8.ValidString(value):
		p.addf("%s is not valid UTF-8; convert it, or use strings.ToValidUTF8", field)
	}
}

func (p *problems) object(field string, value JSONObject) {
	if len(value) == 0 {
		return
	}
	encoded, err := json.Marshal(value)
	if err != nil {
		p.addf("%s cannot be written as JSON: %v", field, err)
		return
	}
	// With the escaped backslashes gone, each one left starts a real escape.
	escapes := bytes.ReplaceAll(encoded, []byte(`\\`), nil)
	if bytes.Contains(escapes, []byte(`\u0000`)) {
		p.addf("%s holds a NUL character, which the server cannot store; remove it", field)
	}
}

func (p *problems) profileID(field string, id ProfileID) {
	if !anyUUID.MatchString(canonicalID(id)) {
		p.addf("%s must be the server's UUID for the user, from Profiles.Lookup, not the platform's id", field)
	}
}

// community checks the platform's id for a community that the call may create.
func (p *problems) community(c LookupCommunityParams) {
	p.text("Platform", string(c.Platform), 255)
	if c.Platform == PlatformDiscord {
		p.text("Scope", string(c.Scope), 240) // the server makes a name of it
	} else {
		p.text("Scope", string(c.Scope), 255)
	}
}

func (p *problems) err() error {
	if len(*p) == 0 {
		return nil
	}
	return invalidf("%s", strings.Join(*p, "; "))
}

// trim drops what the server drops from every text: Python's idea of whitespace.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool {
		isASCIISeparator := r >= 0x1c && r <= 0x1f
		return isASCIISeparator || unicode.IsSpace(r)
	})
}

var (
	// anyUUID matches the spellings that the server reads, and captures the five groups of digits.
	anyUUID = regexp.MustCompile(`^(?i)(?:urn:uuid:)?\{?` +
		`([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})` +
		`\}?$`)

	// serverUUID matches the ids that the server makes, which are of version 7.
	serverUUID = regexp.MustCompile(`^(?i)[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}$`)
)

// canonicalID spells a UUID as the server writes it, which reads other spellings too.
func canonicalID[ID ~string](id ID) string {
	return anyUUID.ReplaceAllString(strings.ToLower(trim(string(id))), "$1-$2-$3-$4-$5")
}
