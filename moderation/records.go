package moderation

import (
	"context"
	"maps"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// records is the worker's one copy of the store, for all of its communities.
type records struct {
	store Store
	using chan struct{} // a lock around the store, which need not be safe for concurrent use

	// generation is the Sync.Generation in which the copy was loaded. It is 0 if the store
	// may hold something else, as after a failed save. It is under using.
	generation int64
	// unsaved holds the records of a dry run, which outrank the store's. It is nil in any
	// other run. Its contents are under using.
	unsaved map[opennotes.ActionID]Record

	mu   sync.Mutex
	byID map[opennotes.ActionID]Record
}

// load reads the store, unless the copy is of the sync's generation or a later one.
func (rs *records) load(ctx context.Context, s *loop.Sync) error {
	rs.using <- struct{}{}
	defer func() { <-rs.using }()
	if rs.generation >= s.Generation {
		return nil
	}
	var all []Record
	err := s.Load(ctx, "loading the records", func(ctx context.Context) (err error) {
		all, err = rs.store.Load(ctx)
		return err
	})
	if err != nil {
		return err
	}
	rs.generation = s.Generation

	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.byID = make(map[opennotes.ActionID]Record, len(all))
	for _, r := range all {
		rs.byID[r.ActionID] = r
	}
	maps.Copy(rs.byID, rs.unsaved)
	return nil
}

// find reads the store itself. It returns the records of some posts, and perhaps others.
func (rs *records) find(ctx context.Context, key loop.Key, postIDs []string) ([]Record, error) {
	if finder, ok := rs.store.(Finder); ok {
		return finder.LoadPosts(ctx, key.Platform, key.Scope, postIDs)
	}
	select {
	case rs.using <- struct{}{}:
		defer func() { <-rs.using }()
		return rs.store.Load(ctx)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// save writes a record, with the names of the sync's community.
func (rs *records) save(ctx context.Context, s *loop.Sync, r Record) error {
	r.Platform = s.Key.Platform
	r.Scope = s.Key.Scope
	r.CommunityID = s.ID
	return rs.saveAsItIs(ctx, s, r)
}

func (rs *records) saveAsItIs(ctx context.Context, s *loop.Sync, r Record) error {
	rs.using <- struct{}{}
	defer func() { <-rs.using }()
	if rs.unsaved != nil {
		rs.unsaved[r.ActionID] = r
	} else {
		err := s.Save(ctx, "saving a record", func(ctx context.Context) error { return rs.store.Save(ctx, r) })
		if err != nil {
			rs.generation = 0
			return err
		}
	}

	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.byID[r.ActionID] = r
	return nil
}

// of returns an action's record, whose Phase is "" if there is none.
func (rs *records) of(a *opennotes.Action) Record { return rs.get(a.ID) }

func (rs *records) get(id opennotes.ActionID) Record {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return rs.byID[id]
}

// marked returns the records that name a community and hold a server's id for it.
func (rs *records) marked(key loop.Key) []Record {
	return rs.matching(func(r Record) bool { return r.community() == key && r.CommunityID != "" })
}

// hiding returns the records that take a post off.
func (rs *records) hiding(key loop.Key, postID string) []Record {
	return rs.matching(func(r Record) bool { return r.hidesAPost() && r.PostID == postID && r.community() == key })
}

func (rs *records) matching(matches func(Record) bool) (found []Record) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.byID {
		if matches(r) {
			found = append(found, r)
		}
	}
	return found
}
