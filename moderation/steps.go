package moderation

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// settle takes steps on one action until the table says to rest.
func (w *Worker) settle(ctx context.Context, id opennotes.ActionID) error {
	var req *opennotes.Request
	const maxSteps = 8 // a new round takes three; more means that others keep moving it
	for range maxSteps {
		if !w.view.fresh[id] {
			if err := w.view.reread(ctx, id); err != nil {
				return err
			}
		}
		a := w.view.actions[id]
		next := w.nextStep(a)
		if next == rest {
			return nil
		}
		err := ctx.Err()
		if err == nil && req == nil && next != acknowledge {
			req, err = w.requestOf(ctx, a)
		}
		if err == nil {
			err = w.take(ctx, next, a, req)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", next, err)
		}
	}
	return errors.New("its state keeps changing")
}

func (w *Worker) requestOf(ctx context.Context, a *opennotes.Action) (*opennotes.Request, error) {
	req, err := w.config.Client.Requests.Get(ctx, w.config.Identity, a.RequestID)
	if err == nil && req.CommunityID != a.CommunityID {
		return nil, errors.New("its request belongs to another community, so it was not carried out")
	}
	return req, err
}

func (w *Worker) take(ctx context.Context, next step, a *opennotes.Action, req *opennotes.Request) error {
	record := w.records[a.ID]
	action, request := *a, opennotes.Request{} // copies, which the adapter is free to change
	if req != nil {
		request = *req
	}
	switch next {
	case apply:
		// Noted first, so that an overturn during an outage still leads to an undo.
		if record.Phase != PhaseStarted {
			if err := w.save(ctx, Record{ActionID: a.ID, Phase: PhaseStarted}); err != nil {
				return err
			}
		}
		platformID, err := w.config.Apply(ctx, &action, &request)
		if err != nil {
			return err
		}
		if a.State == opennotes.ActionProposed {
			// Look again before acknowledging: the server would let that end a review
			// that began meanwhile.
			delete(w.view.fresh, a.ID)
		}
		return w.save(ctx, Record{ActionID: a.ID, Phase: PhaseApplied, PlatformActionID: platformID, Round: a.OverturnedAt})
	case undo:
		action.PlatformActionID = record.PlatformActionID // the server has none for tier 1
		if err := w.config.Undo(ctx, &action, &request); err != nil {
			return err
		}
		return w.save(ctx, Record{ActionID: a.ID, Phase: PhaseUndone})
	case acknowledge:
		return w.move(ctx, a, opennotes.MoveActionParams{State: opennotes.ActionApplied, PlatformActionID: record.PlatformActionID})
	default:
		hash := sha256.Sum256([]byte(request.Content))
		return w.move(ctx, a, opennotes.MoveActionParams{State: opennotes.ActionScanExempt, ScanExemptContentHash: hex.EncodeToString(hash[:])})
	}
}

// move tells the server. If someone else moved the action first, that is no
// failure: the table has a step for its new state.
func (w *Worker) move(ctx context.Context, a *opennotes.Action, params opennotes.MoveActionParams) error {
	moved, err := w.config.Client.Actions.Move(ctx, w.config.Identity, a.ID, params)
	if err == nil {
		w.view.note(moved)
		return nil
	}
	if refused := new(opennotes.ValidationError); errors.As(err, &refused) {
		if err := w.view.reread(ctx, a.ID); err != nil {
			return err
		}
		if w.view.actions[a.ID].State != a.State {
			return nil
		}
	}
	return err
}

// adopt records as applied what [Config.HandledBefore] says was carried out.
func (w *Worker) adopt(ctx context.Context) error {
	for _, a := range w.view.actions {
		_, recorded := w.records[a.ID]
		since := a.AppliedAt
		if since.IsZero() {
			since = a.CreatedAt
		}
		if recorded || !since.Before(w.config.HandledBefore) || !inForce(a.State) && a.State != opennotes.ActionOverturned {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.save(ctx, Record{ActionID: a.ID, Phase: PhaseApplied, PlatformActionID: a.PlatformActionID, Round: a.OverturnedAt}); err != nil {
			return err
		}
	}
	return nil
}

// save outlives ctx, so that stopping the worker does not repeat finished work.
func (w *Worker) save(ctx context.Context, r Record) error {
	if err := w.config.Store.Save(context.WithoutCancel(ctx), r); err != nil {
		w.records = nil // what the store holds is now unknown, so the next poll loads it
		return fatalError{fmt.Errorf("moderation: saving a record: %w", err)}
	}
	w.records[r.ActionID] = r
	return nil
}
