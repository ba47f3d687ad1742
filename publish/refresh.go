package publish

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Refresh has Show called again, by Run or by the next Poll, for each message under a post.
// Use it when a post is edited, deleted or restored. It also takes a message's own
// PlatformID, as when someone has deleted that; see [Reply.Unchanged]. A Show or Retract
// that failed there, even with [ErrPermanent], is tried again at once.
//
// It reads the store and makes no call to the server, and for an id that no record names it
// does nothing. A standby sends it to the leader if the store is a [Relay], and otherwise
// returns an [ErrStandby]. It is lost if the leader stops before its next sync begins.
func (p *Publisher) Refresh(ctx context.Context, who opennotes.Identity, platformMessageID string) error {
	id := strings.TrimSpace(platformMessageID)
	if err := who.Validate(); err != nil {
		return err
	}
	if id == "" {
		return fmt.Errorf("%w: Refresh needs the post's PlatformMessageID", opennotes.ErrInvalidArgument)
	}
	if !p.Serves(who) {
		const text = "%w: the publisher does not serve community %q; add it to Config.Communities"
		return fmt.Errorf(text, opennotes.ErrInvalidArgument, who.Scope)
	}
	key := loop.KeyOf(who)
	records, err := p.loadMessage(ctx, Community(key), id)
	if err != nil {
		return fmt.Errorf("publish: loading the records: %w", err)
	}
	if !slices.ContainsFunc(records, func(r Record) bool { return r.names(id) }) {
		return nil
	}
	return p.loop.WakeOrFail(ctx, loop.WakeUp{Key: key, Hint: loop.Hint{Refresh: id}})
}

// loadMessage returns at least the records that name a post or a message.
func (p *Publisher) loadMessage(ctx context.Context, c Community, id string) ([]Record, error) {
	if finder, ok := p.config.Store.(Finder); ok {
		return finder.LoadMessage(ctx, c, id)
	}
	records, _, err := p.config.Store.Load(ctx, c)
	return records, err
}

// refresh puts the records to refresh back to "showing", so that the plan has Show called.
// From here on a crash cannot lose the request.
func (r *reconciler) refresh(ctx context.Context, s *loop.Sync) error {
	named := map[string]bool{}
	for _, hint := range s.Hints {
		if hint.Refresh != "" {
			named[hint.Refresh] = true
		}
	}
	for id, before := range r.ledger.records {
		postNamed := named[before.PlatformMessageID]
		if !postNamed && !named[before.PlatformID] {
			continue
		}
		s.ClearBackoff(loop.ItemID(id))
		record := before
		if postNamed {
			record.PostGone = false
		}
		if record.Phase == PhaseShown && !record.Unknown {
			record.Phase = PhaseShowing
		}
		if e := r.view.entries[id]; e != nil {
			e.onlyCheck = !postNamed && before.Phase == PhaseShown
		}
		if record == before {
			continue
		}
		if err := r.save(ctx, s, record); err != nil {
			return err
		}
	}
	return nil
}
