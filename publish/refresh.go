package publish

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Refresh has Show called again for each reply under a post, by Run or by the next Poll.
// Use it to mark a reply when its post is edited, or to bring back one that was deleted.
// A Show or Retract that failed there, even with [ErrPermanent], is tried again at once.
//
// It reads the store and makes no call to the server, and for a post without a reply it
// does nothing. A standby sends it to the leader if the store is a [Relay], and otherwise
// returns an [ErrStandby]. It is lost if the leader stops before its next sync begins.
func (p *Publisher) Refresh(ctx context.Context, who opennotes.Identity, platformMessageID string) error {
	post := strings.TrimSpace(platformMessageID)
	if err := who.Validate(); err != nil {
		return err
	}
	if post == "" {
		return fmt.Errorf("%w: Refresh needs the post's PlatformMessageID", opennotes.ErrInvalidArgument)
	}
	if !p.Serves(who) {
		const text = "%w: the publisher does not serve community %q; add it to Config.Communities"
		return fmt.Errorf(text, opennotes.ErrInvalidArgument, who.Scope)
	}
	key := loop.KeyOf(who)
	records, _, err := p.config.Store.Load(ctx, Community(key))
	if err != nil {
		return fmt.Errorf("publish: loading the records: %w", err)
	}
	if !slices.ContainsFunc(records, func(r Record) bool { return r.PlatformMessageID == post }) {
		return nil
	}
	return p.loop.WakeOrFail(ctx, loop.WakeUp{Key: key, Hint: loop.Hint{Refresh: post}})
}

// refresh puts the records of the posts to refresh back to "showing", so that the plan has
// Show called. From here on a crash cannot lose the request.
func (r *reconciler) refresh(ctx context.Context, s *loop.Sync) error {
	posts := map[string]bool{}
	for _, hint := range s.Hints {
		if hint.Refresh != "" {
			posts[hint.Refresh] = true
		}
	}
	for id, record := range r.ledger.records {
		if !posts[record.PlatformMessageID] {
			continue
		}
		s.ClearBackoff(loop.ItemID(id))
		if record.Phase != PhaseShown || record.Unknown {
			continue
		}
		record.Phase = PhaseShowing
		if err := r.save(ctx, s, record); err != nil {
			return err
		}
	}
	return nil
}
