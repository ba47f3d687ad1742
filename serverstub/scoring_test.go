package serverstub_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func member(n int) opennotes.Identity {
	who := alice
	who.UserID = fmt.Sprint("member-", n)
	return who
}

func write(t testing.TB, client *opennotes.Client, who opennotes.Identity, request opennotes.RequestID) *opennotes.Note {
	t.Helper()
	note, err := client.Notes.Create(t.Context(), who, opennotes.CreateNoteParams{RequestID: request, Summary: "x", Classification: opennotes.ClassificationMisleading})
	require.NoError(t, err)
	return note
}

// rate has one member rate for each of "+", "~" and "-", and returns the note.
func rate(t testing.TB, client *opennotes.Client, id opennotes.NoteID, ratings string) *opennotes.Note {
	t.Helper()
	for i, mark := range ratings {
		level := map[rune]opennotes.Helpfulness{'+': opennotes.Helpful, '~': opennotes.SomewhatHelpful, '-': opennotes.NotHelpful}[mark]
		_, err := client.Ratings.Rate(t.Context(), member(i), id, level)
		require.NoError(t, err)
	}
	note, err := client.Notes.Get(t.Context(), alice, id)
	require.NoError(t, err)
	return note
}

func TestScores(t *testing.T) {
	for name, tc := range map[string]struct {
		opts    []serverstub.Option
		ratings string
		want    string
	}{
		"scoring is off by default": {nil, "+++++", "0 NEEDS_MORE_RATINGS"},
		"62.5 rounds down to even":  {[]serverstub.Option{serverstub.WithScoring()}, "++++--", "62 CURRENTLY_RATED_HELPFUL"},
		"37.5 rounds up to even":    {[]serverstub.Option{serverstub.WithScoring()}, "+~~---", "38 CURRENTLY_RATED_NOT_HELPFUL"},
	} {
		t.Run(name, func(t *testing.T) {
			client := serverstub.Start(t, tc.opts...).Client()
			note := rate(t, client, write(t, client, alice, "").ID, tc.ratings)
			assert.Equal(t, tc.want, fmt.Sprint(note.HelpfulnessScore, " ", note.Status))
		})
	}
}

func TestAPendingRequestIsLinkedToItsBestHelpfulNote(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoring())
	ctx, client, req := t.Context(), stub.Client(), submit(t, stub, alice, "p")
	var notes []opennotes.NoteID
	for i, ratings := range []string{"+++--", "++++-", "+++++"} {
		notes = append(notes, rate(t, client, write(t, client, member(i), req.ID).ID, ratings).ID)
	}
	require.NoError(t, client.Notes.Delete(ctx, alice, notes[2]))
	_, err := client.Requests.Update(ctx, alice, req.ID, opennotes.UpdateRequestParams{Status: opennotes.RequestPending})
	require.NoError(t, err)
	rate(t, client, notes[0], "+")

	req, err = client.Requests.Get(ctx, alice, req.ID)
	require.NoError(t, err)
	assert.Equal(t, []any{opennotes.RequestCompleted, notes[1]}, []any{req.Status, req.NoteID})
}

func TestTheTimesShowWhetherARulingStands(t *testing.T) {
	for name, clock := range map[string]time.Time{"on the real clock": {}, "on a stopped clock": time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)} {
		t.Run(name, func(t *testing.T) {
			stub := serverstub.Start(t, serverstub.WithScoring())
			stub.SetTime(clock)
			checkRulingTimes(t, stub)
		})
	}
}

func checkRulingTimes(t *testing.T, stub *serverstub.Server) {
	ctx, client := t.Context(), stub.Client()
	id, other := write(t, client, alice, "").ID, write(t, client, alice, "").ID
	var last time.Time
	for name, overtake := range map[string]func(){
		"a run":    func() { rate(t, client, other, "+") },
		"a status": func() { require.NoError(t, stub.SetNoteStatus(id, opennotes.NoteRatedHelpful)) },
		"an edit": func() {
			_, err := client.Notes.Update(ctx, alice, id, opennotes.UpdateNoteParams{Summary: "y"})
			require.NoError(t, err)
		},
	} {
		first, err := client.Notes.ForcePublish(ctx, alice, id)
		require.NoError(t, err)
		second, err := client.Notes.Dismiss(ctx, alice, id)
		require.NoError(t, err)
		for _, ruled := range []*opennotes.Note{first, second} {
			assert.True(t, ruled.UpdatedAt.Before(ruled.ForcePublishedAt), name)
			assert.True(t, ruled.ForcePublishedAt.After(last), name)
			last = ruled.ForcePublishedAt
		}
		overtake()
		note := rate(t, client, id, "")
		assert.Equal(t, last, note.ForcePublishedAt, name)
		assert.True(t, note.UpdatedAt.After(last), name)
	}
}

func TestTheAILimitIsForEachRequest(t *testing.T) {
	stub := serverstub.Start(t)
	start, first, second := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), submit(t, stub, alice, "a"), submit(t, stub, alice, "b")
	statuses := func(req *opennotes.Request, calls int) (all []int) {
		for range calls {
			all = append(all, send(t, stub, "POST "+api+"/requests/"+string(req.ID)+"/ai-notes", "").status)
		}
		return all
	}
	for minute := range 4 {
		stub.SetTime(start.Add(time.Duration(minute) * time.Minute))
		assert.Equal(t, []int{201, 201, 201, 201, 201, 429}, statuses(first, 6))
	}
	stub.SetTime(start.Add(59 * time.Minute))
	assert.Equal(t, []int{429, 201}, append(statuses(first, 1), statuses(second, 1)...))
}

func TestTheLongestIDsOfNewProfilesAndCommunities(t *testing.T) {
	stub := serverstub.Start(t)
	for query, longest := range map[string]int{
		"/user-profiles/lookup?platform=discord&platform_user_id=":                    100,
		"/user-profiles/lookup?platform=discourse&provider_scope=s&platform_user_id=": 220,
		"/user-profiles/lookup?platform=github&platform_user_id=":                     223,
		"/user-profiles/lookup?platform=email&platform_user_id=":                      224,
		"/community-servers/lookup?platform_community_server_id=":                     240,
	} {
		call := "GET " + api + query + strings.Repeat("%C3%A9", longest)
		assert.Equal(t, []int{200, 500}, []int{send(t, stub, call, "").status, send(t, stub, call+"x", "").status}, query)
	}
}

func BenchmarkRatingAmong1000Notes(b *testing.B) {
	client := serverstub.Start(b, serverstub.WithScoring()).Client()
	var id opennotes.NoteID
	for range 1000 {
		id = rate(b, client, write(b, client, alice, "").ID, "+++++").ID
	}
	for b.Loop() {
		_, err := client.Ratings.Rate(b.Context(), alice, id, opennotes.Helpful)
		require.NoError(b, err)
	}
}

func BenchmarkListingAmong10000Notes(b *testing.B) {
	stub := serverstub.Start(b)
	client := stub.Client()
	for range 10_000 {
		require.NoError(b, stub.SetNoteStatus(write(b, client, alice, "").ID, opennotes.NoteRatedHelpful))
	}
	for b.Loop() {
		_, err := client.Notes.List(b.Context(), alice, opennotes.NoteFilter{Status: opennotes.NoteRatedHelpful}, opennotes.PageParams{Size: 1})
		require.NoError(b, err)
	}
}
