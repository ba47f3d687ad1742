package moderation

import (
	"context"
	"fmt"
	"slices"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// checkServer fails if the community's records were made for another server. All of this
// one's actions would be new to the worker, and it would carry them out on the platform.
func (r *reconciler) checkServer(ctx context.Context, s *loop.Sync) error {
	if r.serverChecked {
		return nil
	}
	strays, evidence, err := r.findStrays(ctx, s)
	if err != nil {
		return err
	}
	if len(strays) > 0 && !r.config.ServerReplaced {
		return s.OtherServer(evidence)
	}
	for _, record := range strays {
		record.CommunityID = "" // it is of no server now
		if err := r.records.saveAsItIs(ctx, s, record); err != nil {
			return err
		}
	}
	if err := r.markServer(ctx, s); err != nil {
		return err
	}
	r.serverChecked = true
	return nil
}

// findStrays returns the community's records that are not this server's, and how it knows.
func (r *reconciler) findStrays(ctx context.Context, s *loop.Sync) (strays []Record, evidence string, err error) {
	marked := r.records.marked(s.Key)
	foreign := slices.DeleteFunc(slices.Clone(marked), func(record Record) bool { return record.CommunityID == s.ID })
	if len(foreign) > 0 {
		return foreign, fmt.Sprintf("its id is %s on this server and %s in the store", s.ID, foreign[0].CommunityID), nil
	}

	// A server that shares the id, such as an old copy, shows by lacking all the actions.
	// One lost action is too little to go by.
	known := func(record Record) bool { return r.view.entries[record.ActionID] != nil }
	if len(marked) < 2 || slices.ContainsFunc(marked, known) {
		return nil, "", nil
	}
	_, err = r.config.Client.Actions.Get(ctx, s.Who, marked[0].ActionID)
	if !loop.IsGone(err, "ModerationAction", marked[0].ActionID) {
		return nil, "", err
	}
	return marked, fmt.Sprintf("this server knows none of the %d actions in the store", len(marked)), nil
}

// markServer is for records of an earlier release, which name no community. It saves one
// of this server's again, which is enough to tell the next start.
func (r *reconciler) markServer(ctx context.Context, s *loop.Sync) error {
	var unmarked Record
	for _, e := range r.view.entries {
		record := r.records.of(e.action)
		if record.CommunityID != "" {
			return nil
		}
		if record.Phase != "" {
			unmarked = record
		}
	}
	if unmarked.Phase == "" {
		return nil
	}
	return r.records.save(ctx, s, unmarked)
}
