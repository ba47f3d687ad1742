package opennotes

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Platform names the kind of site that a user is on. A custom name is allowed
// and is sent in lower case, but the deployed server cannot store a community
// under one: use [PlatformOther] there.
type Platform string

// The platforms that the server knows.
const (
	PlatformDiscord   Platform = "discord"   // communities and profiles
	PlatformDiscourse Platform = "discourse" // profiles, and communities that the operator has registered
	PlatformMatrix    Platform = "matrix"    // communities only
	PlatformReddit    Platform = "reddit"    // communities only
	PlatformSlack     Platform = "slack"     // communities only
	PlatformOther     Platform = "other"     // communities only
	PlatformGitHub    Platform = "github"    // profiles only
	PlatformEmail     Platform = "email"     // profiles only
)

// PlatformCommunityID is the platform's own id for a community, such as a
// Discord guild's id or a forum's slug. It is not the server's UUID.
type PlatformCommunityID string

// Identity is the user on whose behalf a call is made. Outer whitespace in its
// fields is ignored, and a required field holds at most 255 characters.
type Identity struct {
	Platform         Platform            // required
	UserID           string              // required: the platform's id for the user
	Scope            PlatformCommunityID // required: the community the user acts in
	Username         string              // for audit trails; control characters are dropped
	TrustLevel       int                 // 0 to 4; leave at 0 where there are no levels
	Admin, Moderator bool
}

// Validate returns an [ErrInvalidArgument] that names each unusable field, or
// nil. Every call makes this check itself.
func (who Identity) Validate() error {
	_, err := who.normalize()
	return err
}

// normalize returns the identity as it goes on the wire.
func (who Identity) normalize() (Identity, error) {
	var problems []string
	required := func(field, value string) string {
		value = strings.TrimSpace(value)
		switch {
		case value == "":
			problems = append(problems, field+" is required")
		case utf8.RuneCountInString(value) > 255:
			problems = append(problems, field+" is over the limit of 255 characters")
		case !isHeaderText(value):
			problems = append(problems, field+" must be UTF-8 without control characters")
		}
		return value
	}
	who.Platform = Platform(strings.ToLower(required("Identity.Platform", string(who.Platform))))
	who.UserID = required("Identity.UserID", who.UserID)
	who.Scope = PlatformCommunityID(required("Identity.Scope", string(who.Scope)))
	who.Username = strings.TrimSpace(strings.Map(dropControl, who.Username))
	if who.TrustLevel < 0 || who.TrustLevel > 4 {
		problems = append(problems, "Identity.TrustLevel must be 0 to 4")
	}
	if problems != nil {
		return who, invalidf("%s", strings.Join(problems, "; "))
	}
	return who, nil
}

// setHeaders writes a normalized identity, in which only the username can be empty.
func (who Identity) setHeaders(h http.Header) {
	pairs := [][2]string{
		{"X-Adapter-Platform", string(who.Platform)},
		{"X-Adapter-User-Id", who.UserID},
		{"X-Adapter-Scope", string(who.Scope)},
		{"X-Adapter-Username", who.Username},
		{"X-Adapter-Trust-Level", strconv.Itoa(who.TrustLevel)},
		{"X-Adapter-Admin", strconv.FormatBool(who.Admin)},
		{"X-Adapter-Moderator", strconv.FormatBool(who.Moderator)},
	}
	for i, pair := range pairs {
		if pair[1] != "" {
			h[pair[0]] = pairs[i][1:] // the values share one allocation
		}
	}
}

func isHeaderText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

func dropControl(r rune) rune {
	if unicode.IsControl(r) {
		return -1
	}
	return r
}

type identityKey struct{}

// ContextWithIdentity names the acting user for a [Transport] that is used on
// its own. A Client ignores it: its methods take the identity as an argument.
func ContextWithIdentity(ctx context.Context, who Identity) context.Context {
	return context.WithValue(ctx, identityKey{}, who)
}
