package moderation

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/above/recordfile"
)

// FileStore is a [Store] in one file, which survives a crash at any point. Workers
// in one process may share one FileStore, and one of them acts in each community. Of
// several FileStores on one file, in one process or many, all can save, and one at a time
// has workers that act.
type FileStore struct {
	file  *recordfile.File[Record]
	posts *postIndex
}

// OpenFileStore opens the file at path, or starts one if it is missing or empty. A
// file that is damaged, read-only or from a later version is an error, and is left
// as it is. There is nothing to close.
func OpenFileStore(path string) (*FileStore, error) {
	file, err := recordfile.Open(path, "moderation", Record.key)
	if err != nil {
		return nil, err
	}
	return &FileStore{file: file, posts: &postIndex{file: file}}, nil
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
	return s.posts.find(loop.Key{Platform: platform, Scope: scope}, postIDs)
}

// Save appends a record and syncs it to disk.
func (s *FileStore) Save(_ context.Context, r Record) error { return s.file.Append(r) }

// Lease is called by a [Worker]; see [Leaser].
func (s *FileStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.file.Lease(ctx)
}
