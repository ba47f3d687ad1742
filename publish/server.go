package publish

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// maxRequestsChecked bounds the search for a sign that old records are this server's.
const maxRequestsChecked = 10

// checkServer fails if the records were made for another server. To this one all their
// notes are deleted, so going on would retract every reply.
func (r *reconciler) checkServer(ctx context.Context, s *loop.Sync) error {
	if r.serverChecked == s.Generation {
		return nil
	}
	var foreign, unmarked []Record
	for _, record := range r.ledger.records {
		if record.CommunityID == "" {
			unmarked = append(unmarked, record)
		} else if record.CommunityID != s.ID {
			foreign = append(foreign, record)
		}
	}

	toMark := foreign
	switch {
	case len(foreign) > 0 && !r.config.ServerReplaced:
		return s.OtherServer(fmt.Sprintf("its id is %s on this server and %s in the store", s.ID, foreign[0].CommunityID))
	case len(unmarked) > 0 && len(unmarked) == len(r.ledger.records):
		if err := r.checkUnmarked(ctx, s, unmarked); err != nil {
			return err
		}
		toMark = unmarked[:1] // one is enough to tell the next start
	}
	for _, record := range toMark {
		if err := r.save(ctx, s, record); err != nil {
			return err
		}
	}
	r.serverChecked = s.Generation
	return nil
}

// checkUnmarked is for records of an earlier release, which lack the community's id. They
// are this server's if it knows one of their notes or requests.
func (r *reconciler) checkUnmarked(ctx context.Context, s *loop.Sync, records []Record) error {
	var replies []Record
	for _, record := range records {
		if r.view.holds(record.NoteID) {
			return nil
		}
		if record.onPlatform() {
			replies = append(replies, record)
		}
	}
	if len(replies) == 0 || r.config.ServerReplaced {
		return nil
	}
	for _, record := range replies[:min(len(replies), maxRequestsChecked)] {
		if record.RequestID == "" {
			continue
		}
		_, err := r.config.Client.Requests.Get(ctx, s.Who, record.RequestID)
		if !loop.IsGone(err, "Request", record.RequestID) {
			return err
		}
	}
	return s.OtherServer(fmt.Sprintf("this server knows none of the %d notes that have replies, nor their posts", len(replies)))
}
