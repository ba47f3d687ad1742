package moderation

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// maxSteps is far more than a new round takes. It ends the work on an action that others
// keep moving.
const maxSteps = 32

var errForeign = errors.New("its request belongs to another community, so it was not carried out")

// attempt is one call of Apply.
type attempt struct {
	*reconciler
	sync  *loop.Sync
	entry *entry

	request   *opennotes.Request // nil until it has been read
	confirmed bool               // the action has been read again for the coming step
	stepped   bool
}

// Apply takes the plan's steps for one action, until it is to rest.
func (r *reconciler) Apply(ctx context.Context, s *loop.Sync, id loop.ItemID) (stepped bool, err error) {
	if id == oldRecords {
		// It counts as a step, or the budget would put off every community's idle syncs for it.
		stepped, err = true, r.describeAll(ctx, s, r.lackingPosts())
	} else {
		a := &attempt{reconciler: r, sync: s, entry: r.view.entries[opennotes.ActionID(id)]}
		err = a.run(ctx)
		stepped = a.stepped
	}
	if errors.Is(err, errUnfinished) {
		s.Postpone()
		return true, nil
	}
	return stepped, err
}

func (a *attempt) run(ctx context.Context) error {
	for range maxSteps {
		if a.entry == nil || a.view.entries[a.entry.action.ID] == nil { // a refresh has found it gone
			return nil
		}
		next := a.next(a.entry, a.imposed())
		if next == rest {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := a.take(ctx, next); err != nil {
			return fmt.Errorf("%s: %w", next, err)
		}
	}
	return errors.New("its state keeps changing")
}

func (a *attempt) take(ctx context.Context, next step) (err error) {
	switch next {
	case reread:
		return a.view.readByID(ctx, a.sync, a.entry)
	case askSkip:
		return a.askSkip(ctx, a.sync, a.entry)
	case askHold:
		return a.askHold(ctx, a.sync, a.entry)
	case findOthers:
		return a.describeAll(ctx, a.sync, a.imposed()().unplaced(a.entry.action))
	case apply:
		if first := a.waitsFor(a.sync, a.entry); first != "" {
			return fmt.Errorf("it waits for the older action %q on the same subject, which is failing", first)
		}
	}

	if a.request == nil && next != acknowledge {
		a.request, err = a.readRequest(ctx, a.sync, a.entry.action)
		if err != nil {
			return err
		}
	}
	if next == findSubject {
		if err := a.findSubject(ctx, a.sync, a.entry, a.request); err != nil {
			return err
		}
		return a.describe(ctx, a.sync, a.entry, a.request)
	}
	if next == apply && !a.confirmed && a.holdIsStale(a.entry) {
		return a.askHold(ctx, a.sync, a.entry)
	}
	// Last of all, a step needs a fresh row. After that read the plan is asked again.
	if a.entry.isStale() && !a.confirmed {
		a.confirmed = true
		return a.confirm(ctx, next)
	}
	a.confirmed = false

	switch next {
	case apply:
		err = a.apply(ctx)
	case undo:
		err = a.undo(ctx)
	case acknowledge:
		err = a.move(ctx, opennotes.MoveActionParams{State: opennotes.ActionApplied, PlatformActionID: a.record().PlatformActionID})
	default:
		hash := sha256.Sum256([]byte(a.request.Content))
		err = a.move(ctx, opennotes.MoveActionParams{State: opennotes.ActionScanExempt, ScanExemptContentHash: hex.EncodeToString(hash[:])})
	}
	a.stepped = a.stepped || err == nil
	return err
}

// confirm reads again what a step rests on. An undo also rests on there being no other
// action that it would lift.
func (a *attempt) confirm(ctx context.Context, next step) error {
	if next == undo && time.Since(a.view.refreshedAt) > loop.Window {
		if err := a.view.refresh(ctx, a.sync); err != nil {
			return err
		}
		a.askSkipAll(ctx, a.sync)
		a.askHoldAll(ctx, a.sync)
	}
	a.entry.dirty = a.entry.dirty || a.entry.isStale()
	return nil
}

func (a *attempt) record() Record { return a.records.of(a.entry.action) }

func (r *reconciler) readRequest(ctx context.Context, s *loop.Sync, a *opennotes.Action) (*opennotes.Request, error) {
	req, err := r.config.Client.Requests.Get(ctx, s.Who, a.RequestID)
	if err != nil {
		return nil, err
	}
	if req.CommunityID != a.CommunityID {
		return nil, errForeign
	}
	return req, nil
}

// target is what a call of Apply or Undo changes. Two calls on one target never overlap.
func (a *attempt) target() string {
	return fmt.Sprint(aspectOf(a.entry.action), " ", a.subjectOf(a.entry))
}

func (a *attempt) apply(ctx context.Context) error {
	action, request := a.entry.whole(), *a.request
	// Saved first, so that an overturn during an outage still leads to an undo.
	record := Record{ActionID: action.ID, Phase: PhaseStarted, Subject: a.subjectOf(a.entry)}
	record = withPost(record, action, a.request)
	isSaved := a.record().Phase == PhaseStarted && a.record().PostID == record.PostID
	if !isSaved || a.sync.MustSaveBeforeStep() {
		if err := a.save(ctx, a.sync, record); err != nil {
			return err
		}
	}
	id, err := loop.Step(ctx, a.sync, a.target(), func(ctx context.Context) (string, error) {
		return a.config.Apply(ctx, action, &request)
	})
	if err == nil {
		err = loop.CheckPlatformID(id)
	}
	if err != nil {
		return err
	}
	// Read it again before acknowledging: the server would let that end a review that
	// began meanwhile.
	a.entry.dirty = a.entry.action.State == opennotes.ActionProposed
	record.Phase = PhaseApplied
	record.PlatformActionID = id
	record.Round = a.entry.action.OverturnedAt
	return a.save(ctx, a.sync, record)
}

func (a *attempt) undo(ctx context.Context) error {
	action, request := a.entry.whole(), *a.request
	action.PlatformActionID = a.record().PlatformActionID // the server has none for tier 1
	if err := a.describe(ctx, a.sync, a.entry, a.request); err != nil {
		return err
	}
	if a.sync.MustSaveBeforeStep() {
		if err := a.save(ctx, a.sync, a.record()); err != nil {
			return err
		}
	}
	_, err := loop.Step(ctx, a.sync, a.target(), func(ctx context.Context) (struct{}, error) {
		return struct{}{}, a.config.Undo(ctx, action, &request)
	})
	if err != nil {
		return err
	}
	if err := a.releasePost(ctx, a.sync, a.entry, a.request.PlatformMessageID); err != nil {
		return err
	}
	return a.save(ctx, a.sync, Record{ActionID: a.entry.action.ID, Phase: PhaseUndone})
}

// move tells the server. If someone else moved the action first, that is no
// failure: the table has a step for its new state.
func (a *attempt) move(ctx context.Context, params opennotes.MoveActionParams) error {
	before := a.entry.action
	moved, err := a.config.Client.Actions.Move(ctx, a.sync.Who, before.ID, params)
	if err == nil {
		a.view.put(a.sync, moved)
		return nil
	}
	if !errors.As(err, new(*opennotes.ValidationError)) {
		return err
	}
	if err := a.view.readByID(ctx, a.sync, a.entry); err != nil {
		return err
	}
	if a.entry.action.State != before.State {
		return nil
	}
	return err
}
