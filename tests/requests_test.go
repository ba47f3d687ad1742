package tests

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestARequestKeepsEveryAttribute(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		at := epoch.Add(123456 * time.Microsecond)
		w.stub.SetTime(at)
		created, err := w.Requests.Create(t.Context(), alice, opennotes.CreateRequestParams{
			ExternalID: " full ", Content: "<b>é</b> 🎉\n", RequestedBy: "9", Scope: serverstub.OtherForum,
			PlatformMessageID: "m", PlatformChannelID: "c", PlatformAuthorID: "a", PlatformTimestamp: epoch.Local(),
			Metadata:        map[string]any{"snowflake": int64(1234567890123456789), "path": `C:\u0000`},
			SimilarityScore: opennotes.Ptr(0.0), DatasetName: "snopes", DatasetItemID: "item",
		})
		require.NoError(t, err)
		assert.Contains(t, w.lastCall().Body, `"platform_author_id":"a","platform_timestamp":"2026-03-01T12:00:00Z"`)
		got, err := w.Requests.Get(t.Context(), alice, created.ID)
		require.NoError(t, err)
		assert.Equal(t, &opennotes.Request{
			ID: created.ID, ExternalID: "full", CommunityID: w.submit(olga, "x").CommunityID, RequestedBy: "9", Content: "<b>é</b> 🎉",
			Status: opennotes.RequestPending, PlatformMessageID: "m", PlatformChannelID: "c",
			Metadata:        opennotes.JSONObject{"snowflake": json.Number("1234567890123456789"), "path": `C:\u0000`},
			SimilarityScore: opennotes.Ptr(0.0), DatasetName: "snopes", DatasetItemID: "item", RequestedAt: at, CreatedAt: at, UpdatedAt: at,
		}, got)
		assert.Equal(t, created, got)
	})
}

func TestUnknownValuesAndFieldsDecode(t *testing.T) {
	client, _ := serve(t, answer(200, `{"new":1,"data":{"type":"requests","id":"r","attributes":
		{"status":"ARCHIVED","colour":{},"metadata":null,"created_at":null,"requested_at":"2026-03-01T12:00:00","updated_at":"2026-03-01T14:00:00+02:00"}}}`))
	got, err := client.Requests.Get(t.Context(), alice, "r")
	require.NoError(t, err)
	assert.Equal(t, &opennotes.Request{ID: "r", Status: "ARCHIVED", RequestedAt: epoch, UpdatedAt: epoch}, got)
}

func TestUpdatesSendOnlyWhatWasSet(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		req, note := w.submit(alice, "p"), w.write(alice, "")
		for _, step := range []struct {
			params opennotes.UpdateRequestParams
			sent   string
			note   opennotes.NoteID
		}{
			{opennotes.UpdateRequestParams{Status: opennotes.RequestFailed}, `{"status":"FAILED"}`, ""},
			{opennotes.UpdateRequestParams{NoteID: note.ID}, `{"note_id":"` + string(note.ID) + `"}`, note.ID},
			{opennotes.UpdateRequestParams{}, `{}`, note.ID},
			{opennotes.UpdateRequestParams{UnlinkNote: true}, `{"note_id":null}`, ""},
		} {
			got, err := w.Requests.Update(t.Context(), alice, req.ID, step.params)
			require.NoError(t, err)
			assert.Contains(t, w.lastCall().Body, `"attributes":`+step.sent)
			assert.Equal(t, step.note, got.NoteID)
			assert.Equal(t, opennotes.RequestFailed, got.Status)
		}
	})
}

