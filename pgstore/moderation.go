package pgstore

import (
	"context"

	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// ModerationStore is a [moderation.Store]. It is safe for concurrent use.
type ModerationStore struct{ shelf *shelf }

// Load returns every record.
func (s *ModerationStore) Load(ctx context.Context) ([]moderation.Record, error) {
	return read[moderation.Record](ctx, s.shelf, actions, publish.Community{})
}

// Save replaces a record, unless another replica is acting.
func (s *ModerationStore) Save(ctx context.Context, r moderation.Record) error {
	return s.shelf.write(ctx, replace, actionRow(r))
}

// Lease is called by a [moderation.Worker]; see [moderation.Store].
func (s *ModerationStore) Lease(ctx context.Context) (tenure context.Context, release func(), err error) {
	return s.shelf.lease(ctx)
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
	var rows []row
	for _, r := range records {
		rows = append(rows, actionRow(r))
	}
	return s.shelf.write(ctx, keep, rows...)
}

func actionRow(r moderation.Record) row { return row{kind: actions, id: string(r.ActionID), record: r} }
