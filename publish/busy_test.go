//go:build go1.25

package publish_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// busyForum is a platform that drops repeats of a nonce, and on which every step takes
// time and may fail, before or after it works. It also faults the publisher's calls.
type busyForum struct {
	stub *serverstub.Server

	mu      sync.Mutex
	random  *rand.Rand
	calm    bool
	replies map[string]reply // by nonce, which is also a reply's id
}

type reply struct {
	note opennotes.NoteID
	text string
}

func (f *busyForum) chance(p float64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return !f.calm && f.random.Float64() < p
}

func (f *busyForum) RoundTrip(r *http.Request) (*http.Response, error) {
	time.Sleep(300 * time.Millisecond)
	answer := httptest.NewRecorder()
	if f.chance(0.3) {
		answer.WriteHeader(http.StatusServiceUnavailable)
	} else {
		f.stub.ServeHTTP(answer, r)
	}
	return answer.Result(), nil
}

func (f *busyForum) step(work func()) error {
	time.Sleep(700 * time.Millisecond)
	if f.chance(0.1) {
		return errDown
	}
	f.mu.Lock()
	work()
	f.mu.Unlock()
	if f.chance(0.1) {
		return errDown
	}
	return nil
}

func (f *busyForum) show(_ context.Context, r *publish.Reply) (string, error) {
	return r.Nonce, f.step(func() {
		_, repeat := f.replies[r.Nonce]
		if r.PlatformID != "" || !repeat {
			f.replies[r.Nonce] = reply{r.Note.ID, r.Note.Summary}
		}
	})
}

func (f *busyForum) retract(_ context.Context, r *publish.Reply) error {
	return f.step(func() { delete(f.replies, r.Nonce) })
}

// busyPeople rate, edit, delete and rule on a few notes, and remember the rulings.
type busyPeople struct {
	*scene
	random  *rand.Rand
	notes   []opennotes.NoteID
	rulings map[opennotes.NoteID]bool // true for published
}

func (p *busyPeople) act() {
	i := p.random.IntN(len(p.notes))
	id := p.notes[i]
	switch dice := p.random.IntN(40); {
	case dice < 30:
		rating := []opennotes.Helpfulness{opennotes.Helpful, opennotes.Helpful, opennotes.NotHelpful}[p.random.IntN(3)]
		for range 2 { // the second always arrives during a run
			p.rateAs(p.random.IntN(7), id, rating)
		}
	case dice < 36:
		p.edit(id, fmt.Sprint("Edit ", p.random.IntN(3)))
	case dice < 39:
		p.rulings[id] = dice%2 == 0
		rule := p.publisher.Dismiss
		if p.rulings[id] {
			rule = p.publisher.ForcePublish
		}
		for err := errDown; err != nil; { // a moderator who sees an error clicks again
			_, err = rule(p.t.Context(), moderator, id)
		}
	default:
		p.delete(id)
		p.notes[i] = p.write(string(id), unrated)
	}
}

// The sizes lie on both sides of one page of notes, one page of helpful notes, and the
// most that a wake-up reads.
func TestEveryPostEndsRightThroughSlowScoringRuns(t *testing.T) {
	for seed, size := range []struct{ helpful, unrated int }{{0, 20}, {0, 130}, {120, 0}, {0, 1010}} {
		for _, polled := range []bool{false, true} {
			t.Run(fmt.Sprintf("%+v, polled %v", size, polled), func(t *testing.T) {
				simulated(t, func(t *testing.T, s *scene) {
					testBusyCommunity(t, s, uint64(seed), size.helpful, size.unrated, polled)
				}, serverstub.WithScoringDuration(13*time.Second))
			})
		}
	}
}

func testBusyCommunity(t *testing.T, s *scene, seed uint64, helpfulNotes, unratedNotes int, polled bool) {
	forum := &busyForum{stub: s.stub, random: rand.New(rand.NewPCG(seed, 1)), replies: map[string]reply{}}
	people := &busyPeople{scene: s, random: rand.New(rand.NewPCG(seed, 2)), rulings: map[opennotes.NoteID]bool{}}
	people.notes = s.writeMany("old", 8, unrated)
	for _, id := range s.writeMany("h", helpfulNotes, unrated) {
		s.rate(id, 5, opennotes.Helpful)
	}
	s.writeMany("u", unratedNotes, unrated)
	people.notes = append(people.notes, s.writeMany("new", 8, unrated)...)
	s.restart(func(c *publish.Config) {
		c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: forum}))
		c.Show, c.Retract = forum.show, forum.retract
	})

	stop := func() {}
	for n := range 160 {
		switch {
		case polled && n%10 == 0:
			_ = s.publisher.Poll(t.Context()) // failures are expected; the end state is what counts
		case !polled && n%50 == 0:
			stop()
			s.restart()
			stop = s.run()
		}
		people.act()
		time.Sleep(time.Duration(people.random.IntN(3000)) * time.Millisecond)
	}
	forum.mu.Lock()
	forum.calm = true
	forum.mu.Unlock()
	for range 3 {
		time.Sleep(25 * time.Minute) // together, longer than the bound and any backoff
		if polled {
			require.NoError(t, s.publisher.Poll(t.Context()))
		}
	}
	stop()

	var want, got []reply
	for note, err := range s.client.Notes.All(t.Context(), bot, opennotes.NoteFilter{}) {
		require.NoError(t, err)
		show, ruled := people.rulings[note.ID]
		if !ruled {
			assert.False(t, note.Status == unrated && note.RatingsCount >= 5, "a rating was never scored")
			stats, err := s.client.Ratings.Stats(t.Context(), bot, note.ID)
			require.NoError(t, err)
			show = note.Status == helpful && (note.HelpfulnessScore != 50 || stats.AverageScore >= 2)
		}
		if show {
			want = append(want, reply{note.ID, note.Summary})
		}
	}
	for _, r := range forum.replies {
		got = append(got, r)
	}
	assert.Greater(t, len(want), helpfulNotes)
	assert.ElementsMatch(t, want, got)
}
