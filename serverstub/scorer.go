package serverstub

import (
	"math"
	"slices"
	"strings"
)

const (
	// diversityFrom is how many notes a community has when diversity starts to count.
	diversityFrom = 15
	// diversityBonus is the share that the most diverse supporters add to a score.
	diversityBonus = 0.3
)

var ratingWorth = map[string]float64{"HELPFUL": 1, "SOMEWHAT_HELPFUL": 0.5, "NOT_HELPFUL": 0}

// scorer works out the scores of one community's notes, for one run.
type scorer struct {
	// tastes holds each rater's vector, scaled to length 1. It leaves out raters whose
	// vector is zero, and everyone in a community that is too small for diversity.
	tastes map[string]taste
	// known holds diversities by their supporters, since a test's few raters recur.
	known map[string]float64
	sum   []float64 // scratch space, with one entry for each note
}

// taste is a sparse vector over a community's notes. For each note that a rater has
// rated, it holds their rating less the mean of all their ratings.
type taste []component

type component struct {
	note  int // its index among the community's notes
	value float64
}

func newScorer(notes []*note) *scorer {
	if len(notes) < diversityFrom {
		return &scorer{}
	}
	tastes := map[string]taste{}
	for i, n := range notes {
		for _, r := range n.ratings {
			tastes[r.rater] = append(tastes[r.rater], component{i, r.worth})
		}
	}
	for rater, t := range tastes {
		if !t.normalize() {
			delete(tastes, rater)
		}
	}
	return &scorer{tastes: tastes, known: map[string]float64{}, sum: make([]float64, len(notes))}
}

// normalize centres the ratings on their mean and scales them to length 1. It reports
// false if they are all the same, which leaves nothing to scale.
func (t taste) normalize() bool {
	var total float64
	for _, c := range t {
		total += c.value
	}
	mean := total / float64(len(t))
	var squares float64
	for i := range t {
		t[i].value -= mean
		squares += t[i].value * t[i].value
	}
	if squares == 0 {
		return false
	}
	length := math.Sqrt(squares)
	for i := range t {
		t[i].value /= length
	}
	return true
}

// score is from 0 to 1.
func (s *scorer) score(n *note) float64 {
	var total float64
	for _, r := range n.ratings {
		total += r.worth
	}
	average := (1 + total) / float64(2+len(n.ratings))
	bonus := float64(diversityBonus * s.diversity(n)) // the conversion keeps Go from fusing this with the sum below
	return min(average*(1+bonus), 1)
}

// diversity is how much the tastes of those who rated a note helpful differ, from 0 to 1.
func (s *scorer) diversity(n *note) float64 {
	var supporters []string
	for _, r := range n.ratings {
		if r.level == "HELPFUL" && s.tastes[r.rater] != nil {
			supporters = append(supporters, r.rater)
		}
	}
	if len(supporters) < 2 {
		return 0
	}
	slices.Sort(supporters)
	key := strings.Join(supporters, ",")
	diversity, isKnown := s.known[key]
	if !isKnown {
		diversity = min(s.meanCosineDistance(supporters), 1)
		s.known[key] = diversity
	}
	return diversity
}

// meanCosineDistance is the mean over all pairs of raters. It visits no pair: for k
// vectors of length 1, the cosines of the k(k-1) ordered pairs add up to |sum|² - k.
func (s *scorer) meanCosineDistance(raters []string) float64 {
	clear(s.sum)
	for _, rater := range raters {
		for _, c := range s.tastes[rater] {
			s.sum[c.note] += c.value
		}
	}
	var squares float64
	for _, value := range s.sum {
		squares += value * value
	}
	k := float64(len(raters))
	distance := 1 - (squares-k)/(k*(k-1))
	// Equal tastes must give exactly 0, or rounding noise would turn a score of 62.5 into 63.
	return math.Round(distance*1e12) / 1e12
}
