package pgstore

import (
	"context"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// PublishStore is a [publish.Store], a [publish.Leaser] and a [publish.Relay]. It is safe
// for concurrent use.
type PublishStore struct{ part *part }

// Load returns a community's records and rulings.
func (s *PublishStore) Load(ctx context.Context, c publish.Community) ([]publish.Record, []publish.Ruling, error) {
	rows, err := s.part.load(ctx, c, kindReply, kindRuling)
	if err != nil {
		return nil, nil, err
	}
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

// Import copies a file's records and rulings in, as [ModerationStore.Import] does.
func (s *PublishStore) Import(ctx context.Context, from *publish.FileStore) error {
	_, release, err := from.Lease(ctx)
	if err != nil {
		return err
	}
	defer release()
	communities, err := from.Communities(ctx)
	if err != nil {
		return err
	}
	var rows []row
	for _, c := range communities {
		records, rulings, err := from.Load(ctx, c)
		if err != nil {
			return err
		}
		rows, err = appendRows(rows, records, s.replyRow)
		if err != nil {
			return err
		}
		rows, err = appendRows(rows, rulings, s.rulingRow)
		if err != nil {
			return err
		}
	}
	return s.part.save(ctx, keep, rows...)
}

func (s *PublishStore) replyRow(r publish.Record) (row, error) {
	return newRow(rowKey{s.part.bot, kindReply, r.Community, string(r.NoteID)}, r)
}

func (s *PublishStore) rulingRow(r publish.Ruling) (row, error) {
	return newRow(rowKey{s.part.bot, kindRuling, r.Community, r.Key()}, r)
}
