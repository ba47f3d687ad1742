package publish

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// maxSteps is far more than any note needs. It ends the work on one that others keep changing.
const maxSteps = 32

// attempt is one call of Apply.
type attempt struct {
	*reconciler
	sync  *loop.Sync
	entry *entry

	request     *opennotes.Request // nil until it has been read
	requestGone bool
	confirmed   bool // the note has been read again for the coming step
	stepped     bool
}

// Apply takes the plan's steps for one note, until it is to rest.
func (r *reconciler) Apply(ctx context.Context, s *loop.Sync, id loop.ItemID) (bool, error) {
	a := &attempt{reconciler: r, sync: s, entry: r.view.entry(opennotes.NoteID(id))}
	for range maxSteps {
		if r.publisher.rulings.Load() != r.loadedRulings {
			if err := r.load(ctx, s); err != nil {
				return a.stepped, err
			}
		}
		next := r.next(s, a.entry)
		if next != reread && next != countRatings {
			a.entry.recheckFailed = false
		}
		if next == rest {
			return a.stepped, nil
		}
		if err := a.take(ctx, next); err != nil {
			return a.stepped, fmt.Errorf("%s: %w", next, err)
		}
	}
	return a.stepped, errors.New("it keeps changing")
}

func (a *attempt) take(ctx context.Context, next step) error {
	switch next {
	case reread:
		return a.readByID(ctx, a.sync, a.entry)
	case keepRuling:
		return a.keepNewRulings(ctx, a.sync)
	case countRatings:
		return a.countRatings(ctx, a.sync, a.entry)
	case askSkip:
		return a.askSkip(ctx, a.sync, a.entry)
	case adopt:
		return a.adopt(ctx)
	}

	// Show and Retract need the request and then, last of all, a fresh row. After each of
	// those reads the plan is asked again.
	if a.request == nil && !a.requestGone {
		return a.readRequest(ctx)
	}
	if a.entry.isStale() && !a.confirmed {
		a.confirmed = true
		a.entry.dirty = true
		return nil
	}
	a.confirmed = false
	if next == retract {
		return a.retract(ctx)
	}
	return a.show(ctx)
}

func (a *attempt) record() Record { return a.ledger.records[a.entry.note.ID] }

// adopt records what the earlier adapter left. A note that it did not show is recorded
// too, so that it is shown if it turns helpful.
func (a *attempt) adopt(ctx context.Context) error {
	note := a.entry.note
	record := Record{NoteID: note.ID, Phase: PhaseHidden}
	if left := a.facts(a.entry).inherited(a.policy(a.sync)); left != noReply {
		record = record.withPostOf(note)
		record.Phase = PhaseShown
		record.Digest = digest(note)
		record.Unknown = left == perhapsAReply
	}
	return a.save(ctx, a.sync, record)
}

func (a *attempt) readRequest(ctx context.Context) error {
	id := cmp.Or(a.entry.note.RequestID, a.record().RequestID)
	if id == "" { // the store has lost it
		a.requestGone = true
		return nil
	}
	request, err := a.config.Client.Requests.Get(ctx, a.sync.Who, id)
	switch {
	case loop.IsGone(err, "Request", id):
		a.requestGone = true
		a.entry.dirty = a.entry.note.RequestID != "" // it has been cleared since the note was read
	case err != nil:
		return err
	case request.CommunityID != a.sync.ID:
		return errors.New("its request belongs to another community")
	default:
		a.request = request
	}
	return nil
}

func (a *attempt) show(ctx context.Context) error {
	before := a.record()
	if a.requestGone && !before.onPlatform() {
		return errors.New("its request is gone")
	}
	text := digest(a.entry.note)
	// An earlier Show, or the one before a lost store, may have posted another text. A platform that drops repeats of a
	// nonce keeps that one, and gives its id.
	otherTextMayStand := before.onPlatform() && before.PlatformID == "" && before.Digest != text

	record := before.withPostOf(a.entry.note)
	record.Phase = PhaseShowing
	record.Unknown = false
	record.RetractedAt = time.Time{}
	record.Digest = text
	if otherTextMayStand {
		record.Digest = ""
	}
	id, err := a.call(ctx, record, a.config.Show)
	if err == nil {
		err = loop.CheckPlatformID(id)
	}
	if err != nil {
		return err
	}

	record.PlatformID = cmp.Or(id, record.PlatformID)
	if otherTextMayStand && id != "" {
		return a.save(ctx, a.sync, record) // it stays "showing", so an edit follows
	}
	record.Phase = PhaseShown
	record.Digest = text
	return a.save(ctx, a.sync, record)
}

func (a *attempt) retract(ctx context.Context) error {
	record := a.record().withPostOf(a.entry.note)
	record.Phase = PhaseRetracting
	record.Unknown = false
	record.Digest = ""
	_, err := a.call(ctx, record, func(ctx context.Context, reply *Reply) (string, error) {
		return "", a.config.Retract(ctx, reply)
	})
	if err != nil {
		return err
	}
	return a.save(ctx, a.sync, Record{
		NoteID:      record.NoteID,
		Phase:       PhaseHidden,
		Round:       record.Round + 1,
		RetractedAt: time.Now().UTC().Truncate(time.Microsecond),
	})
}

// call saves the record of a step that is begun, and then calls Show or Retract.
func (a *attempt) call(ctx context.Context, begun Record, f func(context.Context, *Reply) (string, error)) (string, error) {
	before := a.record()
	reply := a.reply(begun)
	reply.MaybeShown = before.onPlatform() && before.PlatformID == ""
	if begun != before || a.sync.MustSaveBeforeStep() {
		if err := a.save(ctx, a.sync, begun); err != nil {
			return "", err
		}
	}
	id, err := loop.Step(ctx, a.sync, string(begun.NoteID), func(ctx context.Context) (string, error) { return f(ctx, reply) })
	a.stepped = a.stepped || err == nil
	return id, err
}

// reply makes the adapter's own copy. Where the server has lost the ids of the post, the
// record's serve.
func (a *attempt) reply(record Record) *Reply {
	note := *a.entry.note
	note.RequestID = record.RequestID
	note.PlatformMessageID = record.PlatformMessageID
	note.PlatformChannelID = record.PlatformChannelID
	request := opennotes.Request{
		ID:                record.RequestID,
		CommunityID:       note.CommunityID,
		PlatformMessageID: record.PlatformMessageID,
		PlatformChannelID: record.PlatformChannelID,
	}
	if a.request != nil {
		request = *a.request
	}
	return &Reply{
		Note:       &note,
		Request:    &request,
		PlatformID: record.PlatformID,
		Nonce:      hash(fmt.Sprint(note.ID, " ", record.Round)),
	}
}

// digest is stored, so its form must never change.
func digest(note *opennotes.Note) string {
	return hash(string(note.Classification) + "\n" + note.Summary)
}

func hash(text string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(text))) }
