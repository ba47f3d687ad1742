package opennotes

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Platform names the kind of site that a user is on. It is sent in lower case.
// The server cannot store a community under a custom name: use [PlatformOther].
type Platform string

// The platforms that the server knows.
const (
	PlatformDiscord   Platform = "discord"   // communities and profiles
	PlatformDiscourse Platform = "discourse" // profiles, and communities once registered
	PlatformMatrix    Platform = "matrix"    // communities only
	PlatformReddit    Platform = "reddit"    // communities only
	PlatformSlack     Platform = "slack"     // communities only
	PlatformOther     Platform = "other"     // communities only
	PlatformGitHub    Platform = "github"    // profiles only
	PlatformEmail     Platform = "email"     // profiles only
)

// PlatformCommunityID is a guild's id, a forum's slug or the like: not the server's UUID.
type PlatformCommunityID string

// Identity is the user on whose behalf a call is made. Outer whitespace in its
// fields is ignored, and a required field holds at most 255 characters.
//
// An identity restricts nothing: neither the server nor the client checks its
// Scope or its roles against the row that a call names. Package adapter does.
type Identity struct {
	Platform         Platform            // required
	UserID           string              // required: the platform's id for the user
	Scope            PlatformCommunityID // required: the community the user acts in
	Username         string              // for audit trails; control characters are dropped
	TrustLevel       int                 // 0 to 4; leave at 0 where there are no levels
	Admin, Moderator bool
}

// actor is an Identity that has passed check, in the form that goes on the wire.
type actor Identity

// Validate makes the check that every call makes. Its [ErrInvalidArgument] names each unusable field.
func (who Identity) Validate() error {
	_, err := who.check()
	return err
}

func (who Identity) check() (actor, error) {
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
	who.Username = cleanUsername(who.Username)
	if who.TrustLevel < 0 || who.TrustLevel > 4 {
		problems = append(problems, "Identity.TrustLevel must be 0 to 4")
	}
	if problems != nil {
		return actor{}, invalidf("%s", strings.Join(problems, "; "))
	}
	return actor(who), nil
}

// cleanUsername makes any name fit for a header, so that no member's name fails a call.
func cleanUsername(name string) string {
	name = strings.ToValidUTF8(name, "\uFFFD")
	betweenControls := strings.FieldsFunc(name, unicode.IsControl)
	return strings.TrimSpace(strings.Join(betweenControls, ""))
}

func (as actor) setHeaders(h http.Header) {
	h.Set("X-Adapter-Platform", string(as.Platform))
	h.Set("X-Adapter-User-Id", as.UserID)
	h.Set("X-Adapter-Scope", string(as.Scope))
	h.Set("X-Adapter-Trust-Level", strconv.Itoa(as.TrustLevel))
	h.Set("X-Adapter-Admin", strconv.FormatBool(as.Admin))
	h.Set("X-Adapter-Moderator", strconv.FormatBool(as.Moderator))
	if as.Username != "" {
		h.Set("X-Adapter-Username", as.Username)
	}
}

func isHeaderText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

type identityKey struct{} // holds an Identity, or the actor that a Client has checked

// ContextWithIdentity names the acting user for a [Transport] that is used on
// its own. A Client ignores it: its methods take the identity as an argument.
func ContextWithIdentity(ctx context.Context, who Identity) context.Context {
	return context.WithValue(ctx, identityKey{}, who)
}

// IdentityFromContext returns the identity that ctx carries: in a worker's or a
// publisher's function, the community's; in a transport or key function, the caller's.
func IdentityFromContext(ctx context.Context) (Identity, bool) {
	if as, ok := ctx.Value(identityKey{}).(actor); ok {
		return Identity(as), true
	}
	who, ok := ctx.Value(identityKey{}).(Identity)
	return who, ok
}

func actorFrom(ctx context.Context) (actor, error) {
	switch who := ctx.Value(identityKey{}).(type) {
	case actor:
		return who, nil
	case Identity:
		return who.check()
	}
	return actor{}, invalidf("the request has no identity; " +
		"give ContextWithIdentity one with a Platform, UserID and Scope")
}
