package serverstub_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	across       = "cross_community_write"
	selfRating   = "self_rating"
	notModerator = "not_moderator"
	lateEdit     = "late_edit"
)

// permissionWorld fills a stub without breaking a rule. Its replacer turns names such as
// FRESH into ids. Alice wrote the notes FRESH, RATED and RULED, and member-0 gave RATING.
func permissionWorld(t *testing.T, opts ...serverstub.Option) (*serverstub.Server, *strings.Replacer) {
	stub := serverstub.Start(t, append(opts, serverstub.WithAllowedFindings(serverstub.FindingHookOffDiscord))...)
	ctx, client := t.Context(), stub.Client()
	req, otherReq := submit(t, stub, alice, "p"), submit(t, stub, outsider, "q")
	fresh, rated, ruled := write(t, client, alice, req.ID), write(t, client, alice, ""), write(t, client, alice, "")
	otherNote := write(t, client, outsider, "")
	rating, err := client.Ratings.Rate(ctx, member(0), rated.ID, opennotes.Helpful)
	require.NoError(t, err)
	moderator := member(1)
	moderator.Moderator = true
	require.NoError(t, second(client.Notes.Dismiss(ctx, moderator, ruled.ID)))
	aiNote, err := client.Requests.GenerateNote(ctx, alice, req.ID)
	require.NoError(t, err)
	action, err := stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})
	require.NoError(t, err)
	hook := uuidPattern.FindString(send(t, stub, registerHook, hookFor("my-discourse-forum")).body)
	twin, err := client.Profiles.Lookup(ctx, alice, opennotes.LookupProfileParams{Scope: "forum.example"})
	require.NoError(t, err)
	require.Empty(t, stub.Findings())
	return stub, strings.NewReplacer(
		"FORUM", string(req.CommunityID), "ELSEWHERE", string(otherReq.CommunityID),
		"REQUEST", string(req.ID), "FOREIGN_REQUEST", string(otherReq.ID), "FOREIGN_NOTE", string(otherNote.ID),
		"FRESH", string(fresh.ID), "RATED", string(rated.ID), "RULED", string(ruled.ID), "AI_NOTE", string(aiNote.ID),
		"RESPELT", strings.ToUpper(strings.ReplaceAll(string(fresh.ID), "-", "")),
		"RATING", string(rating.ID), "ACTION", string(action), "HOOK", hook,
		"ALICE", string(fresh.AuthorID), "SHOUTED", strings.ToUpper(string(fresh.AuthorID)), "TWIN", string(twin.ID),
		"RATER", string(rating.RaterID), "OUTSIDER", string(otherNote.AuthorID),
	)
}

type rawCall struct{ call, body string }

func document(kind, id, attributes string) string {
	if id != "" {
		id = `"id":"` + id + `",`
	}
	return `{"data":{"type":"` + kind + `",` + id + `"attributes":{` + attributes + `}}}`
}

func editCall(note, summary string) rawCall {
	return rawCall{"PATCH " + api + "/notes/" + note, document("notes", note, `"summary":"`+summary+`"`)}
}

func rateCall(note, rater string) rawCall {
	attributes := fmt.Sprintf(`"note_id":%q,"rater_id":%q,"helpfulness_level":"NOT_HELPFUL"`, note, rater)
	return rawCall{"POST " + api + "/ratings", document("ratings", "", attributes)}
}

func noteCall(community, request, author string) rawCall {
	const form = `"summary":"x","classification":"NOT_MISLEADING","community_server_id":%q,"request_id":%q,"author_id":%q`
	return rawCall{"POST " + api + "/notes", document("notes", "", fmt.Sprintf(form, community, request, author))}
}

func actionCall(community, request, note string) rawCall {
	const form = `{"community_server_id":%q,"request_id":%q,"note_id":%q,"action_type":"hide",` +
		`"action_tier":"tier_1_immediate","review_group":"staff","classifier_evidence":{"labels":{},"scores":{}}}`
	return rawCall{"POST /api/v2/moderation-actions", fmt.Sprintf(form, community, request, note)}
}

func requestUpdateCall(attributes string) rawCall {
	return rawCall{"PATCH " + api + "/requests/REQUEST", document("requests", "REQUEST", attributes)}
}

