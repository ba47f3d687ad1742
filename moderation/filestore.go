package moderation

import (
	"context"
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/above/recordfile"
)

// FileStore is a [Store] in one file, which survives a crash at any point. Workers
// in one process may share one FileStore, and one of them acts in each community. Of
// several FileStores on one file, in one process or many, all can save, and one at a time
// has workers that act.
type FileStore struct {
	file *recordfile.File[Record]

	// The index of the records that name a post, for LoadPosts.
	mu     sync.Mutex
	read   recordfile.Mark // how much of the file it holds
	byPost map[postKey][]Record
	postOf map[opennotes.ActionID]postKey
}

type postKey struct {
	community loop.Key
	postID    string
}

// OpenFileStore opens the file at path, or starts one if it is missing or empty. A
// file that is damaged, read-only or from a later version is an error, and is left
// as it is. There is nothing to close.
func OpenFileStore(path string) (*FileStore, error) {
	file, err := recordfile.Open(path, "moderation", Record.key)
	if err != nil {
		return nil, err
	}
	return &FileStore{file: file}, nil
}

// Load reads and checks the whole file.
func (s *FileStore) Load(context.Context) ([]Record, error) {
	records, _, err := s.file.Read(recordfile.Mark{})
	return records, err
}

// LoadPosts makes a FileStore a [Finder]. It reads only what any process has saved since the
// last call.
func (s *FileStore) LoadPosts(
	_ context.Context, platform opennotes.Platform, scope opennotes.PlatformCommunityID, postIDs []string,
) ([]Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	community := loop.Key{Platform: platform, Scope: scope}
	var found []Record
	for _, id := range slices.Compact(slices.Sorted(slices.Values(postIDs))) {
		found = append(found, s.byPost[postKey{community, id}]...)
	}
	return found, nil
}

func (s *FileStore) catchUp() error {
	records, next, err := s.file.Read(s.read)
	if err != nil {
		return err
	}
	if next.Whole { // at first, or after a restore, which may lack records that the index holds
		s.byPost = map[postKey][]Record{}
		s.postOf = map[opennotes.ActionID]postKey{}
	}
	for _, r := range records {
		s.unindex(r.ActionID)
		if r.PostID != "" {
			post := postKey{r.community(), r.PostID}
			s.byPost[post] = append(s.byPost[post], r)
			s.postOf[r.ActionID] = post
		}
	}
	s.read = next
	return nil
}

func (s *FileStore) unindex(id opennotes.ActionID) {
	post, indexed := s.postOf[id]
	if !indexed {
		return
	}
	delete(s.postOf, id)
	s.byPost[post] = slices.DeleteFunc(s.byPost[post], func(r Record) bool { return r.ActionID == id })
	if len(s.byPost[post]) == 0 {
		delete(s.byPost, post)
	}
}

// Save appends a record and syncs it to disk.
func (s *FileStore) Save(_ context.Context, r Record) error { return s.file.Append(r) }

// Lease is called by a [Worker]; see [Leaser].
func (s *FileStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.file.Lease(ctx)
}
