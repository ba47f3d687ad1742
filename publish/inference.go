package publish

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Another program may rule on a note too. The server records only that there was a ruling,
// so its direction must be inferred from the note's status, before scoring overwrites that.
// Two cases are misread: a ruling in the first 5 s of a run that scores no other note, and
// one in a run's last 0.2 s, which gets the run's status and times of its own.

// ErrUnreadableRuling is reported once for a ruling that was not made through a
// publisher, and that scoring or an edit overwrote before any sync saw it.
var ErrUnreadableRuling = errors.New("a moderator has ruled on it, and the server no longer says which way; " +
	"its post stays as it is until Publisher.ForcePublish or Dismiss is called")

// keepNewRulings stores the rulings that were made elsewhere, before scoring overwrites them.
func (r *reconciler) keepNewRulings(ctx context.Context, s *loop.Sync) error {
	if len(r.newlyRuled()) == 0 {
		return nil
	}
	// A replica may have stored the ruling since the last load, and it knows the direction.
	if err := r.load(ctx, s); err != nil {
		return err
	}
	notes := r.newlyRuled()
	verdicts, err := readRulings(ctx, r.config.Client, s.Who, notes, r.view.notes())
	if err != nil {
		return err
	}
	for i, note := range notes {
		ruling := Ruling{Community: Community(s.Key), NoteID: note.ID, At: note.ForcePublishedAt, Verdict: verdicts[i]}
		err := s.Save(ctx, "saving a ruling", func(ctx context.Context) error { return r.config.Store.AddRuling(ctx, ruling) })
		if err != nil {
			return err
		}
		r.ledger.addRuling(ruling)
		if ruling.Verdict == VerdictUnreadable {
			s.Report(&NoteError{Scope: s.Key.Scope, NoteID: note.ID, Failures: 1, Err: ErrUnreadableRuling})
		}
	}
	return nil
}

func (r *reconciler) newlyRuled() (notes []*opennotes.Note) {
	for _, e := range r.view.entries {
		if !e.note.ForcePublishedAt.IsZero() && r.next(e) == keepRuling {
			notes = append(notes, e.note)
		}
	}
	slices.SortFunc(notes, oldestFirst)
	return notes
}

// longestRuling is well above the 1.4 s by which a ruling's UpdatedAt was seen to precede
// its ForcePublishedAt. An UpdatedAt that is older still is the start of a run.
const longestRuling = 5 * time.Second

// readRulings returns the direction of the last ruling on each of the notes.
//
// A run that was under way overwrites a ruling, and leaves times that look fresh. It gives
// all the notes that it scores the same UpdatedAt, though, and a ruling's is its own. So
// each note is compared with the known ones, and with scored notes that are read after it.
func readRulings(ctx context.Context, client *opennotes.Client, who opennotes.Identity, notes, known []*opennotes.Note) ([]Verdict, error) {
	if slices.ContainsFunc(notes, func(note *opennotes.Note) bool { return verdictByTimes(note) != VerdictUnreadable }) {
		for _, filter := range []opennotes.NoteFilter{helpfulNotes, notHelpfulNotes} {
			page, err := client.Notes.List(ctx, who, filter, opennotes.PageParams{Size: pageSize})
			if err != nil {
				return nil, err
			}
			known = slices.Concat(known, page.Items)
		}
	}
	updatedAt := map[int64][]opennotes.NoteID{}
	for _, note := range known {
		at := note.UpdatedAt.UnixMicro()
		updatedAt[at] = append(updatedAt[at], note.ID)
	}
	verdicts := make([]Verdict, len(notes))
	for i, note := range notes {
		verdicts[i] = verdictByTimes(note)
		isOther := func(id opennotes.NoteID) bool { return id != note.ID }
		if slices.ContainsFunc(updatedAt[note.UpdatedAt.UnixMicro()], isOther) {
			verdicts[i] = VerdictUnreadable
		}
	}
	return verdicts, nil
}

// verdictByTimes reads a ruling from a note's status, unless its times show that the
// status may be the raters' again.
func verdictByTimes(note *opennotes.Note) Verdict {
	lead := note.ForcePublishedAt.Sub(note.UpdatedAt)
	switch {
	case lead < 0 || lead > longestRuling:
		return VerdictUnreadable
	case note.Status == opennotes.NoteRatedHelpful:
		return VerdictPublished
	case note.Status == opennotes.NoteRatedNotHelpful:
		return VerdictDismissed
	}
	return VerdictUnreadable
}
