package publish

import (
	"context"
	"fmt"
	"slices"

	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// maxRequestsChecked bounds the search for a sign that the replies are this server's.
const maxRequestsChecked = 10

// checkServer fails if the records were made for another server. To this one all their
// notes are deleted, so going on would retract every reply.
func (r *reconciler) checkServer(ctx context.Context, s *loop.Sync) error {
	if r.serverChecked {
		return nil
	}
	var own, foreign, unmarked []Record
	for _, record := range r.ledger.records {
		switch record.CommunityID {
		case s.ID:
			own = append(own, record)
		case "":
			unmarked = append(unmarked, record)
		default:
			foreign = append(foreign, record)
		}
	}
	if len(foreign) > 0 && !r.config.ServerReplaced {
		return s.OtherServer(fmt.Sprintf("its id is %s on this server and %s in the store", s.ID, foreign[0].CommunityID))
	}
	toMark := foreign
	if !r.config.ServerReplaced {
		if err := r.checkReplies(ctx, s, len(own) > 0); err != nil {
			return err
		}
	}
	known := slices.IndexFunc(unmarked, func(record Record) bool { return r.view.holds(record.NoteID) })
	if len(own) == 0 && known >= 0 {
		toMark = append(toMark, unmarked[known]) // one is enough to tell the next start
	}
	for _, record := range toMark {
		if err := r.save(ctx, s, record); err != nil {
			return err
		}
	}
	r.serverChecked = true
	return nil
}

// checkReplies fails if the server knows no recorded note, and no post that has a reply.
// That also holds for records of an earlier release, which lack the community's id, and
// for a server that shares the id, such as an old copy. Where the id matches, one lost
// reply is too little to go by.
func (r *reconciler) checkReplies(ctx context.Context, s *loop.Sync, idMatches bool) error {
	var replies []Record
	for _, record := range r.ledger.records {
		if r.view.holds(record.NoteID) {
			return nil
		}
		if record.onPlatform() && record.RequestID != "" {
			replies = append(replies, record)
		}
	}
	if len(replies) == 0 || (len(replies) == 1 && idMatches) {
		return nil
	}
	for _, record := range replies[:min(len(replies), maxRequestsChecked)] {
		_, err := r.config.Client.Requests.Get(ctx, s.Who, record.RequestID)
		if !loop.IsGone(err, "Request", record.RequestID) {
			return err
		}
	}
	return s.OtherServer(fmt.Sprintf("this server knows none of the %d notes that have replies, nor their posts", len(replies)))
}