func TestEveryWriteIsAFindingFromAnotherCommunityOnly(t *testing.T) {
	for _, c := range []rawCall{
		{"POST " + api + "/requests", newRequest("new", "")},
		requestUpdateCall(`"status":"PENDING"`),
		{"POST " + api + "/requests/REQUEST/ai-notes", ""},
		noteCall("FORUM", "REQUEST", "RATER"),
		editCall("FRESH", "y"),
		{"DELETE " + api + "/notes/FRESH", ""},
		{"DELETE /api/v2/notes/RESPELT", ""},
		{"POST " + api + "/notes/FRESH/force-publish", ""},
		{"POST " + api + "/notes/FRESH/dismiss", ""},
		rateCall("RESPELT", "RATER"),
		{"PUT " + api + "/ratings/RATING", document("ratings", "RATING", `"helpfulness_level":"HELPFUL"`)},
		actionCall("FORUM", "REQUEST", "FRESH"),
		{"PATCH /api/v2/moderation-actions/ACTION", `{"action_state":"applied"}`},
		{"POST " + communities + "FORUM/score", ""},
		{"DELETE " + communities + "FORUM/clear-requests?mode=1", ""},
		{"PATCH /api/v1/community-servers/my-discourse-forum/name?platform=discourse", `{"name":"New"}`},
		{registerHook, hookFor("my-discourse-forum")},
		{"PUT /api/v1/webhooks/HOOK", `{"active":false}`},
		{"DELETE /api/v1/webhooks/HOOK", ""},
	} {
		for _, tc := range []struct {
			name, scope, want string
			option            serverstub.Option
		}{
			{"from its own community", "my-discourse-forum", "", serverstub.WithPermissionFindings()},
			{"from another", "other-forum", across, serverstub.WithPermissionFindings()},
			{"from another, without the option", "other-forum", "", serverstub.WithScoring()},
		} {
			t.Run(c.call+" "+tc.name, func(t *testing.T) {
				stub, ids := permissionWorld(t, tc.option)
				got := send(t, stub, ids.Replace(c.call), ids.Replace(c.body),
					headers{"X-Adapter-Scope": tc.scope, "X-Adapter-Moderator": "true"})
				require.Less(t, got.status, 300, got.body)
				assert.Equal(t, tc.want, kinds(stub))
			})
		}
	}
}

