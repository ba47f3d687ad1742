package moderation

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Hides returns the stored records, started or applied, of the actions that take these posts
// off the platform in who's community. The ids are PlatformMessageIDs; where two channels can
// use the same one, compare ChannelID too.
//
// It makes no call to the server, and works on a standby. It reads the Store itself, also
// under [Config.DryRun]. A record from an earlier release, or from [Config.HandledBefore], is
// found once a worker has filled in its post, which it does when it has no other work.
func (w *Worker) Hides(ctx context.Context, who opennotes.Identity, postIDs ...string) ([]Record, error) {
	if err := who.Validate(); err != nil {
		return nil, err
	}
	if len(postIDs) == 0 {
		return nil, nil
	}
	key := loop.KeyOf(who)
	stored, err := w.records.find(ctx, key, postIDs)
	if err != nil {
		return nil, fmt.Errorf("moderation: loading the records: %w", err)
	}
	asked := map[string]bool{}
	for _, id := range postIDs {
		asked[id] = true
	}
	var hides []Record
	for _, r := range stored {
		if r.hidesAPost() && asked[r.PostID] && r.community() == key {
			hides = append(hides, r)
		}
	}
	slices.SortFunc(hides, func(a, b Record) int { return cmp.Compare(a.ActionID, b.ActionID) })
	return hides, nil
}

func takesPostOff(a *opennotes.Action) bool { return effectOf(a) == effect(opennotes.ActionTypeHide) }

// withPost returns the record with the post that its action takes off, if it takes one off.
func withPost(r Record, a *opennotes.Action, req *opennotes.Request) Record {
	if takesPostOff(a) {
		r.RequestID = a.RequestID
		r.PostID = req.PlatformMessageID
		r.ChannelID = req.PlatformChannelID
	}
	return r
}

// save writes a record, and calls [Config.Recorded] if that changes whether or how far a
// post is off the platform.
func (r *reconciler) save(ctx context.Context, s *loop.Sync, record Record) error {
	before := r.records.get(record.ActionID)
	if err := r.records.save(ctx, s, record); err != nil {
		return err
	}
	postID := cmp.Or(record.PostID, before.PostID)
	changed := record.Phase != before.Phase || record.PostID != before.PostID
	if r.config.Recorded == nil || r.config.DryRun {
		return nil
	}
	if postID == "" || !changed {
		return nil
	}
	return loop.Notify(ctx, s, "recorded "+postID, func(ctx context.Context) { r.config.Recorded(ctx, postID) })
}

// oldRecords is the item of a plan that fills in the posts that records lack.
const oldRecords loop.ItemID = "old records"

// lackingPosts returns the hides whose records do not say which post they took off. A Store
// that drops those fields has them filled in once in a term, and not in every sync.
func (r *reconciler) lackingPosts() (lacking []*entry) {
	if r.config.DryRun { // they would not be stored
		return nil
	}
	for _, e := range r.view.entries {
		if !takesPostOff(e.action) || e.described || e.noRequest {
			continue
		}
		if record := r.records.of(e.action); record.mayHold() && record.RequestID == "" {
			lacking = append(lacking, e)
		}
	}
	return lacking
}

// releasePost follows an Undo that has brought a post back. The records of its other hides
// that have ended stop naming it now, since their own Undo may fail, or never be called.
func (r *reconciler) releasePost(ctx context.Context, s *loop.Sync, undone *entry, postID string) error {
	if postID == "" || !takesPostOff(undone.action) {
		return nil
	}
	for _, record := range r.records.hiding(s.Key, postID) {
		if record.ActionID == undone.action.ID || !r.isLiftedWith(record, undone) {
			continue
		}
		record.PostID, record.ChannelID = "", "" // RequestID stays, or they would be filled in again
		if err := r.records.saveAsItIs(ctx, s, record); err != nil {
			return err
		}
	}
	return nil
}

// isLiftedWith reports whether the undo of one action has also reversed a record's.
func (r *reconciler) isLiftedWith(record Record, undone *entry) bool {
	e := r.view.entries[record.ActionID]
	if e == nil { // the server has lost it, or has been replaced
		return record.Subject == r.subjectOf(undone)
	}
	return e.action.Type == undone.action.Type && r.subjectOf(e) == r.subjectOf(undone)
}
