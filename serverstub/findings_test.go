package serverstub_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func kinds(stub *serverstub.Server) string {
	var all []string
	for _, f := range stub.Findings() {
		all = append(all, string(f.Kind))
	}
	return strings.Join(all, " ")
}

const registerHook = "POST /api/v1/webhooks/register"

func hookFor(platformID string) string {
	return `{"url":"u","secret":"s3cr3t","platform_community_server_id":"` + platformID + `"}`
}

func TestWhichCallsAreMistakes(t *testing.T) {
	const get, narrowed = "GET " + api, "?filter[community_server_id]=" + noID
	const note, profile = get + "/notes/" + noID, get + "/user-profiles/lookup?platform_user_id=1"
	onDiscord := headers{"X-Adapter-Platform": "discord", "X-Adapter-Scope": "guild"}
	for name, tc := range map[string]struct {
		call, body string
		headers    headers
		want       string
	}{
		"a list of every community":    {get + "/requests", "", nil, "unfiltered_list"},
		"a narrowed list":              {get + "/notes" + narrowed + "&page[size]=5", "", nil, ""},
		"the notes of one request":     {get + "/notes?filter[request_id]=" + noID, "", nil, ""},
		"the ratings of one note":      {note + "/ratings", "", nil, ""},
		"a bare filter name":           {get + "/moderation-actions?community_server_id=" + noID, "", nil, "ignored_parameter unfiltered_list"},
		"a filter of another list":     {get + "/requests?filter[request_id]=p", "", nil, "ignored_parameter unfiltered_list"},
		"a filter with two values":     {get + "/requests" + narrowed + "&filter[status]=FAILED&filter[status]=PENDING", "", nil, "ignored_parameter"},
		"a key as a parameter":         {note + "?key=" + serverstub.KeyAdapter + "&" + serverstub.KeyReader, "", nil, "ignored_parameter ignored_parameter"},
		"no scope":                     {note, "", headers{"X-Adapter-Scope": ""}, "incomplete_identity"},
		"no user where none is needed": {"GET /api/v1/config/rating-thresholds", "", headers{"X-Adapter-User-Id": ""}, ""},
		"anything with a bad key":      {get + "/requests", "", bearer("nope"), ""},
		"a name in Latin-1":            {note, "", headers{"X-Adapter-Username": "Zo\xeb"}, "header_not_utf8"},
		"a name in UTF-8":              {note, "", headers{"X-Adapter-Username": "Zoë 🦊"}, ""},
		"X-Platform from outside":      {note, "", headers{"X-Platform-Type": "discourse"}, "internal_header"},
		"X-Platform from inside":       {note, "", headers{"X-Platform-Type": "discourse", "X-Internal-Auth": "inside"}, ""},

		"a write with X-API-Key alone":    {"POST " + api + "/requests", newRequest("p", ""), headers{"Authorization": "", "X-API-Key": serverstub.KeyAdapter}, "write_without_bearer"},
		"a write behind a gateway":        {"POST " + api + "/requests", newRequest("p", ""), headers{"Authorization": "Bearer gateway", "X-API-Key": serverstub.KeyAdapter}, ""},
		"a read with X-API-Key alone":     {note, "", headers{"Authorization": "", "X-API-Key": serverstub.KeyAdapter}, ""},
		"a Discord profile with a scope":  {profile + "&provider_scope=guild", "", nil, "scoped_discord_profile"},
		"a Discord profile without":       {profile + "&platform=discord", "", nil, ""},
		"an email profile with a scope":   {profile + "&platform=email&provider_scope=slack:T1", "", nil, ""},
		"a hook for the caller's channel": {registerHook, hookFor("T1"), headers{"X-Adapter-Platform": "slack", "X-Adapter-Scope": "T1"}, "hook_off_discord"},
		"a hook for another's forum":      {registerHook, hookFor("other-forum"), onDiscord, "hook_off_discord"},
		"a hook for the caller's guild":   {registerHook, hookFor("guild"), onDiscord, ""},
		"a hook for another's guild":      {registerHook, hookFor("guild"), nil, ""},
	} {
		for _, mode := range bothModes {
			t.Run(fmt.Sprint(name, "/", mode), func(t *testing.T) {
				var log strings.Builder
				stub := serverstub.Start(t, serverstub.WithMode(mode), serverstub.WithInternalSecret("inside"), serverstub.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
				send(t, stub, tc.call, tc.body, tc.headers)
				assert.Equal(t, tc.want, kinds(stub))
				listed := send(t, stub, "GET /_stub/findings", "").body
				stub.Close()
				assert.NotRegexp(t, "opk_|s3cr3t", fmt.Sprintf("%s %#v %s", listed, stub.Findings(), &log))
			})
		}
	}
}

func TestAHookForACommunityOnACustomPlatformIsAMistake(t *testing.T) {
	stub := serverstub.Start(t)
	stub.AddCommunity("telegram", "chat", "Chat")
	send(t, stub, registerHook, hookFor("chat"))
	assert.Equal(t, "hook_off_discord", kinds(stub))
}

func TestTheClientMakesNoMistakeWhenAnswersAreLost(t *testing.T) {
	for _, mode := range bothModes {
		for _, who := range []opennotes.Identity{alice, dana} {
			t.Run(fmt.Sprint(mode, "/", who.Platform), func(t *testing.T) {
				stub := serverstub.Start(t, serverstub.WithMode(mode), serverstub.WithScoring())
				ctx, client := t.Context(), stub.Client()
				who.Username = "Zoë 🦊"
				for _, route := range []string{"POST /requests", "POST /notes", "POST /ratings", "POST /notes/{id}/dismiss", "DELETE /notes/{id}", "PATCH /moderation-actions/{id}"} {
					require.NoError(t, stub.Inject(serverstub.Fault{Route: route, Times: 1, LoseAnswer: true}))
				}
				req := submit(t, stub, who, "p")
				note := write(t, client, who, req.ID)
				require.NoError(t, second(client.Ratings.Rate(ctx, who, note.ID, opennotes.Helpful)))
				require.NoError(t, second(client.Ratings.List(ctx, who, note.ID)))
				require.NoError(t, second(client.Notes.List(ctx, who, opennotes.NoteFilter{RequestID: req.ID}, opennotes.PageParams{})))
				require.NoError(t, second(client.Notes.Dismiss(ctx, who, note.ID)))
				require.NoError(t, client.Notes.Delete(ctx, who, note.ID))
				action, err := stub.ProposeAction(serverstub.Proposal{RequestID: req.ID})
				require.NoError(t, err)
				require.NoError(t, second(client.Actions.Move(ctx, who, action, opennotes.MoveActionParams{State: opennotes.ActionApplied})))
				assert.Empty(t, stub.Findings())
			})
		}
	}
}

func TestWhichRepeatsAreUnsafe(t *testing.T) {
	lose := serverstub.Fault{LoseAnswer: true, Status: 504}
	const loneNote = `{"data":{"type":"notes","attributes":{"summary":"x","classification":"NOT_MISLEADING","community_server_id":"FORUM","author_id":"AUTHOR"}}}`
	for name, tc := range map[string]struct {
		call, body string
		fault      serverstub.Fault
		want       string
	}{
		"a note without a request": {"POST " + api + "/notes", loneNote, lose, "unsafe_repeat"},
		"an AI note":               {"POST " + api + "/requests/REQUEST/ai-notes", "", lose, "unsafe_repeat"},
		"a hook":                   {registerHook, hookFor("guild"), lose, "unsafe_repeat"},
		"one that was not done":    {"POST " + api + "/notes", loneNote, serverstub.Fault{Status: 504}, ""},
		"one that was told 429":    {"POST " + api + "/notes", loneNote, serverstub.Fault{LoseAnswer: true, Status: 429}, ""},
		"one that was told 401":    {"POST " + api + "/notes", loneNote, serverstub.Fault{LoseAnswer: true, Status: 401}, ""},
		"one that was answered":    {"POST " + api + "/notes", loneNote, serverstub.Fault{Delay: 1}, ""},
		"a note with a request":    {"POST " + api + "/notes", strings.Replace(loneNote, `"summary"`, `"request_id":"REQUEST","summary"`, 1), lose, ""},
		"a request":                {"POST " + api + "/requests", newRequest("q", ""), lose, ""},
		"a rating": {
			"POST " + api + "/ratings", `{"data":{"type":"ratings","attributes":{"note_id":"FIRST","rater_id":"AUTHOR","helpfulness_level":"HELPFUL"}}}`, lose, "",
		},
	} {
		t.Run(name, func(t *testing.T) {
			stub := serverstub.Start(t)
			req, note := submit(t, stub, alice, "p"), write(t, stub.Client(), alice, "")
			ids := strings.NewReplacer("REQUEST", string(req.ID), "FORUM", string(req.CommunityID), "AUTHOR", string(note.AuthorID), "FIRST", string(note.ID))
			tc.fault.Times = 1
			require.NoError(t, stub.Inject(tc.fault))
			for range 2 {
				require.NotEqual(t, 422, send(t, stub, ids.Replace(tc.call), ids.Replace(tc.body)).status)
			}
			assert.Equal(t, tc.want, kinds(stub))
		})
	}
}

func TestAWriteMayBeRepeatedOnceTheFirstIsGone(t *testing.T) {
	stub := serverstub.Start(t)
	ctx, client := t.Context(), stub.Client()
	require.NoError(t, stub.Inject(serverstub.Fault{Route: "POST /notes", Times: 2, Truncate: true}))
	params := opennotes.CreateNoteParams{Summary: "x", Classification: opennotes.ClassificationMisleading}
	require.Error(t, second(client.Notes.Create(ctx, alice, params)))
	page, err := client.Notes.List(ctx, alice, opennotes.NoteFilter{}, opennotes.PageParams{})
	require.NoError(t, err)
	require.NoError(t, client.Notes.Delete(ctx, alice, page.Items[0].ID))
	require.Error(t, second(client.Notes.Create(ctx, alice, params)))
	assert.Empty(t, kinds(stub))
	require.NoError(t, second(client.Notes.Create(ctx, alice, params)))
	assert.Equal(t, "unsafe_repeat", kinds(stub))
}

func second[T any](_ T, err error) error { return err }

func TestAFaultIsUnusedUntilItFires(t *testing.T) {
	for name, tc := range map[string]struct {
		then func(*testing.T, *serverstub.Server)
		want string
	}{
		"it waits":      {func(*testing.T, *serverstub.Server) {}, "unused_fault"},
		"it is cleared": {func(_ *testing.T, s *serverstub.Server) { s.ClearFaults() }, "unused_fault"},
		"it is reset":   {func(_ *testing.T, s *serverstub.Server) { s.Reset() }, "unused_fault"},
		"it fires once": {func(t *testing.T, s *serverstub.Server) { submit(t, s, alice, "p") }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			stub := serverstub.Start(t)
			require.NoError(t, stub.Inject(serverstub.Fault{Route: "POST /requests", Times: 5, Delay: 1}))
			require.Equal(t, "unused_fault", kinds(stub))
			tc.then(t, stub)
			assert.Equal(t, tc.want, kinds(stub))
		})
	}
}