func TestWhichWritesBreakARule(t *testing.T) {
	var (
		author    headers
		rater     = headers{"X-Adapter-User-Id": "member-0"}
		moderator = headers{"X-Adapter-User-Id": "7", "X-Adapter-Moderator": "true"}
		admin     = headers{"X-Adapter-User-Id": "7", "X-Adapter-Admin": "TRUE"}
		namesake  = headers{"X-Adapter-Scope": "other-forum"}
		nobody    = headers{"X-Adapter-Platform": "", "X-Adapter-User-Id": "", "X-Adapter-Scope": ""}

		deletion   = rawCall{"DELETE " + api + "/notes/FRESH", ""}
		dismissal  = rawCall{"POST " + api + "/notes/FRESH/dismiss", ""}
		reRating   = rawCall{"PUT " + api + "/ratings/RATING", document("ratings", "RATING", `"helpfulness_level":"NOT_HELPFUL"`)}
		reclassify = rawCall{editCall("RATED", "").call, document("notes", "RATED", `"classification":"NOT_MISLEADING"`)}
		register   = rawCall{"POST /api/v1/community-servers", `{"platform":"discourse","platform_community_server_id":"new","name":"New"}`}
	)
	for name, tc := range map[string]struct {
		rawCall
		as   headers
		want string
	}{
		"an author rates their note":                 {rateCall("FRESH", "ALICE"), author, selfRating},
		"an author does so with respelt ids":         {rateCall("RESPELT", "SHOUTED"), author, selfRating},
		"an author does so with a second profile":    {rateCall("FRESH", "TWIN"), author, selfRating},
		"a moderator does so for the author":         {rateCall("FRESH", "ALICE"), moderator, selfRating},
		"a member rates":                             {rateCall("FRESH", "RATER"), rater, ""},
		"a member replaces their rating":             {rateCall("RATED", "RATER"), rater, ""},
		"a member updates their rating":              {reRating, rater, ""},
		"a member replaces another's rating":         {rateCall("RATED", "RATER"), author, notModerator},
		"a member updates another's rating":          {reRating, author, notModerator},
		"a first rating is filed for another member": {rateCall("FRESH", "RATER"), author, ""},
		"a rating is filed for an outsider":          {rateCall("FRESH", "OUTSIDER"), rater, across},
		"a note is filed for an outsider":            {noteCall("FORUM", "REQUEST", "OUTSIDER"), rater, across},

		"an author edits a fresh note":      {editCall("FRESH", "y"), author, ""},
		"an author edits a rated note":      {editCall("RATED", "y"), author, lateEdit},
		"an author reclassifies one":        {reclassify, author, lateEdit},
		"an author edits a ruled note":      {editCall("RULED", "y"), author, lateEdit},
		"a moderator edits a rated note":    {editCall("RATED", "y"), moderator, lateEdit},
		"an edit changes nothing":           {editCall("RATED", "x"), author, ""},
		"a member edits another's note":     {editCall("FRESH", "y"), rater, notModerator},
		"an author deletes a rated note":    {rawCall{"DELETE " + api + "/notes/RATED", ""}, author, ""},
		"a member deletes another's note":   {deletion, rater, notModerator},
		"an admin deletes another's note":   {deletion, admin, ""},
		"a namesake elsewhere deletes it":   {deletion, namesake, across + " " + notModerator},
		"a member deletes an AI note":       {rawCall{"DELETE " + api + "/notes/AI_NOTE", ""}, author, notModerator},
		"an author dismisses their note":    {dismissal, author, notModerator},
		"a member publishes a note":         {rawCall{"POST " + api + "/notes/FRESH/force-publish", ""}, rater, notModerator},
		"an admin dismisses a note":         {dismissal, admin, ""},
		"a script without an identity does": {rawCall{"POST /api/v2/notes/FRESH/dismiss", ""}, nobody, ""},

		"the platform is spelt otherwise":        {deletion, headers{"X-Adapter-Platform": " Discourse "}, ""},
		"the scope is one on another platform":   {requestUpdateCall(`"status":"PENDING"`), headers{"X-Adapter-Platform": "slack"}, across},
		"a member resets a request":              {requestUpdateCall(`"status":"PENDING"`), rater, ""},
		"a request is linked to a foreign note":  {requestUpdateCall(`"note_id":"FOREIGN_NOTE"`), moderator, across},
		"a bot moves an action":                  {rawCall{"PATCH /api/v2/moderation-actions/ACTION", `{"action_state":"applied"}`}, rater, ""},
		"a bot asks for a run":                   {rawCall{"POST " + communities + "FORUM/score", ""}, rater, ""},
		"an action takes a foreign request":      {actionCall("FORUM", "FOREIGN_REQUEST", "FRESH"), moderator, across},
		"an action names a foreign note":         {actionCall("FORUM", "REQUEST", "FOREIGN_NOTE"), moderator, across},
		"an action is filed in another forum":    {actionCall("ELSEWHERE", "REQUEST", "FRESH"), moderator, across},
		"a community registers itself":           {register, headers{"X-Adapter-Scope": "new"}, ""},
		"a community registers another":          {register, moderator, across},
		"an outsider reads a note, as one must":  {rawCall{"GET " + api + "/notes/FRESH", ""}, namesake, ""},
		"a member writes on a foreign request":   {noteCall("ELSEWHERE", "FOREIGN_REQUEST", "RATER"), rater, across},
		"a member writes on their forum's again": {noteCall("FORUM", "REQUEST", "RATER"), rater, ""},
	} {
		t.Run(name, func(t *testing.T) {
			stub, ids := permissionWorld(t, serverstub.WithPermissionFindings(), serverstub.WithMode(serverstub.Deployed))
			got := send(t, stub, ids.Replace(tc.call), ids.Replace(tc.body), tc.as)
			require.Less(t, got.status, 300, got.body)
			assert.Equal(t, tc.want, kinds(stub))
		})
	}
}

func TestOnlyAWriteThatHappensIsAFinding(t *testing.T) {
	stub, ids := permissionWorld(t, serverstub.WithPermissionFindings())
	refused := noteCall("ELSEWHERE", "REQUEST", "RATER")
	require.Equal(t, 400, send(t, stub, refused.call, ids.Replace(refused.body)).status)
	require.Equal(t, 404, send(t, stub, "POST "+api+"/notes/"+noID+"/dismiss", "").status)
	assert.Empty(t, stub.Findings())

	require.NoError(t, stub.Inject(serverstub.Fault{Times: 1, LoseAnswer: true, Status: 504}))
	require.Equal(t, 504, send(t, stub, ids.Replace("POST "+api+"/notes/FRESH/dismiss"), "").status)
	assert.Equal(t, notModerator, kinds(stub))
}

