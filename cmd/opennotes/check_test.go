package main

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// column returns the nth word of each line of a report.
func column(report string, n int) string {
	var words []string
	for line := range strings.Lines(report) {
		words = append(words, strings.Fields(line)[n])
	}
	return strings.Join(words, " ")
}

func TestCheck(t *testing.T) {
	const (
		allOK     = "ok ok ok ok ok ok"
		badURL    = "FAIL skip skip ok skip skip"
		badKey    = "ok FAIL skip ok skip skip"
		noKey     = "skip FAIL skip ok skip skip"
		noPlace   = "ok ok ok ok FAIL skip"
		newPlace  = "ok ok ok ok warn ok"
		onDiscord = " -platform discord -scope 1234 -user 42"
	)
	withKey := func(key string) func(*rig) { return func(r *rig) { r.key = key } }
	withFault := func(f serverstub.Fault) func(*rig) {
		return func(r *rig) { require.NoError(r.t, r.stub.Inject(f)) }
	}
	withAnswer := func(status int, body string) func(*rig) { return func(r *rig) { r.answerWith(status, body) } }
	lookedUp := func(ago time.Duration) func(*rig) {
		return func(r *rig) {
			r.stub.SetTime(time.Now().Add(-ago))
			r.exec("check" + onDiscord)
		}
	}

	for name, tc := range map[string]struct {
		arrange  func(*rig)
		flags    string
		statuses string
		says     string
	}{
		"a good set-up passes":        {nil, asAlice, allOK, `"My Forum"`},
		"the URL may end in the path": {func(r *rig) { r.baseURL += "/api/public/v1/" }, asAlice, allOK, "answers"},

		"a URL without a scheme":   {func(r *rig) { r.baseURL = strings.TrimPrefix(r.baseURL, "http://") }, asAlice, badURL, "must be an http or https URL"},
		"a URL with a wrong path":  {func(r *rig) { r.baseURL += "/wrong" }, asAlice, badURL, "does not answer as Open Notes does"},
		"a login page":             {withAnswer(http.StatusOK, "<h1>Log in</h1>"), asAlice, badURL, "login page"},
		"a proxy's refusal":        {withAnswer(http.StatusForbidden, "Blocked"), asAlice, badURL, "any proxy on the way"},
		"no answer":                {withFault(serverstub.Fault{Drop: true}), asAlice, badURL, "that the server is running"},
		"a server that's starting": {withFault(serverstub.Fault{Status: http.StatusServiceUnavailable}), asAlice, badURL, "try again"},

		"no key":                  {withKey(""), asAlice, noKey, "OPENNOTES_API_KEY is not set"},
		"a key with its name":     {withKey("API_KEY=" + serverstub.KeyAdapter), asAlice, noKey, "pass its value alone"},
		"a revoked key":           {withKey(serverstub.KeyRevoked), asAlice, badKey, "neither revoked nor expired"},
		"a key without scopes":    {withKey(serverstub.KeyUnscoped), asAlice, badKey, "has scopes"},
		"a key with other scopes": {withKey(serverstub.KeyReader), asAlice, "ok ok FAIL ok skip skip", "lacks platform:adapter; ask"},

		"without flags the key is still checked": {nil, "", "ok ok ok FAIL skip skip", "-platform is required; -user is required; -scope is required"},

		"a forum that is not registered":   {nil, asAlice + " -scope typo", noPlace, `"typo" is not registered; check the spelling`},
		"the server's UUID for a scope":    {nil, asAlice + " -scope 01a29887-507c-7c26-9d3e-81b87197ec88", noPlace, "the platform's own id"},
		"an unknown Discord community":     {nil, onDiscord, newPlace, "only just created"},
		"an unknown Matrix room":           {nil, " -platform Matrix -scope !a:example.org -user @b:example.org", newPlace, "WithScopedProfiles"},
		"a look-up made it 9 minutes ago":  {lookedUp(9 * time.Minute), onDiscord, newPlace, "misspelt"},
		"a look-up made it 11 minutes ago": {lookedUp(11 * time.Minute), onDiscord, allOK, `"Discord Server 1234"`},
		"it was only just registered":      {func(r *rig) { r.stub.AddCommunity(opennotes.PlatformDiscord, "1234", "Guild") }, onDiscord, allOK, `"Guild"`},

		"a user id that is too long": {nil, asAlice + " -user " + strings.Repeat("9", 221), "ok ok ok ok ok FAIL", "220"},
	} {
		inBothModes(t, name, func(t *testing.T, r *rig) {
			if tc.arrange != nil {
				tc.arrange(r)
			}
			got := r.exec("check" + tc.flags)
			assert.Equal(t, "URL key scope identity community profile", column(got.stdout, 1))
			assert.Equal(t, tc.statuses, column(got.stdout, 0), got.stdout)
			assert.Contains(t, got.stdout, tc.says)
			assert.Equal(t, strings.Count(tc.statuses, "FAIL"), got.exit)
			assert.Empty(t, r.stub.Findings())
		})
	}
}

func TestCheckNamesTheRemedyForACustomPlatform(t *testing.T) {
	got := newRig(t, serverstub.WithMode(serverstub.Deployed)).exec("check -platform gitea -scope a/b -user 42")
	assert.Equal(t, 1, got.exit)
	assert.Regexp(t, "FAIL +community .*use -platform other", got.stdout)
}

func TestCheckLooksUpNoProfileInAnUnknownForum(t *testing.T) {
	r := newRig(t)
	r.exec("check" + asAlice + " -scope typo")
	assert.Equal(t, 1, r.stub.CallCount("GET /community-servers/lookup"))
	assert.Zero(t, r.stub.CallCount("GET /user-profiles/lookup"))
}
