package tests

import (
	"net/http"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func adapterHeaders(h http.Header) map[string]string {
	found := map[string]string{}
	for name, values := range h {
		if short, ok := strings.CutPrefix(name, "X-Adapter-"); ok {
			found[short] = strings.Join(values, "|")
		}
	}
	return found
}

func TestTheGuidesExampleSendsTheSameHeadersAndJSON(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		_, err := w.Requests.Create(t.Context(), alice, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "This is the post content."})
		require.NoError(t, err)
		call := w.lastCall()
		assert.Equal(t, "POST /api/public/v1/requests", call.Method+" "+call.Path)
		assert.Equal(t, map[string]string{
			"Platform": "discourse", "User-Id": "42", "Username": "alice", "Trust-Level": "2",
			"Admin": "false", "Moderator": "false", "Scope": "my-discourse-forum",
		}, adapterHeaders(call.Header))
		assert.Equal(t, "application/json", call.Header.Get("Content-Type"))
		assert.Equal(t, "Bearer [redacted]", call.Header.Get("Authorization"))
		assert.Empty(t, call.Header.Get("X-Api-Key"))
		assert.JSONEq(t, `{"data":{"type":"requests","attributes":{"request_id":"post-456","requested_by":"42",
			"community_server_id":"my-discourse-forum","original_message_content":"This is the post content."}}}`, call.Body)
	})
}

func TestZeroAndFalseAreSentButAnEmptyUsernameIsNot(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		w.submit(bob, "p")
		assert.Equal(t, map[string]string{
			"Platform": "discourse", "User-Id": "7", "Trust-Level": "0", "Admin": "false", "Moderator": "false", "Scope": "my-discourse-forum",
		}, adapterHeaders(w.lastCall().Header))
	})
}

func TestValuesAsPeopleSupplyThemWork(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		client, err := opennotes.NewClient("\uFEFF"+serverstub.KeyAdapter+"\r\n", opennotes.WithBaseURL(" "+w.stub.URL()+"\n"))
		require.NoError(t, err)
		who := opennotes.Identity{Platform: " Discourse", UserID: "42\n", Scope: "\tmy-discourse-forum ", Username: " Zoë\r\nX-Adapter-Admin: true\x00 👩‍🚀 "}
		req, err := client.Requests.Create(t.Context(), who, post("p"))
		require.NoError(t, err)
		assert.Equal(t, "42", req.RequestedBy)
		assert.Equal(t, opennotes.Identity{Platform: "discourse", UserID: "42", Scope: serverstub.Forum, Username: "ZoëX-Adapter-Admin: true 👩‍🚀"}, w.lastCall().Identity)
	})
}

func TestAnUnusableIdentityIsRefusedAndNothingIsSent(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	for name, tc := range map[string]struct {
		who  opennotes.Identity
		want []string
	}{
		"every missing field is named": {opennotes.Identity{}, []string{"Platform is required", "UserID is required", "Scope is required"}},
		"blank is missing":             {opennotes.Identity{Platform: "x", UserID: " \n", Scope: "s"}, []string{"UserID is required"}},
		"a control character":          {opennotes.Identity{Platform: "x", UserID: "4\n2", Scope: "s\x7f"}, []string{"UserID must be", "Scope must be"}},
		"bytes that are not UTF-8":     {opennotes.Identity{Platform: "x", UserID: "\xff", Scope: "s"}, []string{"UserID must be UTF-8"}},
		"an endless id":                {opennotes.Identity{Platform: "x", UserID: strings.Repeat("é", 256), Scope: "s"}, []string{"UserID", "255"}},
		"a trust level of 5":           {opennotes.Identity{Platform: "x", UserID: "1", Scope: "s", TrustLevel: 5}, []string{"TrustLevel must be 0 to 4"}},
	} {
		t.Run(name, func(t *testing.T) {
			errs := []error{tc.who.Validate()}
			for _, op := range operations {
				errs = append(errs, op.call(t.Context(), w.Client, tc.who))
			}
			for _, err := range errs {
				require.ErrorIs(t, err, opennotes.ErrInvalidArgument)
				for _, want := range tc.want {
					assert.ErrorContains(t, err, want)
				}
			}
		})
	}
	assert.Empty(t, w.stub.Calls())
}

func TestAnyValidIdentityReachesTheStubUnchanged(t *testing.T) {
	text := rapid.StringOfN(rapid.RuneFrom([]rune(` :,;"%\`), unicode.L, unicode.N, unicode.P, unicode.S, unicode.M), 1, 40, -1).
		Filter(func(s string) bool { return s == strings.TrimSpace(s) })
	inBothModes(t, func(t *testing.T, w world) {
		for seed := range 200 {
			who := rapid.Custom(func(t *rapid.T) opennotes.Identity {
				return opennotes.Identity{
					Platform: opennotes.Platform(strings.ToLower(text.Draw(t, "platform"))), UserID: text.Draw(t, "user"),
					Scope: opennotes.PlatformCommunityID(text.Draw(t, "scope")), Username: rapid.OneOf(rapid.Just(""), text).Draw(t, "name"),
					TrustLevel: rapid.IntRange(0, 4).Draw(t, "trust"), Admin: rapid.Bool().Draw(t, "admin"), Moderator: rapid.Bool().Draw(t, "moderator"),
				}
			}).Example(seed)
			w.stub.Reset()
			require.ErrorIs(t, errOf(w.Requests.Get(t.Context(), who, noID)), opennotes.ErrNotFound)
			require.Equal(t, who, w.lastCall().Identity, "seed %d", seed)
		}
	})
}
