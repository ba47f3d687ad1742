package moderation

import (
	"slices"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/above/recordfile"
)

// postIndex holds those of a file's records that name a post.
type postIndex struct {
	file *recordfile.File[Record]

	mu     sync.Mutex
	read   recordfile.Mark // how much of the file the maps hold
	byPost map[postKey][]Record
	postOf map[opennotes.ActionID]postKey // where each action's record is in byPost
}

type postKey struct {
	community loop.Key
	postID    string
}

func (x *postIndex) find(community loop.Key, postIDs []string) ([]Record, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if err := x.catchUp(); err != nil {
		return nil, err
	}
	var found []Record
	for _, id := range slices.Compact(slices.Sorted(slices.Values(postIDs))) {
		found = append(found, x.byPost[postKey{community, id}]...)
	}
	return found, nil
}

// catchUp reads what any process has saved since the last call.
func (x *postIndex) catchUp() error {
	records, next, err := x.file.Read(x.read)
	if err != nil {
		return err
	}
	if next.Whole { // at first, or after a restore, which may lack records that the index holds
		x.byPost = map[postKey][]Record{}
		x.postOf = map[opennotes.ActionID]postKey{}
	}
	for _, r := range records {
		x.remove(r.ActionID)
		if r.PostID != "" {
			post := postKey{r.community(), r.PostID}
			x.byPost[post] = append(x.byPost[post], r)
			x.postOf[r.ActionID] = post
		}
	}
	x.read = next
	return nil
}

func (x *postIndex) remove(id opennotes.ActionID) {
	post, indexed := x.postOf[id]
	if !indexed {
		return
	}
	delete(x.postOf, id)
	x.byPost[post] = slices.DeleteFunc(x.byPost[post], func(r Record) bool { return r.ActionID == id })
	if len(x.byPost[post]) == 0 {
		delete(x.byPost, post)
	}
}
