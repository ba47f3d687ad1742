package moderation

import (
	"context"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// records is the worker's one copy of the store, for all of its communities.
type records struct {
	store  Store
	using  chan struct{}   // a lock around the store, which need not be safe for concurrent use
	tenure context.Context // in which byID was loaded; nil if the store may hold something else

	mu   sync.Mutex
	byID map[opennotes.ActionID]Record
}

func (rs *records) load(ctx, tenure context.Context) error {
	rs.using <- struct{}{}
	defer func() { <-rs.using }()
	if rs.tenure == tenure {
		return nil
	}
	return loop.UseStore(ctx, "loading the records", func(ctx context.Context) error {
		all, err := rs.store.Load(ctx)
		if err != nil {
			return err
		}
		rs.mu.Lock()
		defer rs.mu.Unlock()
		rs.tenure, rs.byID = tenure, make(map[opennotes.ActionID]Record, len(all))
		for _, r := range all {
			rs.byID[r.ActionID] = r
		}
		return nil
	})
}

// of returns an action's record, whose Phase is "" if there is none.
func (rs *records) of(a *opennotes.Action) Record {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return rs.byID[a.ID]
}

func (rs *records) save(ctx context.Context, r Record) error {
	rs.using <- struct{}{}
	defer func() { <-rs.using }()
	if err := loop.UseStore(ctx, "saving a record", func(ctx context.Context) error { return rs.store.Save(ctx, r) }); err != nil {
		rs.tenure = nil
		return err
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.byID[r.ActionID] = r
	return nil
}
