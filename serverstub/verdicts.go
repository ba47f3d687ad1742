package serverstub

import (
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// SetNoteStatus gives a note a verdict without ratings, and changes nothing else.
// [WithScoring], the community's next scoring run overwrites it.
func (s *Server) SetNoteStatus(id opennotes.NoteID, status opennotes.NoteStatus) error {
	return s.arrangeNote(id, func(n *note) error {
		if _, problem := noteStatus(string(status)); problem != nil {
			return fmt.Errorf("serverstub: status %q: %s", status, problem.Message)
		}
		s.setField(n, s.now(), &n.status, string(status))
		return nil
	})
}

// SetNoteScore gives a note a score from 0 to 100, whatever its ratings say. It stands in
// for matrix factorisation, which the stub does not imitate. The note at once becomes
// helpful from 50 up, and otherwise not helpful. Like a scoring run, that overwrites a ruling.
//
// The score holds until you set another: every scoring run uses it in place of its own,
// even a run that is already under way. A run still takes the verdict away from a note
// with fewer than 5 ratings, as on the real server.
func (s *Server) SetNoteScore(id opennotes.NoteID, score int) error {
	if score < 0 || score > 100 {
		return fmt.Errorf("serverstub: the score %d is out of range; give a percentage from 0 to 100", score)
	}
	return s.arrangeNote(id, func(n *note) error {
		n.score = float64(score) / 100
		n.scoreIsFixed = true
		n.status = verdict(n.score)
		n.updated = s.noteTimes.forChange(n, s.now())
		return nil
	})
}

// arrangeNote is [Server.arrange] for one note.
func (s *Server) arrangeNote(id opennotes.NoteID, change func(*note) error) error {
	return s.arrange(func() error {
		usual, _ := schema.UUID(string(id))
		n := s.notes.byID[usual]
		if n == nil {
			return fmt.Errorf("serverstub: no note %q", id)
		}
		return change(n)
	})
}