func TestOwnersAreKnownOnEveryPlatform(t *testing.T) {
	for _, platform := range []opennotes.Platform{"discord", "discourse", "matrix", "my platform:2"} {
		t.Run(string(platform), func(t *testing.T) {
			stub := serverstub.Start(t, serverstub.WithPermissionFindings())
			stub.AddCommunity(platform, "!a:example.org", "A")
			ctx, client := t.Context(), stub.Client(opennotes.WithScopedProfiles())
			author := opennotes.Identity{Platform: platform, Scope: "!a:example.org", UserID: "@ann:example.org"}
			other := opennotes.Identity{Platform: platform, Scope: "!a:example.org", UserID: "@bob:example.org"}
			note := write(t, client, author, "")

			require.NoError(t, second(client.Notes.Update(ctx, author, note.ID, opennotes.UpdateNoteParams{Summary: "y"})))
			for _, level := range []opennotes.Helpfulness{opennotes.Helpful, opennotes.NotHelpful} {
				require.NoError(t, second(client.Ratings.Rate(ctx, other, note.ID, level)))
			}
			assert.Empty(t, stub.Findings())

			require.NoError(t, second(client.Ratings.Rate(ctx, author, note.ID, opennotes.Helpful)))
			require.NoError(t, client.Notes.Delete(ctx, other, note.ID))
			assert.Equal(t, selfRating+" "+notModerator, kinds(stub))

			stub.ClearFindings()
			params := opennotes.CreateNoteParams{AuthorID: note.AuthorID, Summary: "x", Classification: note.Classification}
			ghostwritten, err := client.Notes.Create(ctx, other, params)
			require.NoError(t, err)
			require.NoError(t, client.Notes.Delete(ctx, other, ghostwritten.ID))
			assert.Equal(t, notModerator, kinds(stub), "a note belongs to its author, whoever sent it")
		})
	}
}

func TestARowUnderAnAdaptersOwnKindOfProfileBelongsToItsSender(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithPermissionFindings())
	ctx, client := t.Context(), stub.Client()
	author := opennotes.Identity{Platform: opennotes.PlatformSlack, Scope: "T1", UserID: "U1"}
	other := opennotes.Identity{Platform: opennotes.PlatformSlack, Scope: "T1", UserID: "U2"}
	profile, err := client.Profiles.Lookup(ctx, author, opennotes.LookupProfileParams{Platform: "email", UserID: "ann@example.org"})
	require.NoError(t, err)
	params := opennotes.CreateNoteParams{AuthorID: profile.ID, Summary: "x", Classification: opennotes.ClassificationMisleading}
	note, err := client.Notes.Create(ctx, author, params)
	require.NoError(t, err)

	require.NoError(t, second(client.Notes.Update(ctx, author, note.ID, opennotes.UpdateNoteParams{Summary: "y"})))
	assert.Empty(t, stub.Findings())
	require.NoError(t, client.Notes.Delete(ctx, other, note.ID))
	assert.Equal(t, notModerator, kinds(stub))
}

func TestADiscordProfileWithAnotherGuildsScopeIsNoOutsider(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithPermissionFindings())
	stub.AddCommunity(opennotes.PlatformDiscord, "other-guild", "Other")
	ctx, client := t.Context(), stub.Client()
	author := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "1"}
	note := write(t, client, author, "")
	twin, err := client.Profiles.Lookup(ctx, author, opennotes.LookupProfileParams{Scope: "other-guild"})
	require.NoError(t, err)
	c := rateCall(string(note.ID), string(twin.ID))
	send(t, stub, c.call, c.body, headers{"X-Adapter-Platform": "discord", "X-Adapter-Scope": "guild", "X-Adapter-User-Id": "1"})
	assert.Equal(t, "scoped_discord_profile "+selfRating, kinds(stub))
}

func TestARetriedRatingForAnotherMemberIsNoChange(t *testing.T) {
	stub, ids := permissionWorld(t, serverstub.WithPermissionFindings())
	c := rateCall("FRESH", "RATER")
	for range 2 {
		require.Equal(t, 201, send(t, stub, c.call, ids.Replace(c.body), headers{"X-Adapter-User-Id": "bot"}).status)
	}
	assert.Empty(t, stub.Findings())
}
