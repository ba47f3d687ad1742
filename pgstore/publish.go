package pgstore

import (
	"context"
	"maps"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// PublishStore is a [publish.Store], a [publish.Finder], a [publish.Leaser] and a
// [publish.Relay]. It is safe for concurrent use.
type PublishStore struct{ part *part }

func newPublishStore(database *database, bot string) *PublishStore {
	s := &PublishStore{newPart(database, bot, "publish")}
	s.part.lease.completeIndex = s.completeIndex
	return s
}

// Load returns a community's records and rulings.
func (s *PublishStore) Load(ctx context.Context, c publish.Community) ([]publish.Record, []publish.Ruling, error) {
	rows, err := s.part.load(ctx, c, kindReply, kindRuling)
	if err != nil {
		return nil, nil, err
	}
	return decodeRecordsAndRulings(rows)
}

// LoadNotes is Load for some of a community's notes. It reads no others.
func (s *PublishStore) LoadNotes(
	ctx context.Context, c publish.Community, ids []opennotes.NoteID,
) ([]publish.Record, []publish.Ruling, error) {
	if err := checkCommunity(c); err != nil {
		return nil, nil, err
	}
	wanted := map[string]bool{}
	for _, id := range ids {
		if isStorable(string(id)) { // no row has any other
			wanted[string(id)] = true
		}
	}
	notes := slices.Collect(maps.Keys(wanted))
	rows, err := s.part.read(ctx, s.part.selectByID(kindReply, c, notes), s.part.selectRulings(c, notes))
	if err != nil {
		return nil, nil, err
	}
	records, rulings, err := decodeRecordsAndRulings(rows)
	return records, slices.DeleteFunc(rulings, func(r publish.Ruling) bool { return !wanted[string(r.NoteID)] }), err
}

// LoadMessage returns the records whose PlatformMessageID or PlatformID is id. It reads no
// others, unless the last leader was of an earlier release.
func (s *PublishStore) LoadMessage(ctx context.Context, c publish.Community, id string) ([]publish.Record, error) {
	if err := checkCommunity(c); err != nil || id == "" {
		return nil, err
	}
	byIndex := s.part.selectByIndex(kindReplyByMessage, digests(c, []string{id}), kindReply, c)
	rows, err := s.part.read(ctx, byIndex, s.part.lease.selectIndexMark())
	if err == nil && !slices.ContainsFunc(rows, saysIndexed) {
		rows, err = s.part.load(ctx, c, kindReply)
	}
	if err != nil {
		return nil, err
	}
	records, err := decode[publish.Record](rows, kindReply)
	return slices.DeleteFunc(records, func(r publish.Record) bool {
		return r.PlatformMessageID != id && r.PlatformID != id
	}), err
}

// Save replaces a record, unless another replica is acting. It refuses a record with a
// string that is not UTF-8.
func (s *PublishStore) Save(ctx context.Context, r publish.Record) error {
	encoded, err := s.replyRow(r)
	if err != nil {
		return err
	}
	return s.part.save(ctx, replace, encoded)
}

// AddRuling works on any replica. The leader reads the ruling at its next sync.
func (s *PublishStore) AddRuling(ctx context.Context, r publish.Ruling) error {
	encoded, err := s.rulingRow(r)
	if err != nil {
		return err
	}
	return s.part.add(ctx, keep, encoded)
}

// Lease is called by a [publish.Publisher]; see [publish.Leaser].
func (s *PublishStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.part.lease.shared(ctx)
}

// SendWakeUps is called by a standby; see [publish.Relay]. The store keeps the newest
// 10,000, of up to 10,000 bytes each.
func (s *PublishStore) SendWakeUps(ctx context.Context, wakeUps []publish.WakeUp) error {
	return s.part.sendWakeUps(ctx, wakeUps)
}

// TakeWakeUps is called by the leader; see [publish.Relay].
func (s *PublishStore) TakeWakeUps(ctx context.Context) ([]publish.WakeUp, error) {
	return s.part.takeWakeUps(ctx)
}

func (s *PublishStore) replyRow(r publish.Record) (row, error) {
	key := rowKey{s.part.bot, kindReply, r.Community, string(r.NoteID)}
	return newRow(key, r, replyEntries(key, r)...)
}

func (s *PublishStore) rulingRow(r publish.Ruling) (row, error) {
	return newRow(rowKey{s.part.bot, kindRuling, r.Community, r.Key()}, r)
}

func decodeRecordsAndRulings(rows []row) ([]publish.Record, []publish.Ruling, error) {
	records, err := decode[publish.Record](rows, kindReply)
	if err != nil {
		return nil, nil, err
	}
	rulings, err := decode[publish.Ruling](rows, kindRuling)
	if err != nil {
		return nil, nil, err
	}
	return records, rulings, nil
}
