package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"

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
		next := r.next(a.entry)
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
	case askHidden:
		return a.askHidden(ctx, a.sync, a.entry)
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
	switch next {
	case retract:
		return a.retract(ctx)
	case announce:
		return a.show(ctx, anAnnouncement)
	}
	return a.show(ctx, theReply)
}

func (a *attempt) record() Record { return a.ledger.records[a.entry.note.ID] }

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
