package moderation

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// view is the worker's copy of a community's actions. The server cannot list what has
// changed, so each sync reads them all, in one call.
type view struct {
	client *opennotes.Client

	entries     map[opennotes.ActionID]*entry
	refreshedAt time.Time
}

// entry is one action in a view.
type entry struct {
	action   *opennotes.Action // without its Evidence
	evidence json.RawMessage   // far smaller than the maps that it decodes to
	readAt   time.Time
	dirty    bool // it may have changed, and is to be read by its id

	skipped loop.Answer // asked anew whenever the action changes
	held    loop.Answer // likewise, and in each sync
	heldAt  time.Time   // when Hold answered

	subject      string // "" until it has been found
	noSubject    bool   // Config.Subject failed on it during this sync
	noRequest    bool   // its request is gone, or is another community's
	described    bool   // its record has been given what the request says, in this term
	readFailures int    // of its request, in searches
}

// whole returns the adapter's own copy of the action.
func (e *entry) whole() *opennotes.Action {
	action := *e.action
	_ = json.Unmarshal(e.evidence, &action.Evidence) // put has encoded it
	return &action
}

func (e *entry) isStale() bool { return time.Since(e.readAt) > loop.MaxAge }

// refresh reads every action, and forgets those that the server no longer has.
func (v *view) refresh(ctx context.Context, s *loop.Sync) error {
	listed := make(map[opennotes.ActionID]bool, len(v.entries))
	for a, err := range v.client.Actions.All(ctx, s.Who, opennotes.ActionFilter{CommunityID: s.ID}) {
		if err != nil {
			return err
		}
		if a.CommunityID == s.ID { // the server ignores a filter that it does not know
			listed[a.ID] = true
			v.put(s, a)
		}
	}
	maps.DeleteFunc(v.entries, func(id opennotes.ActionID, _ *entry) bool { return !listed[id] })
	v.refreshedAt = time.Now()
	return nil
}

func (v *view) readByID(ctx context.Context, s *loop.Sync, e *entry) error {
	a, err := v.client.Actions.Get(ctx, s.Who, e.action.ID)
	if err != nil {
		return err
	}
	if a.ID != e.action.ID || a.CommunityID != s.ID {
		return errors.New("the server's answer is not this community's action")
	}
	v.put(s, a)
	return nil
}

// put stores a row that the server has just given, unless it is another community's.
func (v *view) put(s *loop.Sync, a *opennotes.Action) {
	if a.CommunityID != s.ID {
		return
	}
	s.ConfirmID()
	if v.entries[a.ID] == nil {
		v.entries[a.ID] = new(entry)
	}
	e := v.entries[a.ID]
	if e.action == nil || e.action.State != a.State || !e.action.UpdatedAt.Equal(a.UpdatedAt) {
		e.skipped = loop.NotAsked
		e.held = loop.NotAsked
		e.evidence, _ = json.Marshal(a.Evidence) // it came from JSON
	}
	action := *a
	action.Evidence = nil
	e.action = &action
	e.readAt = time.Now()
	e.dirty = false
}
