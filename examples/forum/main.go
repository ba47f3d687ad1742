// Forum is for anyone who is about to write a bot. It tells the life of one post on
// adapter.Open, from a dry run to a moderator's undo. The parts to copy are adapter.go, which
// sets the bot up, and platform.go. The commands are in story.go.
//
// It runs on an embedded stub. If OPENNOTES_BASE_URL is set, it writes to that server
// instead, with the key in OPENNOTES_API_KEY, and registers two new forums there.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func main() {
	if err := connectAndRun(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func connectAndRun(ctx context.Context, out io.Writer) error {
	if url := os.Getenv("OPENNOTES_BASE_URL"); url != "" {
		client, err := opennotes.NewClient(os.Getenv("OPENNOTES_API_KEY"), opennotes.WithBaseURL(url))
		if err != nil {
			return err
		}
		return run(ctx, client, out)
	}
	stub, err := serverstub.New(serverstub.WithScoring(), serverstub.WithPermissionFindings())
	if err != nil {
		return err
	}
	defer stub.Close()
	if err := run(ctx, stub.Client(), out); err != nil {
		return err
	}
	if findings := stub.Findings(); len(findings) > 0 {
		return fmt.Errorf("the stub found mistakes that the real server would hide: %v", findings)
	}
	return nil
}

func run(ctx context.Context, client *opennotes.Client, out io.Writer) error {
	// A real forum keeps its slug and its records for good. This one forgets everything
	// when the program ends, so each run is a new forum to the server too.
	suffix := opennotes.PlatformCommunityID(strings.ToLower(rand.Text()))
	dir, err := os.MkdirTemp("", "forum")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	s := &story{
		out:       out,
		gardeners: newForum("gardening-"+suffix, "Gardeners"),
		cooks:     newForum("cooking-"+suffix, "Cooks"),
	}
	s.gardeners.addPost(thePost)
	if err := s.cooks.register(ctx, client); err != nil {
		return err
	}
	if err := s.tell(ctx, client, settings{dir: dir, dryRun: true, onEvent: s.trail.add}, s.dryRun()); err != nil {
		return err
	}
	return s.tell(ctx, client, settings{dir: dir, onEvent: s.trail.add}, s.live())
}
