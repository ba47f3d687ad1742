package pgstore

import (
	"context"
	"fmt"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// PublishStore is a [publish.Store]. It is safe for concurrent use.
type PublishStore struct{ shelf *shelf }

// Load returns a community's records and rulings.
func (s *PublishStore) Load(ctx context.Context, c publish.Community) ([]publish.Record, []publish.Ruling, error) {
	records, err := read[publish.Record](ctx, s.shelf, replies, c)
	if err != nil {
		return nil, nil, err
	}
	ruled, err := read[publish.Ruling](ctx, s.shelf, rulings, c)
	return records, ruled, err
}

// Save replaces a record, unless another replica is acting.
func (s *PublishStore) Save(ctx context.Context, r publish.Record) error {
	return s.shelf.write(ctx, replace, replyRow(r))
}

// AddRuling works on any replica. The acting one reads the ruling at its next look.
func (s *PublishStore) AddRuling(ctx context.Context, r publish.Ruling) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return s.shelf.insert(ctx, s.shelf.db.ExecContext, keep, rulingRow(r))
}

// Lease is called by a [publish.Publisher]; see [publish.Store].
func (s *PublishStore) Lease(ctx context.Context) (tenure context.Context, release func(), err error) {
	return s.shelf.lease(ctx)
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
		records, ruled, err := from.Load(ctx, c)
		if err != nil {
			return err
		}
		for _, r := range records {
			rows = append(rows, replyRow(r))
		}
		for _, r := range ruled {
			rows = append(rows, rulingRow(r))
		}
	}
	return s.shelf.write(ctx, keep, rows...)
}

func replyRow(r publish.Record) row { return row{replies, r.Community, string(r.NoteID), r} }

func rulingRow(r publish.Ruling) row {
	return row{rulings, r.Community, fmt.Sprintf("%s %d %s", r.NoteID, r.At.UnixMicro(), r.Verdict), r}
}
