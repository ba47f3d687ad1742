package moderation

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// postSubject is the subject of an action for which Config.Subject names none.
func postSubject(req *opennotes.Request) string {
	channel, post := req.PlatformChannelID, req.PlatformMessageID
	if post == "" {
		return "request " + string(req.ID)
	}
	if plain := "post " + channel + "/" + post; !isAmbiguous(plain) {
		return plain
	}
	return fmt.Sprintf("channel %q post %q", channel, post)
}

// isAmbiguous reports whether a subject could be that of two posts. Earlier releases stored
// "post a/b/c" both for post "b/c" in channel "a" and for post "c" in channel "a/b".
func isAmbiguous(subject string) bool {
	return strings.HasPrefix(subject, "post ") && strings.Count(subject, "/") > 1
}

// subjectOf returns what an action acts on, or "" if that has not been found yet.
func (r *reconciler) subjectOf(e *entry) string {
	stored := r.records.of(e.action).Subject
	if stored == "" || isAmbiguous(stored) {
		return e.subject
	}
	return stored
}

// findSubject works out what an action acts on, unless that is known.
func (r *reconciler) findSubject(ctx context.Context, s *loop.Sync, e *entry, req *opennotes.Request) error {
	if r.subjectOf(e) != "" {
		return nil
	}
	subject := postSubject(req)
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
	return nil
}

// describe saves the subject and the post in an action's record, if it has one that lacks
// them. They come from the request, which costs a call.
func (r *reconciler) describe(ctx context.Context, s *loop.Sync, e *entry, req *opennotes.Request) error {
	stored := r.records.of(e.action)
	if !stored.mayHold() {
		return nil
	}
	record := stored
	record.Subject = cmp.Or(r.subjectOf(e), stored.Subject)
	if stored.RequestID == "" {
		record = withPost(record, e.action, req)
	}
	if record == stored {
		return nil
	}
	err := r.save(ctx, s, record)
	e.described = err == nil
	return err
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
			if !imposes(e.action, r.records.of(e.action)) || r.isHeld(e) == loop.Yes || r.isSkipped(e) == loop.Yes {
				continue
			}
			effect, subject := effectOf(e.action), r.subjectOf(e)
			cannotBeFound := e.noSubject || e.noRequest
			if subject == "" && cannotBeFound {
				continue
			}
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

// unplaced returns the actions whose subjects stand between a's undo and its answer.
func (all imposed) unplaced(a *opennotes.Action) []*entry { return all[effectOf(a)][""] }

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