func TestWhatTheServerWouldAnswerWithABare500IsRefusedHere(t *testing.T) {
	w, ctx := newWorld(t, serverstub.Deployed), t.Context()
	long := func(n int) string { return strings.Repeat("é", n) }
	type params = opennotes.CreateRequestParams
	create := func(change func(*params)) error {
		p := post("p")
		change(&p)
		return errOf(w.Requests.Create(ctx, alice, p))
	}
	note := func(p opennotes.CreateNoteParams) error { return errOf(w.Notes.Create(ctx, alice, p)) }
	notes := func(f opennotes.NoteFilter) error { return errOf(w.Notes.List(ctx, alice, f, opennotes.PageParams{})) }
	move := func(p opennotes.MoveActionParams) error { return errOf(w.Actions.Move(ctx, alice, noID, p)) }
	hook := func(p opennotes.UpdateWebhookParams) error { return errOf(w.Webhooks.Update(ctx, dana, noID, p)) }
	for want, err := range map[string]error{
		"ExternalID is over the limit of 255":            create(func(p *params) { p.ExternalID = long(256) }),
		"RequestedBy is over the limit of 255":           create(func(p *params) { p.RequestedBy = long(256) }),
		"PlatformMessageID is over the limit of 64":      create(func(p *params) { p.PlatformMessageID = long(65) }),
		"PlatformChannelID is over the limit of 64":      create(func(p *params) { p.PlatformChannelID = long(65) }),
		"PlatformAuthorID is over the limit of 64":       create(func(p *params) { p.PlatformAuthorID = long(65) }),
		"DatasetName is over the limit of 100":           create(func(p *params) { p.DatasetName = long(101) }),
		"DatasetItemID is over the limit of 36":          create(func(p *params) { p.DatasetItemID = long(37) }),
		"ExternalID is required; Content is required":    create(func(p *params) { *p = params{Content: " \x1f"} }),
		"Content holds a NUL":                            create(func(p *params) { p.Content = "a\x00" }),
		"Content is not valid UTF-8":                     create(func(p *params) { p.Content = "é"[:1] }),
		"Content is 2097152 bytes":                       create(func(p *params) { p.Content = long(1 << 20) }),
		"limit of 1024 KiB":                              create(func(p *params) { p.Content = strings.Repeat(`"`, 600_000) }),
		"Metadata holds a NUL":                           create(func(p *params) { p.Metadata = map[string]any{"a": []string{"\\\x00"}} }),
		"Metadata cannot be written":                     create(func(p *params) { p.Metadata = map[string]any{"a": math.Inf(1)} }),
		"SimilarityScore must be 0 to 1":                 create(func(p *params) { p.SimilarityScore = opennotes.Ptr(math.NaN()) }),
		"Summary is required; Classification is":         note(opennotes.CreateNoteParams{}),
		"ChannelID is over the limit of 255":             note(opennotes.CreateNoteParams{ChannelID: long(256)}),
		"limit of 100 KiB":                               note(opennotes.CreateNoteParams{Summary: long(60_000)}),
		"Summary holds a NUL":                            errOf(w.Notes.Update(ctx, alice, noID, opennotes.UpdateNoteParams{Summary: "\x00"})),
		"AuthorID must be the server's UUID":             notes(opennotes.NoteFilter{AuthorID: "42"}),
		"NotRatedBy must be the server's UUID":           notes(opennotes.NoteFilter{NotRatedBy: []opennotes.ProfileID{""}}),
		"PlatformMessageID holds a NUL":                  notes(opennotes.NoteFilter{PlatformMessageID: "\x00"}),
		"CommunityID or AllCommunities":                  notes(opennotes.NoteFilter{CommunityID: noID, AllCommunities: true}),
		"PlatformActionID is over the limit of 255":      move(opennotes.MoveActionParams{PlatformActionID: long(256)}),
		"ScanExemptContentHash is over the limit of 255": move(opennotes.MoveActionParams{ScanExemptContentHash: long(256)}),
		"OverturnedReason is over the limit of 1000":     move(opennotes.MoveActionParams{OverturnedReason: long(1001)}),
		"URL is over the limit of 500":                   hook(opennotes.UpdateWebhookParams{URL: "https://a.test/" + long(500)}),
		"Secret is over the limit of 100":                hook(opennotes.UpdateWebhookParams{Secret: opennotes.NewSecret(long(101))}),
		"Secret is required":                             hook(opennotes.UpdateWebhookParams{Secret: opennotes.NewSecret("\n")}),
		"ChannelID is over the limit of 50":              hook(opennotes.UpdateWebhookParams{ChannelID: long(51)}),
		"URL must be an http":                            hook(opennotes.UpdateWebhookParams{URL: "bot.test/hook"}),
		"Scope is one of the server's UUIDs":             errOf(w.Communities.Lookup(ctx, alice, opennotes.LookupCommunityParams{Scope: noID})),
		"must not be negative":                           errOf(w.Actions.List(ctx, alice, opennotes.ActionFilter{}, opennotes.OffsetParams{Offset: -1})),
		"NoteID or UnlinkNote":                           errOf(w.Requests.Update(ctx, alice, noID, opennotes.UpdateRequestParams{NoteID: noID, UnlinkNote: true})),
		"ContextWithCallID":                              errOf(w.Requests.Get(opennotes.ContextWithCallID(ctx, "a\nb"), alice, noID)),
	} {
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument, want)
		assert.ErrorContains(t, err, want)
	}
	assert.Empty(t, w.stub.Calls())

	assert.NoError(t, create(func(p *params) {
		p.ExternalID, p.PlatformMessageID, p.Content = " "+long(255)+"\n", long(64), strings.Repeat("<", 1_000_000)
	}), "limits count characters after trimming, and markup is not inflated")
}

