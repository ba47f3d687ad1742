// Forum tells the life of one post, on an embedded stub that scores as the real
// server does. The part to copy is adapter.go.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const postID, postText = "456", "Tomatoes are poisonous until cooked."

var (
	alice = member{id: "42", name: "alice"}
	bob   = member{id: "7", name: "bob"}
	carol = member{id: "8", name: "carol", moderator: true}
)

func main() {
	stub, err := serverstub.New(serverstub.WithScoring())
	if err == nil {
		err = run(context.Background(), stub.Client(), os.Stdout)
		stub.Close()
	}
	if err != nil {
		log.Fatal(err)
	}
}

// story is an adapter, and what has come of its post so far.
type story struct {
	*adapter
	out     io.Writer
	request *opennotes.Request
	note    *opennotes.Note
}

func run(ctx context.Context, client *opennotes.Client, out io.Writer) error {
	dir, err := os.MkdirTemp("", "forum") // a real adapter keeps its records for good
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	f := &forum{slug: "gardening", name: "Gardeners", posts: map[string]*post{postID: {replies: map[string]string{}}}}
	s := &story{out: out}
	if s.adapter, err = newAdapter(ctx, f, client, dir); err != nil {
		return err
	}
	fmt.Fprintf(out, "the forum registers itself as %q\n", f.name)

	for _, step := range []struct {
		title string
		do    func() error
	}{
		{"alice flags the post", func() (err error) { s.request, err = s.flag(ctx, alice, postID, postText); return err }},
		{"bob writes a note", func() (err error) {
			s.note, err = s.write(ctx, bob, s.request.ID, "Ripe ones are safe raw.")
			return err
		}},
		{"four members rate it helpful", func() error { return s.ratings(ctx, "101", "102", "103", "104") }},
		{"a fifth does", func() error { return s.ratings(ctx, "105") }},
		{"carol, a moderator, dismisses it", func() error { return s.dismiss(ctx, carol, s.note.ID) }},
		{"two more rate it helpful, and the server forgets her ruling", func() error { return s.ratings(ctx, "106", "107") }},
		{"carol has the adapter record a hide", func() error { return s.hide(ctx, carol, s.request.ID) }},
	} {
		fmt.Fprintln(out, step.title)
		// In place of these polls, a real adapter calls each Run once, in a goroutine.
		if err := errors.Join(step.do(), s.publisher.Poll(ctx), s.worker.Poll(ctx)); err != nil {
			return err
		}
		fmt.Fprintln(out, " ", f.describe(postID))
	}
	return nil
}

// ratings has members rate the note helpful, and prints what the server makes of it.
func (s *story) ratings(ctx context.Context, members ...string) error {
	for _, id := range members {
		if err := s.rate(ctx, member{id: id}, s.note.ID, opennotes.Helpful); err != nil {
			return err
		}
	}
	needed, err := s.client.Ratings.Thresholds(ctx, s.identity(bob))
	if err != nil {
		return err
	}
	note, err := s.client.Notes.Get(ctx, s.identity(bob), s.note.ID)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.out, "  server: %d ratings, %d needed, %s\n", note.RatingsCount, needed.MinRatings, note.Status)
	return nil
}
