package moderation

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// checkServer fails if the community's records were made for another server. All of this
// one's actions would be new to the worker, and it would carry them out on the platform.
func (r *reconciler) checkServer(ctx context.Context, s *loop.Sync) error {
	for _, id := range r.records.serverIDs(s.Key) {
		if id == s.ID {
			continue
		}
		if !r.config.ServerReplaced {
			return s.OtherServer(fmt.Sprintf("its id is %s on this server and %s in the store", s.ID, id))
		}
		for _, record := range r.records.markedWith(s.Key, id) {
			if err := r.records.save(ctx, s, record); err != nil {
				return err
			}
		}
	}
	return nil
}

// markServer is for records of an earlier release, which name no community. It saves one
// of this server's again, which is enough to tell the next start.
func (r *reconciler) markServer(ctx context.Context, s *loop.Sync) error {
	if len(r.records.serverIDs(s.Key)) > 0 {
		return nil
	}
	for _, e := range r.view.entries {
		if record := r.records.of(e.action); record.Phase != "" {
			return r.records.save(ctx, s, record)
		}
	}
	return nil
}
