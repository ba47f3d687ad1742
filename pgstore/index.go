package pgstore

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// A bot's role may lack the right to create an index, so the table holds its own. An index
// entry is a row whose scope is a digest of what is looked up, and whose id is that of a
// record. The primary key then finds the entries, and through them the records.
//
//   - An entry is written in the same statement as its record.
//   - No entry is ever deleted, so a reader checks each record that an entry leads to.
//   - Earlier releases write no entries. Their actions have no PostID and need none. Their
//     replies do, so the index of replies counts only while the publishers' lease says that
//     it is complete. Those releases drop that mark when they take the lease.

// indexEntries returns the entries that lead from each of the values to a record.
func indexEntries(record rowKey, index kind, c publish.Community, values ...string) []row {
	var entries []row
	for _, digest := range digests(c, values) {
		key := rowKey{bot: record.bot, kind: index, id: record.id}
		key.community.Scope = opennotes.PlatformCommunityID(digest)
		entries = append(entries, row{key: key, record: `{}`})
	}
	return entries
}

// digests returns one for each distinct value but "". A digest fits the primary key, however
// long the value is and whatever bytes it has. Stored entries depend on this formula.
func digests(c publish.Community, values []string) []string {
	var all []string
	for _, value := range values {
		if value == "" {
			continue
		}
		sum := sha256.Sum256(fmt.Appendf(nil, "%s\x00%s\x00%s", c.Platform, c.Scope, value))
		all = append(all, hex.EncodeToString(sum[:16]))
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func replyEntries(key rowKey, r publish.Record) []row {
	return indexEntries(key, kindReplyByMessage, r.Community, r.PlatformMessageID, r.PlatformID)
}

// completeIndex adds the entries that replies lack, and then has the lease say so. No other
// replica can save a reply meanwhile, since this one holds the lease.
func (s *PublishStore) completeIndex(ctx context.Context, t *term) error {
	stored, err := s.part.read(ctx, s.part.selectKinds(kindReply, kindReplyByMessage))
	if err != nil {
		return err
	}
	present := map[rowKey]bool{}
	for _, r := range stored {
		present[r.key] = true
	}
	var entries []row
	for _, r := range stored {
		if r.key.kind != kindReply {
			continue
		}
		reply, err := decodeRow[publish.Record](r)
		if err != nil {
			return err
		}
		entries = append(entries, replyEntries(r.key, reply)...)
	}
	missing := slices.DeleteFunc(entries, func(entry row) bool { return present[entry.key] })
	if err := s.part.saveIn(ctx, t, keep, missing); err != nil {
		return err
	}
	t.indexed.Store(true)
	return t.renewOnce(ctx)
}

// selectIndexMark returns a SELECT of the lease's row, for saysIndexed. It selects nothing
// while a replica leads without that row; see advisory.go.
func (l *leaseRow) selectIndexMark() string {
	return selectRows + l.key.matches() + ` AND NOT ` + advisoryLockIsHeld(l.name)
}

// saysIndexed reports whether a row is a lease that vouches for the index of replies.
func saysIndexed(r row) bool {
	var lease leaseRecord
	return r.key.kind == kindLease && json.Unmarshal([]byte(r.record), &lease) == nil && lease.Indexed
}
