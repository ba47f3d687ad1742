package moderation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// subjectOf returns what an action acts on, or "" if that has not been found yet.
func (r *reconciler) subjectOf(e *entry) string {
	return cmp.Or(r.records.of(e.action).Subject, e.subject)
}

// findSubject works out what an action acts on. That takes its request, which costs a call,
// so the record keeps it.
func (r *reconciler) findSubject(ctx context.Context, s *loop.Sync, e *entry, req *opennotes.Request) error {
	subject := "request " + string(req.ID)
	if req.PlatformMessageID != "" {
		subject = "post " + req.PlatformChannelID + "/" + req.PlatformMessageID
	}
	if r.config.Subject != nil {
		action, request := e.whole(), *req
		named, err := loop.Step(ctx, s, string(action.ID), func(ctx context.Context) (string, error) {
			return r.config.Subject(ctx, action, &request), nil
		})
		if err != nil {
			return err
		}
		subject = cmp.Or(strings.ToValidUTF8(named, "\uFFFD"), subject)
	}
	e.subject = subject

	record := r.records.of(e.action)
	if record.Phase != PhaseStarted && record.Phase != PhaseApplied {
		return nil
	}
	record.Subject = subject
	return r.records.save(ctx, s, record)
}

// imposed holds the actions that hold on the platform or are about to, by effect and then
// by subject. Those whose subject has not been found yet are under "".
type imposed map[effect]map[string][]*entry

// lazyImposed builds an imposed at its first call. Only an undo needs one.
type lazyImposed func() imposed

func (r *reconciler) imposed() lazyImposed {
	return sync.OnceValue(func() imposed {
		all := imposed{}
		for _, e := range r.view.entries {
			if !imposes(e.action, r.records.of(e.action)) || r.isHeld(e) == loop.Yes || e.noSubject {
				continue
			}
			effect, subject := effectOf(e.action), r.subjectOf(e)
			if all[effect] == nil {
				all[effect] = map[string][]*entry{}
			}
			all[effect][subject] = append(all[effect][subject], e)
		}
		return all
	})
}

// covers answers whether another action imposes a's effect on its subject.
func (all imposed) covers(a *opennotes.Action, subject string) loop.Answer {
	bySubject := all[effectOf(a)]
	isOther := func(e *entry) bool { return e.action.ID != a.ID }
	switch {
	case slices.ContainsFunc(bySubject[subject], isOther):
		return loop.Yes
	case slices.ContainsFunc(bySubject[""], isOther):
		return loop.NotAsked
	}
	return loop.No
}

// findOthers finds the subjects that stand between an undo and its answer.
func (r *reconciler) findOthers(ctx context.Context, s *loop.Sync, a *opennotes.Action) error {
	for _, other := range r.imposed()()[effectOf(a)][""] {
		req, err := r.readRequest(ctx, s, other.action)
		if err == nil {
			err = r.findSubject(ctx, s, other, req)
		}
		// A fault that is the other action's own must not stop every undo.
		other.noSubject = loop.FromAdapter(err) || errors.Is(err, errForeign) || loop.IsGone(err, "Request", other.action.RequestID)
		if err != nil && !other.noSubject {
			return fmt.Errorf("action %q: %w", other.action.ID, err)
		}
	}
	return nil
}

// waitsFor returns the oldest failing action that conflicts with e and must be applied
// before it, or "". One that has failed for good is not waited for.
func (r *reconciler) waitsFor(s *loop.Sync, e *entry) opennotes.ActionID {
	first := e
	for id := range s.AwaitingRetry() {
		other := r.view.entries[opennotes.ActionID(id)]
		if other == nil || oldestFirst(other, first) >= 0 {
			continue
		}
		toApply := nextStep(other.action, r.records.of(other.action)) == apply
		if toApply && r.conflict(e, other) {
			first = other
		}
	}
	if first == e {
		return ""
	}
	return first.action.ID
}

func (r *reconciler) conflict(a, b *entry) bool {
	if aspectOf(a.action) != aspectOf(b.action) {
		return false
	}
	if r.subjectOf(a) == "" || r.subjectOf(b) == "" {
		return a.action.RequestID == b.action.RequestID
	}
	return r.subjectOf(a) == r.subjectOf(b)
}
