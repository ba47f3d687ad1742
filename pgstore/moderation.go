package pgstore

import (
	"context"

	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// ModerationStore is a [moderation.Store], a [moderation.Leaser] and a [moderation.Relay].
// It is safe for concurrent use.
type ModerationStore struct{ part *part }

// Load returns every record.
func (s *ModerationStore) Load(ctx context.Context) ([]moderation.Record, error) {
	rows, err := s.part.load(ctx, publish.Community{}, kindAction)
	if err != nil {
		return nil, err
	}
	return decode[moderation.Record](rows, kindAction)
}

// Save replaces a record, unless another replica is acting. It refuses a record with a
// string that is not UTF-8.
func (s *ModerationStore) Save(ctx context.Context, r moderation.Record) error {
	encoded, err := s.actionRow(r)
	if err != nil {
		return err
	}
	return s.part.save(ctx, replace, encoded)
}

// Lease is called by a [moderation.Worker]; see [moderation.Leaser].
func (s *ModerationStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.part.lease.shared(ctx)
}

// SendWakeUps is called by a standby; see [moderation.Relay]. The store keeps the
// newest 10,000, of up to 10,000 bytes each.
func (s *ModerationStore) SendWakeUps(ctx context.Context, wakeUps []moderation.WakeUp) error {
	return s.part.sendWakeUps(ctx, wakeUps)
}

// TakeWakeUps is called by the leader; see [moderation.Relay].
func (s *ModerationStore) TakeWakeUps(ctx context.Context) ([]moderation.WakeUp, error) {
	return s.part.takeWakeUps(ctx)
}

// Import copies a file's records in, before any worker runs on this store. It replaces
// none, so it is safe to repeat. While another process acts on the file or on the
// store, it fails with [moderation.ErrStandby].
func (s *ModerationStore) Import(ctx context.Context, from *moderation.FileStore) error {
	_, release, err := from.Lease(ctx)
	if err != nil {
		return err
	}
	defer release()
	records, err := from.Load(ctx)
	if err != nil {
		return err
	}
	rows, err := appendRows(nil, records, s.actionRow)
	if err != nil {
		return err
	}
	return s.part.save(ctx, keep, rows...)
}

func (s *ModerationStore) actionRow(r moderation.Record) (row, error) {
	return newRow(rowKey{bot: s.part.bot, kind: kindAction, id: string(r.ActionID)}, r)
}
