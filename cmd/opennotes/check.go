package main

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

const checkHelp = `Usage: opennotes check -platform NAME -scope ID -user ID

check prints a line for each of: the URL, the key, its scope, the identity, the community
and the profile. It exits with 1 if one of them fails.

Its look-ups are a bot's, and have the same effect: the server creates the profile of a new
user and, on every platform but Discourse, a community that it does not know.
`

func (c command) check(ctx context.Context, args []string) error {
	who, operands, err := c.parseFlags(args, checkHelp)
	if err != nil {
		return err
	}
	if len(operands) > 0 {
		return usagef("check takes only flags, and reads the key from OPENNOTES_API_KEY")
	}

	r := report{}
	client := c.checkAccess(ctx, r)
	checkIdentity(r, who)
	if !r.failed() {
		checkCommunity(ctx, r, client, who)
	}
	if !r.failed() { // or a misspelt forum would leave a profile behind
		checkProfile(ctx, r, client, who)
	}

	if err := r.print(c.stdout); err != nil {
		return err
	}
	if r.failed() {
		return errors.New("the check failed")
	}
	return nil
}

// checkAccess reports on the URL, the key and its scope. Unless one fails, the client is ready for use.
func (c command) checkAccess(ctx context.Context, r report) *opennotes.Client {
	if err := c.checkBaseURL(); err != nil {
		r.fail(itemURL, "%s", describe(err))
		return nil
	}
	client, err := c.newClient(c.transport)
	if err != nil {
		r.fail(itemKey, "%s", describe(err))
		return nil
	}

	var refusedKey *opennotes.AuthError
	var forbidden *opennotes.PermissionError
	url := strings.TrimSpace(c.baseURL)
	err = probe(ctx, client)
	switch {
	case err == nil:
		r.ok(itemURL, "%s answers", url)
		r.ok(itemKey, "the server accepts it")
		r.ok(itemScope, "the key has platform:adapter")
	case errors.As(err, &forbidden) && forbidden.MissingScope:
		r.ok(itemURL, "%s answers", url)
		r.ok(itemKey, "the server accepts it")
		r.fail(itemScope, "the key lacks platform:adapter; ask the server's operator for a key with that scope")
	case errors.As(err, &refusedKey):
		r.ok(itemURL, "%s answers", url)
		r.fail(itemKey, "the server says %q; %s", refusedKey.Message, refusedKey.Hint)
	default:
		r.fail(itemURL, "%s %s: %s", url, urlAdvice(err), describe(err))
	}
	return client
}

// probe asks for a request that does not exist, and so reads and creates nothing. Only the
// API says that it is not found in these words, and only to a key with the scope. The
// identity is made up, so that a key can be checked before the flags are right.
func probe(ctx context.Context, client *opennotes.Client) error {
	const noRequest = "01900000-0000-7000-8000-000000000000"
	nobody := opennotes.Identity{Platform: opennotes.PlatformOther, Scope: "opennotes-check", UserID: "opennotes-check"}
	_, err := client.Requests.Get(ctx, nobody, noRequest)
	if errors.Is(err, opennotes.ErrNotFound) && strings.Contains(err.Error(), noRequest+" not found") {
		return nil
	}
	return err
}

func urlAdvice(err error) string {
	var answer *opennotes.APIError
	switch {
	case !errors.As(err, &answer):
		return "gives no answer; check OPENNOTES_BASE_URL, and that the server is running"
	case answer.StatusCode >= http.StatusInternalServerError || answer.StatusCode == http.StatusTooManyRequests:
		return "cannot serve calls now; try again, and see the server's log if this lasts"
	}
	return "does not answer as Open Notes does; check OPENNOTES_BASE_URL, and any proxy on the way"
}

func checkIdentity(r report, who opennotes.Identity) {
	if err := who.Validate(); err != nil {
		r.fail(itemIdentity, "%s", describe(err))
		return
	}
	r.ok(itemIdentity, "user %q in %q on %s", who.UserID, who.Scope, who.Platform)
}

func checkCommunity(ctx context.Context, r report, client *opennotes.Client, who opennotes.Identity) {
	community, err := client.Communities.Lookup(ctx, who, opennotes.LookupCommunityParams{})
	switch {
	case errors.Is(err, opennotes.ErrNotFound):
		r.fail(itemCommunity, "%q is not registered; check the spelling of -scope, "+
			"or register it with Communities.Register or as 'opennotes api -h' shows", who.Scope)
	case err != nil:
		r.fail(itemCommunity, "%s", describe(err))
	case justMadeByLookup(community):
		r.warn(itemCommunity, "the server has only just created %q (%s), as it does for any id that it does not know; "+
			"if you have used this community before, -scope or -platform is misspelt", community.Name, community.ID)
	default:
		r.ok(itemCommunity, "%q (%s), created %s", community.Name, community.ID, community.CreatedAt.Format(time.DateOnly))
	}
}

// justMadeByLookup goes by the community's age and by the name that the server gives one
// that nobody registered, since the answer does not say. The margin allows for a server
// whose clock is behind, and keeps the warning for a second run.
func justMadeByLookup(community *opennotes.Community) bool {
	const margin = 10 * time.Minute
	hasServersName := strings.HasSuffix(community.Name, " Server "+string(community.Scope))
	return hasServersName && time.Since(community.CreatedAt) < margin
}

func checkProfile(ctx context.Context, r report, client *opennotes.Client, who opennotes.Identity) {
	profile, err := client.Profiles.Lookup(ctx, who, opennotes.LookupProfileParams{})
	if err != nil {
		r.fail(itemProfile, "%s", describe(err))
		return
	}
	ownPlatform := strings.EqualFold(string(profile.Platform), strings.TrimSpace(string(who.Platform)))
	if !ownPlatform {
		r.ok(itemProfile, "%q (%s); on %s a bot needs the client option WithScopedProfiles",
			profile.DisplayName, profile.ID, who.Platform)
		return
	}
	r.ok(itemProfile, "%q (%s)", profile.DisplayName, profile.ID)
}
