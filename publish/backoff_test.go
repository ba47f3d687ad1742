//go:build go1.25

package publish_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestAReplyWhoseEditIsBackingOffStillComesDown(t *testing.T) {
	changes := map[string]func(*scene, opennotes.NoteID){
		"its note is deleted":     (*scene).delete,
		"its verdict flips":       func(s *scene, id opennotes.NoteID) { s.set(id, notHelpful) },
		"it is rated down, at 50": func(s *scene, id opennotes.NoteID) { s.rate(id, 5, opennotes.NotHelpful) },
	}
	for name, change := range changes {
		for _, notes := range []int{5, 120} {
			for _, failure := range []error{errDown, publish.ErrPermanent} {
				t.Run(fmt.Sprint(name, " among ", notes, " after ", failure), func(t *testing.T) {
					simulated(t, func(t *testing.T, s *scene) {
						s.writeMany("u", notes, unrated)
						id := s.write("p", unrated)
						s.rate(id, 5, opennotes.Helpful)
						require.NoError(t, s.stub.SetNoteScore(id, 50))
						s.during = func(step string) error { return map[string]error{"edit p": failure}[step] }
						s.run()
						s.edit(id, "Edited.")
						wait(17 * time.Minute)
						s.steps()
						change(s, id)
						s.expect(2*interval, "retract p")
					}, serverstub.WithScoring())
				})
			}
		}
	}
}

func TestANoteThatCannotBeReadBacksOffToo(t *testing.T) {
	for _, notes := range []int{5, 120} {
		running(t, 1, notes, func(t *testing.T, s *scene, shown, _ []opennotes.NoteID) {
			s.delete(shown[0])
			require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes/{id}", Status: 400}))
			wait(time.Hour)
			assert.Less(t, s.stub.CallCount("GET /notes/{id}"), 12)
			s.reported = nil
		})
	}
}
