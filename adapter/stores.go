package adapter

import (
	"fmt"
	"os"

	"github.com/opennotes-ai/opennotes-go/internal/above/folder"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Stores is where a bot keeps its records. Package pgstore gives both in one value.
type Stores struct {
	Publish    publish.Store    // the messages and the rulings
	Moderation moderation.Store // the hides; not needed unless the platform is a [Hider]
}

// openDir opens the record files in a folder, and creates what is missing.
func openDir(dir string) (Stores, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return Stores{}, fmt.Errorf("adapter: %w; name a folder that this user can write to", err)
	}
	files, err := folder.Find(dir)
	if err != nil {
		return Stores{}, err
	}
	replies, err := publish.OpenFileStore(files.Replies)
	if err != nil {
		return Stores{}, err
	}
	actions, err := moderation.OpenFileStore(files.Actions)
	if err != nil {
		return Stores{}, err
	}
	return Stores{Publish: replies, Moderation: actions}, nil
}