func TestFindingsAreCountedBoundedAndKeptOverAReset(t *testing.T) {
	stub := serverstub.Start(t)
	for n := range 30 {
		send(t, stub, fmt.Sprint("GET ", api, "/notes/", noID, "?p", n), "")
	}
	for range 3 {
		send(t, stub, "GET "+api+"/notes", "")
	}
	stub.Reset()
	findings := stub.Findings()
	require.Len(t, findings, 21)
	assert.Regexp(t, `^unfiltered_list: .* \[GET /api/public/v1/notes as .*: 200\] \(3 times\)$`, findings[20].String())
	stub.ClearFindings()
	assert.Empty(t, stub.Findings())
}

// spy is a test whose failure is only noted.
type spy struct {
	testing.TB
	failure string
}

func (s *spy) Fatalf(format string, args ...any) { s.failure = fmt.Sprintf(format, args...) }

func TestFindingsFailATestOnlyIfAsked(t *testing.T) {
	strict := serverstub.WithFailOnFindings()
	for name, tc := range map[string]struct {
		opts []serverstub.Option
		want string
	}{
		"not by default":             {nil, "^$"},
		"when asked":                 {[]serverstub.Option{strict}, `\nunfiltered_list: `},
		"not for an allowed kind":    {[]serverstub.Option{strict, serverstub.WithAllowedFindings(serverstub.FindingUnfilteredList)}, "^$"},
		"but still for another kind": {[]serverstub.Option{strict, serverstub.WithAllowedFindings(serverstub.FindingUnusedFault)}, `\nunfiltered_list: `},
	} {
		var test spy
		t.Run(name, func(t *testing.T) {
			test.TB = t
			send(t, serverstub.Start(&test, tc.opts...), "GET "+api+"/notes", "")
		})
		assert.Regexp(t, tc.want, test.failure, name)
	}
}
