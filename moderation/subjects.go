package moderation

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// effect is shared by the types of which undoing one could undo the other.
type effect opennotes.ActionType

func effectOf(a *opennotes.Action) effect {
	if a.Type == opennotes.ActionTypeDelete {
		return effect(opennotes.ActionTypeHide)
	}
	return effect(a.Type)
}

// subjectOf returns what an action acts on. That costs a call, so a record keeps it.
func (p *pass) subjectOf(ctx context.Context, a *opennotes.Action) (string, error) {
	record := p.records.of(a)
	if record.Subject != "" {
		return record.Subject, nil
	}
	req, err := p.requestOf(ctx, a)
	if err == nil && p.config.Subject != nil {
		action := *a
		record.Subject, err = loop.Step(ctx, p.look, string(a.ID), func(ctx context.Context) (string, error) {
			return strings.ToValidUTF8(p.config.Subject(ctx, &action, req), "\uFFFD"), nil
		})
	}
	switch {
	case err != nil:
		return "", err
	case record.Subject != "":
	case req.PlatformMessageID != "":
		record.Subject = "post " + req.PlatformChannelID + "/" + req.PlatformMessageID
	default:
		record.Subject = "request " + string(a.RequestID)
	}
	if record.Phase == PhaseStarted || record.Phase == PhaseApplied {
		err = p.records.save(ctx, record)
	}
	return record.Subject, err
}

// shielded reports whether undoing an action would lift what another still imposes.
// Its record then goes on saying "applied", so the undo comes due once the other ends.
func (p *pass) shielded(ctx context.Context, a *opennotes.Action, subject string) (bool, error) {
	if p.standing[effectOf(a)] == nil {
		bySubject := map[string][]*opennotes.Action{}
		for _, other := range p.view.actions {
			if effectOf(other) != effectOf(a) || !imposes(other, p.records.of(other)) {
				continue
			}
			held, err := p.isHeld(ctx, other)
			its := ""
			if err == nil && !held {
				its, err = p.subjectOf(ctx, other)
			}
			// A fault that is the other action's own must not stop every undo.
			if err != nil && !loop.FromAdapter(err) && !errors.Is(err, errForeign) && !loop.IsGone(err, "Request", other.RequestID) {
				return false, fmt.Errorf("finding what action %q acts on: %w", other.ID, err)
			}
			bySubject[its] = append(bySubject[its], other)
		}
		p.standing[effectOf(a)] = bySubject
	}
	for _, other := range p.standing[effectOf(a)][subject] {
		if other = p.view.actions[other.ID]; other.ID != a.ID && imposes(other, p.records.of(other)) {
			return true, nil
		}
	}
	return false, nil
}
