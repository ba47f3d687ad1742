package serverstub

import (
	"slices"
	"time"
)

// SetTime stops the stub's clock at t. The clock dates rows and deliveries, expires
// keys, runs the rate limit and ends scoring runs. The zero time restores the real
// clock. Setting the clock back does not make a scoring run longer.
//
// Clients tell from a note's times whether a ruling stands, so those times still
// move: a ruling gets an updated_at that no other note has, its force_published_at
// is 20 ms later, and the next edit or scoring run is dated after that.
func (s *Server) SetTime(t time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.now()
	s.frozen = t
	after := s.now()
	if after.Before(before) {
		for _, run := range s.runs {
			remaining := run.ends.Sub(before) // negative for a run that is due, which stays due
			run.ends = after.Add(remaining)
		}
	}
}

// tick is the smallest step between two of the server's times.
const tick = time.Microsecond

func (s *Server) now() time.Time {
	now := s.frozen
	if now.IsZero() {
		now = time.Now()
	}
	return now.UTC().Truncate(tick)
}

func latest(times ...time.Time) time.Time { return slices.MaxFunc(times, time.Time.Compare) }

// noteTimes hands out the values of notes' updated_at.
//
// A client takes a ruling to stand while its note's updated_at is before
// force_published_at, and is shared with no other note. On the real server, time
// passing between calls makes that work. The stub's clock may stand still, so
// noteTimes moves a time forward where that is needed to keep these invariants:
//
//   - No other note ever gets a ruling's updated_at.
//   - A ruling is dated after the start of every earlier run of its community.
//   - A change or a run that starts after a ruling is dated after its force_published_at.
type noteTimes struct {
	uses    map[int64]timeUse    // every time handed out, in Unix microseconds
	lastRun map[string]time.Time // by community
}

type timeUse struct {
	only   *note // nil if several notes or a run have had the time
	ruling bool
}

func newNoteTimes() noteTimes {
	return noteTimes{uses: map[int64]timeUse{}, lastRun: map[string]time.Time{}}
}

// forChange dates the creation of one note, or a change to it such as an edit.
func (t noteTimes) forChange(n *note, now time.Time) time.Time {
	at := t.skipRulings(afterRuling(n, now))
	use := timeUse{only: n}
	if t.usedByOthers(at, n) {
		use.only = nil
	}
	t.uses[at.UnixMicro()] = use
	return at
}

// forRun dates a scoring run over a community's notes.
func (t noteTimes) forRun(community string, notes []*note, now time.Time) time.Time {
	at := now
	for _, n := range notes {
		at = afterRuling(n, at)
	}
	at = t.skipRulings(at)
	t.uses[at.UnixMicro()] = timeUse{}
	t.lastRun[community] = at
	return at
}

// forRuling dates a ruling, at a time that no other note and no run has had.
func (t noteTimes) forRuling(n *note, now time.Time) time.Time {
	at := afterRuling(n, latest(now, t.lastRun[n.community]))
	for t.usedByOthers(at, n) {
		at = at.Add(tick)
	}
	t.uses[at.UnixMicro()] = timeUse{only: n, ruling: true}
	return at
}

func (t noteTimes) usedByOthers(at time.Time, n *note) bool {
	use, isUsed := t.uses[at.UnixMicro()]
	return isUsed && use.only != n
}

// skipRulings returns the first time, from at on, that no ruling has.
func (t noteTimes) skipRulings(at time.Time) time.Time {
	for t.uses[at.UnixMicro()].ruling {
		at = at.Add(tick)
	}
	return at
}

// afterRuling returns at, or for a ruled note the first time from at on that follows
// both its ruling and its last change.
func afterRuling(n *note, at time.Time) time.Time {
	if !n.ruled() {
		return at
	}
	return latest(at, n.ruledAt.Add(tick), n.updated.Add(tick))
}
