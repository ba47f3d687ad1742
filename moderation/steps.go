package moderation

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// settle takes steps on one action until it is to rest.
func (p *pass) settle(ctx context.Context, id opennotes.ActionID) error {
	const maxSteps = 8 // a new round takes three; more means that others keep moving it
	for range maxSteps {
		if !p.view.fresh[id] {
			if err := p.view.reread(ctx, id); err != nil {
				return err
			}
		}
		a := p.view.actions[id]
		next, subject, err := p.decide(ctx, a)
		if err == nil && next == rest {
			return nil
		}
		if err == nil {
			err = p.take(ctx, next, a, subject)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", next, err)
		}
	}
	return errors.New("its state keeps changing")
}

// decide gives the table's step, unless the adapter or another action holds it back.
func (p *pass) decide(ctx context.Context, a *opennotes.Action) (next step, subject string, err error) {
	if next = nextStep(a, p.records.of(a)); next != apply && next != undo {
		return next, "", nil
	}
	held, err := p.isHeld(ctx, a)
	if err == nil && !held {
		subject, err = p.subjectOf(ctx, a)
	}
	switch {
	case err != nil:
		return next, "", err
	case held || p.blocked[subject]:
		return rest, "", nil
	case next == apply:
		return next, subject, nil
	}
	shielded, err := p.shielded(ctx, a, subject)
	if shielded {
		next = table[a.State][nothing]
	}
	if shielded && next == apply { // a new round, which Hold may keep waiting
		held, err = p.askHold(ctx, a)
	}
	if held {
		next = rest
	}
	return next, subject, err
}

// isHeld reports whether an action is a proposal, not yet begun, that is to wait.
func (p *pass) isHeld(ctx context.Context, a *opennotes.Action) (bool, error) {
	if doneAbout(a, p.records.of(a)) != nothing {
		return false, nil
	}
	return p.askHold(ctx, a)
}

func (p *pass) askHold(ctx context.Context, a *opennotes.Action) (bool, error) {
	if p.config.Hold == nil || a.State != opennotes.ActionProposed {
		return false, nil
	}
	action := *a
	return loop.Step(ctx, p.look, string(a.ID), func(ctx context.Context) (bool, error) { return p.config.Hold(ctx, &action), nil })
}

var errForeign = errors.New("its request belongs to another community, so it was not carried out")

// requestOf returns a copy, which the adapter is free to change. It reads the server
// once for a run of steps on one request.
func (p *pass) requestOf(ctx context.Context, a *opennotes.Action) (*opennotes.Request, error) {
	if p.request == nil || p.request.ID != a.RequestID {
		var err error
		if p.request, err = p.config.Client.Requests.Get(ctx, p.look.Who, a.RequestID); err != nil {
			return nil, err
		}
	}
	if p.request.CommunityID != a.CommunityID {
		return nil, errForeign
	}
	return opennotes.Ptr(*p.request), nil
}

func (p *pass) take(ctx context.Context, next step, a *opennotes.Action, subject string) error {
	record, action := p.records.of(a), *a
	if next == acknowledge {
		return p.move(ctx, a, opennotes.MoveActionParams{State: opennotes.ActionApplied, PlatformActionID: record.PlatformActionID})
	}
	req, err := p.requestOf(ctx, a)
	if err != nil {
		return err
	}
	switch next {
	case apply:
		// Noted first, so that an overturn during an outage still leads to an undo.
		if record.Phase != PhaseStarted {
			if err := p.records.save(ctx, Record{ActionID: a.ID, Phase: PhaseStarted, Subject: subject}); err != nil {
				return err
			}
		}
		delete(p.standing, effectOf(a))
		platformID, err := loop.Step(ctx, p.look, subject, func(ctx context.Context) (string, error) { return p.config.Apply(ctx, &action, req) })
		if err != nil {
			return err
		}
		if a.State == opennotes.ActionProposed {
			// Look again before acknowledging: the server would let that end a review
			// that began meanwhile.
			delete(p.view.fresh, a.ID)
		}
		return p.records.save(ctx, Record{ActionID: a.ID, Phase: PhaseApplied, PlatformActionID: platformID, Round: a.OverturnedAt, Subject: subject})
	case undo:
		action.PlatformActionID = record.PlatformActionID // the server has none for tier 1
		_, err := loop.Step(ctx, p.look, subject, func(ctx context.Context) (string, error) { return "", p.config.Undo(ctx, &action, req) })
		if err != nil {
			return err
		}
		return p.records.save(ctx, Record{ActionID: a.ID, Phase: PhaseUndone})
	default:
		hash := sha256.Sum256([]byte(req.Content))
		return p.move(ctx, a, opennotes.MoveActionParams{State: opennotes.ActionScanExempt, ScanExemptContentHash: hex.EncodeToString(hash[:])})
	}
}

// move tells the server. If someone else moved the action first, that is no
// failure: the table has a step for its new state.
func (p *pass) move(ctx context.Context, a *opennotes.Action, params opennotes.MoveActionParams) error {
	moved, err := p.config.Client.Actions.Move(ctx, p.look.Who, a.ID, params)
	if err == nil {
		p.view.note(moved)
		return nil
	}
	if refused := new(opennotes.ValidationError); errors.As(err, &refused) {
		if err := p.view.reread(ctx, a.ID); err != nil {
			return err
		}
		if p.view.actions[a.ID].State != a.State {
			return nil
		}
	}
	return err
}