func TestEnsure(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		first, created, err := w.Requests.Ensure(t.Context(), alice, post("post-456"))
		require.NoError(t, err)
		assert.True(t, created)

		again, created, err := w.stub.Client().Requests.Ensure(t.Context(), bob, opennotes.CreateRequestParams{ExternalID: " post-456\n", Content: "Edited."})
		require.NoError(t, err)
		assert.False(t, created)
		assert.Equal(t, first, again)
		assert.ErrorIs(t, errOf(w.Requests.Create(t.Context(), alice, post("post-456"))), opennotes.ErrConflict)

		foreign, created, err := w.Requests.Ensure(t.Context(), olga, post("post-456"))
		assert.ErrorIs(t, err, opennotes.ErrConflict)
		assert.ErrorContains(t, err, "belongs to another community")
		assert.Nil(t, foreign)
		assert.False(t, created)

		w.submitMany(150, time.Now(), time.Second)
		_, _, err = w.stub.Client(opennotes.WithSearchLimit(150)).Requests.Ensure(t.Context(), alice, post("post-456"))
		assert.ErrorIs(t, err, opennotes.ErrConflict)
		assert.ErrorContains(t, err, "could not tell")
		_, _, err = w.stub.Client(opennotes.WithSearchLimit(151)).Requests.Ensure(t.Context(), alice, post("post-456"))
		assert.NoError(t, err)

		w.inject(serverstub.Fault{Route: "GET /requests", Status: 503})
		_, _, err = w.Requests.Ensure(t.Context(), alice, post("post-456"))
		assert.Equal(t, 503, as[*opennotes.APIError](t, err).StatusCode)
		assert.False(t, errors.Is(err, opennotes.ErrConflict) || errors.Is(err, opennotes.ErrOutcomeUnknown), "a failed search proves nothing")
	})
}

func TestRequestFilters(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ids := w.submitMany(3, epoch, time.Microsecond)
		w.stub.SetTime(epoch.Add(time.Hour))
		byBob, elsewhere := w.submit(bob, "b").ID, w.submit(olga, "o")
		w.write(alice, ids[0])
		for name, tc := range map[string]struct {
			filter opennotes.RequestFilter
			want   []opennotes.RequestID
		}{
			"the identity's community by default": {opennotes.RequestFilter{}, []opennotes.RequestID{byBob, ids[2], ids[1], ids[0]}},
			"all communities":                     {opennotes.RequestFilter{AllCommunities: true, Since: epoch.Add(time.Minute)}, []opennotes.RequestID{elsewhere.ID, byBob}},
			"a named community":                   {opennotes.RequestFilter{CommunityID: elsewhere.CommunityID}, []opennotes.RequestID{elsewhere.ID}},
			"a status":                            {opennotes.RequestFilter{Status: opennotes.RequestInProgress}, ids[:1]},
			"a requester":                         {opennotes.RequestFilter{RequestedBy: "7"}, []opennotes.RequestID{byBob}},
			"text stays text":                     {opennotes.RequestFilter{RequestedBy: "7&filter[requested_by]=42"}, nil},
			"bounds finer than the server's":      {opennotes.RequestFilter{Since: epoch.Add(1).Local(), Until: epoch.Add(1999).Local()}, ids[1:2]},
		} {
			assert.Equal(t, tc.want, requestIDs(collect(t, w.Requests.All(t.Context(), alice, tc.filter))), name)
		}
		page, err := w.Requests.List(t.Context(), alice, opennotes.RequestFilter{}, opennotes.PageParams{Number: 2, Size: 3})
		require.NoError(t, err)
		assert.Equal(t, ids[:1], requestIDs(page.Items))
		assert.Equal(t, 4, page.Total)
	})
}

func requestIDs(requests []*opennotes.Request) (ids []opennotes.RequestID) {
	for _, r := range requests {
		ids = append(ids, r.ID)
	}
	return ids
}
