// Package folder names the record files in a bot's folder, for all who open one.
package folder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
)

// A new file gets the first name of its list. Released manuals and examples used the others.
// To start an empty file beside one of those would have every step done again.
var (
	repliesNames = []string{"replies.jsonl", "replies"}
	actionsNames = []string{"actions.jsonl", "moderation.jsonl", "actions"}
)

// Files holds the paths of a folder's record files, which need not exist.
type Files struct {
	Replies string // the publisher's
	Actions string // the worker's
}

// Find changes nothing. It fails if the folder has one file under two names.
func Find(dir string) (Files, error) {
	replies, err := find(dir, repliesNames)
	if err != nil {
		return Files{}, err
	}
	actions, err := find(dir, actionsNames)
	if err != nil {
		return Files{}, err
	}
	return Files{Replies: replies, Actions: actions}, nil
}

func find(dir string, names []string) (string, error) {
	var found []string
	for _, name := range names {
		path := filepath.Join(dir, name)
		info, err := os.Stat(path)
		if errors.Is(err, os.ErrNotExist) {
			continue
		}
		if err != nil {
			return "", fmt.Errorf("looking for the record files: %w", err)
		}
		if !info.IsDir() {
			found = append(found, path)
		}
	}
	switch len(found) {
	case 0:
		return filepath.Join(dir, names[0]), nil
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("%w: %s and %s are two names for one record file; move away the one that the bot did not use",
		opennotes.ErrInvalidArgument, found[0], found[1])
}
