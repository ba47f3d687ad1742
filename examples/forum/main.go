// Forum tells the life of one post, through package adapter. The part to copy is adapter.go.
//
// It runs on an embedded stub. If OPENNOTES_BASE_URL is set, it writes to that server
// instead, with the key in OPENNOTES_API_KEY, and registers two new forums there.
package main

import (
	"context"
	"crypto/rand"
	"errors"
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
		gardeners: newForum("gardening-"+suffix, "Gardeners", thePost.ID),
		cooks:     newForum("cooking-"+suffix, "Cooks", thePost.ID),
	}
	for _, f := range []*forum{s.gardeners, s.cooks} {
		if err := f.register(ctx, client); err != nil {
			return err
		}
	}
	s.notes, err = newAdapter(client, s.gardeners, dir)
	if err != nil {
		return err
	}

	// Run shows notes and hides posts in the background. If it fails, the story ends too.
	ctx, stop := context.WithCancel(ctx)
	stopped := make(chan error, 1)
	go func() {
		defer stop()
		stopped <- s.notes.Run(ctx)
	}()
	err = s.tell(ctx)
	stop()
	return errors.Join(<-stopped, err)
}
