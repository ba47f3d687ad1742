package moderation

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// keeper is what the worker remembers of one community between looks.
type keeper struct {
	*Worker
	view view
}

// pass is one look at one community.
type pass struct {
	*keeper
	look *loop.Look

	request  *opennotes.Request                        // the last one read
	blocked  map[string]bool                           // requests and subjects on which an older action is failing
	standing map[effect]map[string][]*opennotes.Action // by subject; see shielded
}

// Look takes every step that is due.
func (k *keeper) Look(ctx context.Context, look *loop.Look) error {
	if err := k.records.load(ctx, look.Tenure); err != nil {
		return err
	}
	k.view.client, k.view.who, k.view.community = k.config.Client, look.Who, look.ID
	defer k.view.shed()
	if err := k.view.refresh(ctx, k.config.SweepInterval); err != nil {
		return err
	}
	if len(k.view.actions) > 0 {
		look.Confirm()
	}
	p := &pass{keeper: k, look: look, blocked: map[string]bool{}, standing: map[effect]map[string][]*opennotes.Action{}}
	if err := p.adopt(ctx); err != nil {
		return err
	}
	for _, a := range k.view.oldestFirst(func(a *opennotes.Action) bool { return k.view.hasLeft(a) || nextStep(a, k.records.of(a)) != rest }) {
		if p.blocked[string(a.RequestID)] {
			continue
		}
		done, err := look.Try(ctx, loop.Item{
			Key: string(a.ID), State: fmt.Sprint(a.State, k.view.hasLeft(a)),
			Name: func(failures int, err error) error {
				return &ActionError{ActionID: a.ID, RequestID: a.RequestID, Failures: failures, Err: err, Scope: look.Who.Scope}
			},
		}, func() error { return p.settle(ctx, a.ID) })
		if err != nil {
			return err
		}
		if !done {
			p.blocked[string(a.RequestID)], p.blocked[k.records.of(a).Subject] = true, true
		}
	}
	return nil
}

// adopt records as applied what [Config.HandledBefore] says was carried out.
func (p *pass) adopt(ctx context.Context) error {
	for _, a := range p.view.actions {
		since := a.AppliedAt
		if since.IsZero() {
			since = a.CreatedAt
		}
		if !since.Before(p.config.HandledBefore) || p.records.of(a).Phase != "" || !inForce(a.State) && a.State != opennotes.ActionOverturned {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := p.records.save(ctx, Record{ActionID: a.ID, Phase: PhaseApplied, PlatformActionID: a.PlatformActionID, Round: a.OverturnedAt}); err != nil {
			return err
		}
	}
	return nil
}
