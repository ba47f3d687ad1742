package serverstub_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestDiversityCountsFromFifteenNotes(t *testing.T) {
	client := serverstub.Start(t, serverstub.WithScoring()).Client()
	id := rate(t, client, write(t, client, alice, "").ID, "++~~-").ID
	rate(t, client, write(t, client, alice, "").ID, "+-")
	rate(t, client, write(t, client, alice, "").ID, "-+")
	score := func() int {
		require.NoError(t, client.Communities.Score(t.Context(), alice))
		return get(t, client, id).HelpfulnessScore
	}
	for range 11 {
		write(t, client, alice, "")
	}
	write(t, client, outsider, "")
	assert.Equal(t, 57, score(), "with 14 notes, and one elsewhere")
	fifteenth := write(t, client, alice, "")
	assert.Equal(t, 74, score(), "with 15")
	require.NoError(t, client.Notes.Delete(t.Context(), alice, fifteenth.ID))
	assert.Equal(t, 57, score(), "a deleted note does not count")
}

func TestSupportersOfOneMindAddNothing(t *testing.T) {
	client := serverstub.Start(t, serverstub.WithScoring()).Client()
	id := rate(t, client, write(t, client, alice, "").ID, "++++--").ID
	for range 14 {
		write(t, client, alice, "")
	}
	for i := range 20 {
		rate(t, client, write(t, client, alice, "").ID, strings.Repeat("-~-+"[i%4:i%4+1], 4))
		assert.Equal(t, 62, get(t, client, id).HelpfulnessScore, "62.5 still rounds to even")
	}
}

func TestScoresEqualThoseOfThePairwiseFormula(t *testing.T) {
	const notes, raters = 16, 8
	for seed := range uint64(5) {
		dice := rand.New(rand.NewPCG(seed, 1))
		client := serverstub.Start(t, serverstub.WithScoring()).Client()
		var ids []opennotes.NoteID
		var table []string
		for range notes {
			marks := make([]byte, 5+dice.IntN(raters-4))
			for i := range marks {
				marks[i] = "++~-"[dice.IntN(4)]
			}
			table = append(table, string(marks))
			ids = append(ids, rate(t, client, write(t, client, alice, "").ID, string(marks)).ID)
		}
		for i, id := range ids {
			assert.InDelta(t, 100*pairwiseScore(table, i), get(t, client, id).HelpfulnessScore, 0.500001, "seed %d, note %d", seed, i)
		}
	}
}

var markWorth = map[byte]float64{'+': 1, '~': 0.5}

// pairwiseScore is the server's formula, pair by pair. table[note][rater] is a mark as in [rate].
func pairwiseScore(table []string, note int) float64 {
	var sum, distances, pairs float64
	var supporters [][]float64
	for rater, mark := range []byte(table[note]) {
		sum += markWorth[mark]
		if v := centred(table, rater); mark == '+' && dot(v, v) > 0 {
			supporters = append(supporters, v)
		}
	}
	for i, a := range supporters {
		for _, b := range supporters[:i] {
			distances += 1 - dot(a, b)/math.Sqrt(dot(a, a)*dot(b, b))
			pairs++
		}
	}
	diversity := min(distances/max(pairs, 1), 1)
	return min((1+sum)/float64(2+len(table[note]))*(1+0.3*diversity), 1)
}

func centred(table []string, rater int) []float64 {
	var sum, count float64
	for _, marks := range table {
		if rater < len(marks) {
			sum += markWorth[marks[rater]]
			count++
		}
	}
	v := make([]float64, len(table))
	for i, marks := range table {
		if rater < len(marks) {
			v[i] = markWorth[marks[rater]] - sum/count
		}
	}
	return v
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func TestASetScoreHoldsThroughRuns(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoring())
	client := stub.Client()
	id := rate(t, client, write(t, client, alice, "").ID, "-----").ID
	for score := range 101 {
		want := fmt.Sprint(score, " ", opennotes.NoteRatedNotHelpful)
		if score >= 50 {
			want = fmt.Sprint(score, " ", opennotes.NoteRatedHelpful)
		}
		require.NoError(t, stub.SetNoteScore(id, score))
		assert.Equal(t, want, verdictOf(get(t, client, id)))
		assert.Equal(t, want, verdictOf(rate(t, client, id, "-")))
	}
}

func TestARunTakesASetVerdictFromANoteWithFewRatings(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithScoring())
	client := stub.Client()
	id := write(t, client, alice, "").ID
	body := fmt.Sprintf(`{"note_id":%q,"score":50}`, id)
	require.Equal(t, 204, send(t, stub, "POST /_stub/note-score", body).status)
	assert.Equal(t, "50 CURRENTLY_RATED_HELPFUL", verdictOf(get(t, client, id)))
	assert.Equal(t, "50 NEEDS_MORE_RATINGS", verdictOf(rate(t, client, id, "----")))
	assert.Equal(t, "50 CURRENTLY_RATED_HELPFUL", verdictOf(rate(t, client, id, "-----")))
}

func TestABadScoreIsRefused(t *testing.T) {
	stub := serverstub.Start(t)
	note := write(t, stub.Client(), alice, "")
	require.ErrorContains(t, stub.SetNoteScore(note.ID, -1), "0 to 100")
	require.ErrorContains(t, stub.SetNoteScore(note.ID, 101), "0 to 100")
	require.ErrorContains(t, stub.SetNoteScore(noID, 50), "no note")
	body := fmt.Sprintf(`{"note_id":%q,"score":0.5}`, note.ID)
	assert.Equal(t, "422 int_parsing@score", send(t, stub, "POST /_stub/note-score", body).summary())
	assert.Equal(t, note, get(t, stub.Client(), note.ID))
}

func BenchmarkARunOver1000NotesOf50Raters(b *testing.B) {
	stub := serverstub.Start(b, serverstub.WithScoringDuration(runLength))
	client, advance := stub.Client(), stoppedClock(stub)
	dice := rand.New(rand.NewPCG(1, 1))
	levels := []opennotes.Helpfulness{opennotes.Helpful, opennotes.Helpful, opennotes.NotHelpful}
	for range 1000 {
		id := write(b, client, alice, "").ID
		for _, rater := range dice.Perm(50)[:8] {
			require.NoError(b, second(client.Ratings.Rate(b.Context(), member(rater), id, levels[dice.IntN(3)])))
		}
	}
	for b.Loop() {
		advance(runLength)
		require.NoError(b, client.Communities.Score(b.Context(), alice))
	}
}
